// Solves (∇²f + cI)p = h by Cholesky's method, in place, with the forward substitution folded in.

#include "common/board.wgsl"
#include "common/triangle.wgsl"

// No exact pivot is below c. One that rounding has pushed below that, or into the noise of the
// diagonal entry it came from, is raised: the step gets shorter, and the fixed point stays.
fn least_pivot(diagonal: real, shift: real) -> real {
    return max(shift, EPSILON * diagonal);
}

#if THREAD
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
#else
#if SPLIT
const MAILBOX = 0u;

fn factor(i: u32, c: u32) -> real {
    return work[agent * SLOT + D + by_columns(i, c)];
}

fn set_factor(i: u32, c: u32, value: real) {
    work[agent * SLOT + D + by_columns(i, c)] = value;
}
#else
const MAILBOX = TRIANGLE;

fn factor(i: u32, c: u32) -> real {
    return peek(by_columns(i, c));
}

fn set_factor(i: u32, c: u32, value: real) {
    post(by_columns(i, c), value);
}
#endif

// For each of this thread's rows below row c, its product with that row over the finished columns.
fn products_with_row(c: u32) -> Vector {
    var sums: Vector;
    var j = 0u;
    for (; j + STRIDE <= c; j += STRIDE) {
        var row: array<real, STRIDE>;
        @unroll for u in 0..STRIDE { row[u] = factor(c, j + u); }
        @unroll for k in 0..OWN {
            if holds(k) && coordinate(k) > c {
                @unroll for u in 0..STRIDE { sums[k] += factor(coordinate(k), j + u) * row[u]; }
            }
        }
    }
    for (; j < c; j++) {
        let entry = factor(c, j);
        @unroll for k in 0..OWN { sums[k] += factor(max(coordinate(k), c), j) * entry; }
    }
    return sums;
}

// A thread keeps its rows' diagonal entries up to date as the columns go by, so the next pivot is
// ready without a sum and a column costs one barrier. Odd and even columns have a mailbox each.
fn newton_direction(h: Vector, shift: real) -> Vector {
    var p = h;
    var diagonal: Vector;
    var least: Vector;
    var inverse: Vector;
    if live {
        @unroll for k in 0..OWN {
            diagonal[k] = factor(coordinate(k), coordinate(k)) + shift;
            least[k] = least_pivot(diagonal[k], shift);
        }
    }
    for (var c = 0u; c < D; c++) {
        let mailbox = MAILBOX + 2u * (c % 2u);
        @unroll for k in 0..OWN {
            if lane + k * TEAM == c {
                inverse[k] = 1.0 / sqrt(max(diagonal[k], least[k]));
                p[k] *= inverse[k];
                post(mailbox, inverse[k]);
                post(mailbox + 1u, p[k]);
            }
        }
#if SPLIT
        storageBarrier();
#endif
        workgroupBarrier();
        if live && coordinate(OWN - 1u) > c {
            let sums = products_with_row(c);
            @unroll for k in 0..OWN {
                if holds(k) && coordinate(k) > c {
                    let entry = (factor(coordinate(k), c) - sums[k]) * peek(mailbox);
                    set_factor(coordinate(k), c, entry);
                    diagonal[k] -= entry * entry;
                    p[k] -= entry * peek(mailbox + 1u);
                }
            }
        }
    }
    workgroupBarrier();
    for (var back = 0u; back < D; back++) {
        let i = D - 1u - back;
        let mailbox = MAILBOX + i % 2u;
        @unroll for k in 0..OWN {
            if lane + k * TEAM == i {
                p[k] *= inverse[k];
                post(mailbox, p[k]);
            }
        }
        workgroupBarrier();
        @unroll for k in 0..OWN {
            if live && coordinate(k) < i { p[k] -= factor(i, coordinate(k)) * peek(mailbox); }
        }
    }
    workgroupBarrier();
    return p;
}
#endif
