// An agent's constants, and `local_gradient` from whichever form its rows have.

#include "common/team.wgsl"
#include "rows/data.wgsl"

// `data` starts with a record of CONSTANTS numbers for each agent. Any rows come after those.
const SHIFT = 0u;
const CEILING = 1u;
const DEGREE = 2u;
// Under squared loss, Aᵀb and AᵀA; for Newton, H⁻¹Aᵀb and H⁻¹ instead.
const OFFSET = 3u;
const MATRIX = OFFSET + D;

fn constant(field: u32) -> real {
    return number_at(interleaved(select(0u, agent, live), field, CONSTANTS, INTERLEAVE));
}

#if GRAM
#include "common/symmetric.wgsl"

fn offset() -> Vector {
    var v: Vector;
    @unroll for k in 0..OWN { v[k] = constant(OFFSET + coordinate(k)); }
    return v;
}

fn local_gradient(x: Vector) -> Vector {
    return subtract(symmetric_products(false, x, x)[0], offset());
}
#endif

#if FUSED
#if NEWTON
#if THREAD
#include "newton/thread.wgsl"
#endif
#if LANES
#include "newton/lanes.wgsl"
#endif
#if TEAM_NEWTON
#include "newton/team.wgsl"
#endif
#if TILE
#include "newton/tile.wgsl"
#endif
#else
#if GATHERS
#include "rows/gradient_lanes.wgsl"
#else
#include "rows/gradient_team.wgsl"
#endif
#endif

// The record of each agent's first row, and how many it has.
@group(0) @binding(8) var<storage, read> lists: array<vec2<u32>>;

// Where all lists are equally long, working one out saves a load, and the wait for it.
fn own_list() -> vec2<u32> {
    if task.rows_each == 0u {
        return lists[agent];
    }
    let turns = (task.rows_each + ROW_LANES - 1u) / ROW_LANES;
    let first_lane = agent * ROW_LANES;
    return vec2(first_lane / ROW_INTERLEAVE * turns * ROW_INTERLEAVE + first_lane % ROW_INTERLEAVE, task.rows_each);
}

fn local_gradient(x: Vector) -> Vector {
    var list = vec2(0u);
    if live {
        list = own_list();
    }
#if MINIBATCH
    return scale(real(list.y) / real(MINIBATCH_ROWS), gradient_of_rows(x, list.x, list.y));
#else
    return gradient_of_rows(x, list.x, list.y);
#endif
}
#endif

#if SPARSE
#include "common/slots.wgsl"
#endif

#if SPLIT
#include "common/slots.wgsl"
#if NEWTON
#include "newton/split.wgsl"
#endif
#endif
