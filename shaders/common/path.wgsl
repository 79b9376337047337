// Follows the minimiser of a quadratic plus l1 or bounds while its linear term changes, as `problem/prox/path.rs`
// does, with a pivot at each boundary.
//
// The kernel fills in the three variables below and the tableau. It defines `prepare_pivot`, and where the table
// has STAIRS and MOST_PIVOTS.

#include "common/table.wgsl"
#include "common/tableau.wgsl"

const LAST_SEGMENT = 2u;

// A segment's fields.
const PINNED = 0u;
const FIXED = 1u;
const LOWER = 2u;
const UPPER = 3u;

var<private> varying_now: Vector;
// How much each varying value would still change if no boundary came.
var<private> remaining: Vector;
var<private> segments: array<u32, OWN>;

fn stair(k: u32, segment: u32, field: u32) -> real {
    return table[STAIRS + (4u * segment + field) * D + coordinate(k)];
}

struct Boundary {
    // How much of the remaining way lies before it.
    fraction: real,
    // D if there is none.
    coordinate: u32,
}

// Ties go to the lowest coordinate, which rules out cycling.
fn earlier(a: Boundary, b: Boundary) -> Boundary {
    let later = a.fraction > b.fraction || (a.fraction == b.fraction && a.coordinate > b.coordinate);
    return Boundary(select(a.fraction, b.fraction, later), select(a.coordinate, b.coordinate, later));
}

fn first_in_team(own: Boundary) -> Boundary {
    var first = own;
#if !THREAD
    post(2u * lane, first.fraction);
    post(2u * lane + 1u, real(first.coordinate));
    workgroupBarrier();
    for (var base = 0u; base < TEAM; base += STRIDE) {
        @unroll for u in 0..STRIDE {
            let at = 2u * min(base + u, TEAM - 1u);
            first = earlier(first, Boundary(peek(at), u32(peek(at + 1u))));
        }
    }
    workgroupBarrier();
#endif
    return first;
}

fn own_first_boundary() -> Boundary {
    var first = Boundary(1.0, D);
    @unroll for k in 0..OWN {
        let end = stair(k, segments[k], select(LOWER, UPPER, remaining[k] > 0.0));
        let goal = varying_now[k] + remaining[k];
        if holds(k) && ((remaining[k] > 0.0 && goal > end) || (remaining[k] < 0.0 && goal < end)) {
            let fraction = clamp((end - varying_now[k]) / remaining[k], 0.0, 1.0);
            first = earlier(first, Boundary(fraction, coordinate(k)));
        }
    }
    return first;
}

// Moves a coordinate on to the next segment of its staircase.
fn climb(k: u32, rising: bool) {
    varying_now[k] = stair(k, segments[k], FIXED);
    // An infinite input passes even the outer ends.
    segments[k] = select(max(segments[k], 1u) - 1u, min(segments[k] + 1u, LAST_SEGMENT), rising);
}

// Returns the minimiser at the end of the way.
fn follow_path() -> Vector {
    var moving = live;
    var is_unfinished = false;
    for (var pivots = 0u; ; pivots++) {
        let boundary = first_in_team(own_first_boundary());
        let j = boundary.coordinate;
        let before = remaining;
        if moving {
            varying_now = axpy(boundary.fraction, remaining, varying_now);
            remaining = scale(1.0 - boundary.fraction, remaining);
        }
        is_unfinished = select(is_unfinished, j < D, moving);
        moving = moving && j < D && pivots < u32(table[MOST_PIVOTS]);
        if group_max(u32(moving)) == 0u {
            break;
        }
        if moving {
            prepare_pivot(j, pivots);
        }
        moving = pivot(j, moving);
        @unroll for k in 0..OWN { if moving && lane + k * TEAM == j { climb(k, before[k] > 0.0); } }
    }
    // The limit, or a pivot of the wrong sign, leaves the exact prox of a point on the way. The host reports it.
    if is_unfinished && lane == 0u {
        atomicAdd(&status.inexact_proxes, 1u);
    }

    var xi: Vector;
    @unroll for k in 0..OWN {
        xi[k] = select(varying_now[k], stair(k, segments[k], FIXED), stair(k, segments[k], PINNED) != 0.0);
    }
    return xi;
}
