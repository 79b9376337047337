// Newton's direction in the lanes and team layouts, from a Hessian that lies in a team's registers.
//
// A thread's tile is the rows of its own coordinates. The k-th rows of all threads form *block* k,
// and are kept from column k·TEAM on: the upper triangle, with whole blocks on the diagonal.

#include "common/exchange.wgsl"
#include "newton/pivot.wgsl"

// Entry kD + j is column j of the k-th row. Every index is a constant after unrolling, so those in
// use are registers and the others do not exist.
var<private> hessian: array<real, OWN * D>;

// Solves (∇²f + cI)p = h by symmetric Gaussian elimination, with one exchange for each pivot. A
// pivot also clears its column in the rows above it in its block, which costs nothing since their
// threads run along anyway. Back substitution then takes one exchange for each block.
//
// A register cannot be indexed at run time, so entries are picked by comparison.
fn newton_direction(h: Vector, shift: real) -> Vector {
    var p = h;
    // For each row, the least pivot and, once it has had its turn, the pivot's inverse.
    var pivots: Vector;
    @unroll for k in 0..OWN {
        var diagonal = real();
        @unroll for j in k*TEAM..min(k*TEAM+TEAM, D) {
            diagonal = select(diagonal, hessian[k * D + j], j % TEAM == lane);
        }
        pivots[k] = least_pivot(diagonal + shift, shift);
    }

    @unroll for block in 0..OWN {
        for (var sender = 0u; sender < rolled(min(TEAM, D - block * TEAM)); sender++) {
            // This thread's entry in the pivot's column.
            var entry = real();
            @unroll for j in block*TEAM..min(block*TEAM+TEAM, D) {
                entry = select(entry, hessian[block * D + j], j % TEAM == sender);
            }
            if lane == sender {
                pivots[block] = 1.0 / max(entry + shift, pivots[block]);
                offer(D, pivots[block]);
                offer(D + 1u, p[block]);
                @unroll for j in block*TEAM..D { offer(j, hessian[block * D + j]); }
            }
            exchange();
            let inverse = received(D, pivots[block], sender);
            let right = received(D + 1u, p[block], sender);

            // The multiple of the pivot's row that each of this thread's rows loses.
            var multiples: Vector;
            @unroll for k in block..OWN {
                var pivot_row: array<real, TEAM>;
                // By symmetry, a later row's entry in the pivot's column is in the pivot's row.
                var mirrored = real();
                @unroll for j in k*TEAM..min(k*TEAM+TEAM, D) {
                    pivot_row[j % TEAM] = received(j, hessian[block * D + j], sender);
                    mirrored = select(mirrored, pivot_row[j % TEAM], j % TEAM == lane);
                }
                multiples[k] = inverse * select(mirrored, select(entry, 0.0, lane == sender), k == block);
                p[k] -= multiples[k] * right;
                @unroll for j in k*TEAM..min(k*TEAM+TEAM, D) {
                    @unroll for i in block..k+1 { hessian[i * D + j] -= multiples[i] * pivot_row[j % TEAM]; }
                }
            }
        }
    }

    @unroll for back in 1..OWN {
        const block = OWN - back;
        p[block] *= pivots[block];
        offer(lane, p[block]);
        exchange();
        @unroll for t in 0..TEAM {
            const j = block * TEAM + t;
            if j < D {
                let solved = received(t, p[block], t);
                @unroll for k in 0..OWN-back { p[k] -= hessian[k * D + min(j, D - 1u)] * solved; }
            }
        }
    }
    p[0] *= pivots[0];
    release_board();
    return p;
}
