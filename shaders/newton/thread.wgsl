// Newton's method in the thread layout. A thread sums the Hessian and factors it in its own registers.

#include "common/loss.wgsl"
#include "newton/pivot.wgsl"
#include "rows/interleaved.wgsl"

// By columns. Every index is a constant after unrolling, so these are registers.
var<private> hessian: array<real, PACKED>;

// Also sums the Hessian. Each row is loaded while the one before it is worked on.
fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    var gradient: Vector;
    var next = load_row_ahead(first, 0u, count);
    for (var r = 0u; r < count; r++) {
        let row = next;
        next = load_row_ahead(first, r + 1u, count);
        let derivatives = loss_derivatives(margin_of(row, x), row[D]);
        @unroll for c in 0..D {
            gradient[c] += derivatives.x * row[c];
            let weighted = derivatives.y * row[c];
            @unroll for i in c..D { hessian[c * D - c * (c + 1u) / 2u + i] += weighted * row[i]; }
        }
    }
    return gradient;
}

// Solves (∇²f + cI)p = h by Cholesky's method, in place, with the forward substitution folded in.
fn newton_direction(h: Vector, shift: real) -> Vector {
    var p = h;
    var least: Vector;
    var inverse: Vector;
    @unroll for c in 0..D { least[c] = least_pivot(hessian[c * D - c * (c + 1u) / 2u + c], shift); }
    @unroll for c in 0..D {
        const column = c * D - c * (c + 1u) / 2u;
        inverse[c] = 1.0 / sqrt(max(hessian[column + c] + shift, least[c]));
        p[c] *= inverse[c];
        @unroll for i in c+1..D {
            hessian[column + i] *= inverse[c];
            p[i] -= hessian[column + i] * p[c];
            @unroll for j in c+1..i+1 {
                hessian[j * D - j * (j + 1u) / 2u + i] -= hessian[column + i] * hessian[column + j];
            }
        }
    }
    @unroll for back in 0..D {
        const i = D - 1u - back;
        p[i] *= inverse[i];
        @unroll for c in 0..D { if c < i { p[c] -= hessian[c * D - c * (c + 1u) / 2u + max(i, c)] * p[i]; } }
    }
    return p;
}
