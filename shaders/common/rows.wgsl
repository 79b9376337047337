// The gradient over a list of rows and, with HESSIAN, the Hessian too. Each row is read once.
// A row is D features and then its target.

#include "common/board.wgsl"
#include "common/loss.wgsl"
#include "common/triangle.wgsl"

#if THREAD
#if HESSIAN
// By columns. Every index is a constant after unrolling, so these are registers.
var<private> hessian: array<real, TRIANGLE>;
#endif

// The rows of neighbouring agents are interleaved number by number.
fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    var gradient: Vector;
    for (var r = 0u; r < count; r++) {
        let at = first + r * (D + 1u) * INTERLEAVE;
        var row: Vector;
        @unroll for j in 0..D { row[j] = data[at + j * INTERLEAVE]; }
        let derivatives = loss_derivatives(partial_dot(row, x), data[at + D * INTERLEAVE]);
        gradient = axpy(derivatives.x, row, gradient);
#if HESSIAN
        @unroll for c in 0..D {
            let weighted = derivatives.y * row[c];
            @unroll for i in c..D { hessian[c * D - c * (c + 1u) / 2u + i] += weighted * row[i]; }
        }
#endif
    }
    return gradient;
}
#else
// On the board: four partial margins from each thread, four rows' derivatives, then those rows.
const SLOPES = 4u * TEAM;
const CURVATURES = SLOPES + 4u;
const STAGED = CURVATURES + 4u;

// Takes four rows at a time, which shares two barriers among them. With HESSIAN, the Hessian is
// left on the board, by columns.
fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    var gradient: Vector;
#if HESSIAN
    var bands: array<Vector, BANDS>;
#endif
    let longest = group_max(count);
    for (var r = 0u; r < longest; r += 4u) {
        var rows = array<vec4<real>, OWN>();
        var margins = vec4<real>();
        if r < count {
            // Past the end, the last row comes again, with derivatives of zero.
            let starts = first + min(r + vec4(0u, 1u, 2u, 3u), vec4(count - 1u)) * (D + 1u);
            @unroll for k in 0..OWN {
                let at = starts + coordinate(k);
                rows[k] = vec4(data[at.x], data[at.y], data[at.z], data[at.w]);
                margins += rows[k] * select(0.0, x[k], holds(k));
            }
        }
        post4(4u * lane, margins);
        workgroupBarrier();

        for (var b = lane; b < 4u; b += TEAM) {
            var derivatives = vec2<real>();
            if r + b < count {
                var margin = real();
                @unroll for t in 0..TEAM { margin += peek(4u * t + b); }
                let at = first + (r + b) * (D + 1u);
                derivatives = loss_derivatives(margin, data[at + D]);
#if WEIGHTS
                weights[at / (D + 1u)] = derivatives.y;
#endif
            }
            post(SLOPES + b, derivatives.x);
            post(CURVATURES + b, derivatives.y);
        }
#if HESSIAN
        @unroll for k in 0..OWN { if holds(k) { post4(STAGED + 4u * coordinate(k), rows[k]); } }
#endif
        workgroupBarrier();

        let slopes = peek4(SLOPES);
        @unroll for k in 0..OWN { gradient[k] += dot(rows[k], slopes); }
#if HESSIAN
        let curvatures = peek4(CURVATURES);
        @unroll for k in 0..OWN {
            let weighted = rows[k] * curvatures;
            @unroll for b in 0..BANDS {
                bands[b][k] += dot(weighted, peek4(STAGED + 4u * wrapped(coordinate(k), b)));
            }
        }
#endif
    }
    workgroupBarrier();
#if HESSIAN
    @unroll for k in 0..OWN {
        let i = coordinate(k);
        if holds(k) {
            @unroll for b in 0..BANDS {
                let j = wrapped(i, b);
                if 2u * b < D || i < j { post(by_columns(max(i, j), min(i, j)), bands[b][k]); }
            }
        }
    }
    workgroupBarrier();
#endif
    return gradient;
}
#endif
