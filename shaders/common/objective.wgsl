// An agent's constants, and `local_gradient` from whichever form its rows have.

#include "common/team.wgsl"

// A record of CONSTANTS numbers for each agent, and after those records any rows.
@group(0) @binding(7) var<storage, read> data: array<real>;

const SHIFT = 0u;
const CEILING = 1u;
const DEGREE = 2u;
// Under squared loss, Aᵀb and AᵀA; for Newton, H⁻¹Aᵀb and H⁻¹ instead.
const OFFSET = 3u;
const MATRIX = OFFSET + D;

fn constant(field: u32) -> real {
    return data[interleaved(select(0u, agent, live), field, CONSTANTS, INTERLEAVE)];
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
#if !NEWTON
#include "common/rows.wgsl"
#else
#if THREAD
#include "common/newton_thread.wgsl"
#else
#include "common/newton_team.wgsl"
#endif
#endif

// Where each agent's rows start in `data`, and how many it has.
@group(0) @binding(8) var<storage, read> lists: array<vec2<u32>>;

fn local_gradient(x: Vector) -> Vector {
    var list = vec2(0u);
    if live {
        list = lists[agent];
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
#include "common/newton_split.wgsl"
#endif
#endif
