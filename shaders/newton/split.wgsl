// Newton's direction in the split layout: solves (∇²f + cI)p = h by Cholesky's method in blocks of
// four columns, in place in device memory, with the forward substitution folded in.

#include "common/board.wgsl"
#include "newton/pivot.wgsl"
#include "common/triangle.wgsl"

fn factor(i: u32, c: u32) -> real {
    return work[agent * SLOT + D + by_columns(i, c)];
}

fn set_factor(i: u32, c: u32, value: real) {
    work[agent * SLOT + D + by_columns(i, c)] = value;
}

// A thread's rows in the four columns of a block.
alias InBlock = array<vec4<real>, OWN>;

// The products of this thread's rows below row `first` with the four rows from that one on, over the finished columns.
fn products_with_block(first: u32) -> InBlock {
    var sums: InBlock;
    for (var j = 0u; j < first; j += 4u) {
        var across = array<vec4<real>, 4>();
        @unroll for u in 0..4 {
            @unroll for c in 0..4 { across[u][c] = factor(min(first + c, D - 1u), j + u); }
        }
        @unroll for k in 0..OWN {
            if coordinate(k) > first {
                @unroll for u in 0..4 { sums[k] += factor(coordinate(k), j + u) * across[u]; }
            }
        }
    }
    return sums;
}

// With H = LLᵀ: L⁻¹h, and the reciprocals of L's diagonal.
struct HalfSolved {
    p: Vector,
    inverse: Vector,
}

// Factors the Hessian plus `shifts` on its diagonal, all of which are at least `shift`.
//
// A thread keeps its rows' diagonal entries up to date as the columns go by, so the next pivot is
// ready without a sum and a column costs one barrier. Odd and even columns have a mailbox each.
fn factor_and_substitute(h: Vector, shifts: Vector, shift: real) -> HalfSolved {
    var p = h;
    var diagonal: Vector;
    var least: Vector;
    var inverse: Vector;
    if live {
        @unroll for k in 0..OWN {
            diagonal[k] = factor(coordinate(k), coordinate(k)) + shifts[k];
            least[k] = least_pivot(diagonal[k], shift);
        }
    }
    var sums: InBlock;
    var entries: InBlock;
    for (var first = 0u; first < D; first += 4u) {
        @unroll for u in 0..4 {
            let c = first + u;
            const mailbox = 2u * (u % 2u);
            @unroll for k in 0..OWN {
                if lane + k * TEAM == c {
                    inverse[k] = 1.0 / sqrt(max(diagonal[k], least[k]));
                    p[k] *= inverse[k];
                    post(mailbox, inverse[k]);
                    post(mailbox + 1u, p[k]);
                }
            }
            storageBarrier();
            workgroupBarrier();
            // A thread with no row below the block's first sums over no column. If a branch skipped the call
            // instead, FXC would take this loop to diverge as the inner one does, and refuse its barriers.
            if u == 0u {
                sums = products_with_block(select(0u, first, live && coordinate(OWN - 1u) > first));
            }
            @unroll for k in 0..OWN {
                if live && holds(k) && coordinate(k) > c {
                    @unroll for v in 0..u { sums[k][u] += entries[k][v] * factor(c, first + v); }
                    let entry = (factor(coordinate(k), c) - sums[k][u]) * peek(mailbox);
                    set_factor(coordinate(k), c, entry);
                    entries[k][u] = entry;
                    diagonal[k] -= entry * entry;
                    p[k] -= entry * peek(mailbox + 1u);
                }
            }
        }
    }
    workgroupBarrier();
    return HalfSolved(p, inverse);
}

fn substitute_back(so_far: HalfSolved) -> Vector {
    var p = so_far.p;
    let inverse = so_far.inverse;
    for (var back = 0u; back < D; back++) {
        let i = D - 1u - back;
        let mailbox = i % 2u;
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

fn newton_direction(h: Vector, shift: real) -> Vector {
    var shifts: Vector;
    @unroll for k in 0..OWN { shifts[k] = shift; }
    return substitute_back(factor_and_substitute(h, shifts, shift));
}
