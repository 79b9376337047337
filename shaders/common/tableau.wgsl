// An agent's own tableau for `path.wgsl`: in registers for one thread, on the board for
// a team, and in device memory where the board is too small.
//
// `pivot(j, wanted)` exchanges the two roles at coordinate j, in the tableau and in `remaining`. It
// returns false if it was not wanted, or if rounding has left the pivot with the wrong sign.

#include "common/table.wgsl"

#if THREAD
var<private> columns: array<Vector, D>;

// Indexing by j would move the arrays out of registers, so row and column are picked by comparison.
fn pivot(j: u32, wanted: bool) -> bool {
    var row: Vector;
    var column: Vector;
    var diagonal: real;
    var change: real;
    @unroll for i in 0..D {
        if i == j {
            @unroll for c in 0..D { row[c] = columns[c][i]; }
            column = columns[i];
            diagonal = columns[i][i];
            change = remaining[i];
        }
    }
    if !(wanted && diagonal < 0.0) {
        return false;
    }
    let inverse = 1.0 / diagonal;
    @unroll for i in 0..D {
        let factor = select(column[i], 1.0, i == j) * inverse;
        remaining[i] = select(remaining[i], 0.0, i == j) - factor * change;
        @unroll for c in 0..D {
            columns[c][i] = select(select(columns[c][i], 0.0, i == j) - factor * row[c], factor, c == j);
        }
    }
    return true;
}
#else
#if ON_BOARD
fn own_entry(i: u32, c: u32) -> real {
    return peek(BOARD - D * D + c * D + i);
}

fn set_own_entry(i: u32, c: u32, value: real) {
    post(BOARD - D * D + c * D + i, value);
}
#else
// A pivot's row is read by threads that did not write it.
@coherent
@group(0) @binding(9) var<storage, read_write> tableaux: array<real>;

fn own_entry(i: u32, c: u32) -> real {
    return tableaux[((agent - task.start) * D + c) * D + i];
}

fn set_own_entry(i: u32, c: u32, value: real) {
    tableaux[((agent - task.start) * D + c) * D + i] = value;
}
#endif

fn tableau_barrier() {
#if !ON_BOARD
    storageBarrier();
#endif
    workgroupBarrier();
}

// Updates this thread's rows. The board holds row j, then j's remaining change.
fn eliminate(j: u32) {
    let inverse = 1.0 / peek(j);
    var factors: Vector;
    @unroll for k in 0..OWN {
        if holds(k) {
            let on_row = coordinate(k) == j;
            factors[k] = select(own_entry(coordinate(k), j), 1.0, on_row) * inverse;
            remaining[k] = select(remaining[k], 0.0, on_row) - factors[k] * peek(D);
        }
    }
    for (var base = 0u; base < rolled(D); base += STRIDE) {
        @unroll for u in 0..STRIDE {
            let c = base + u;
            if c < D {
                let above = peek(c);
                @unroll for k in 0..OWN {
                    if holds(k) {
                        let kept = select(own_entry(coordinate(k), c), 0.0, coordinate(k) == j);
                        set_own_entry(coordinate(k), c, select(kept - factors[k] * above, factors[k], c == j));
                    }
                }
            }
        }
    }
}

fn pivot(j: u32, wanted: bool) -> bool {
    tableau_barrier();
    if wanted {
        @unroll for k in 0..OWN {
            if holds(k) { post(coordinate(k), own_entry(j, coordinate(k))); }
            if lane + k * TEAM == j { post(D, remaining[k]); }
        }
    }
    tableau_barrier();
    let possible = wanted && peek(min(j, D - 1u)) < 0.0;
    if possible {
        eliminate(j);
    }
    workgroupBarrier();
    return possible;
}
#endif
