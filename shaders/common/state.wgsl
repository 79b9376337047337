// An agent's record of STATE numbers. DRUID has φ, the gap, then what a quasi-Newton method remembers.
// `KernelConfig::state` says what the other rounds have.

#include "common/team.wgsl"

const PHI = 0u;
const GAP = D;
const LAST_STEP = 2u * D;
const LAST_GRADIENT = 3u * D;
const MODEL = 4u * D;

// The threads of a team write entries of a quasi-Newton model that others have read or written.
#if SHARED_MODEL
@coherent
#endif
@group(0) @binding(4) var<storage, read_write> state: array<real>;

fn state_at(field: u32) -> u32 {
    return interleaved(agent, field, STATE, INTERLEAVE);
}

fn load_state(field: u32) -> Vector {
    var v: Vector;
    if live {
        @unroll for k in 0..OWN { if holds(k) { v[k] = state[state_at(field + coordinate(k))]; } }
    }
    return v;
}

fn store_state(field: u32, v: Vector) {
    if live {
        @unroll for k in 0..OWN { if holds(k) { state[state_at(field + coordinate(k))] = v[k]; } }
    }
}
