// The iterates of a page of agents. They are never interleaved, so that a neighbour's is one run. Under
// the local penalty, each is followed by the rest of its agent's message.

#include "common/team.wgsl"

#if WRITES_ITERATES
@group(0) @binding(3) var<storage, read_write> iterates: array<real>;

fn store_iterate(x: Vector) {
    if live {
        @unroll for k in 0..OWN { if holds(k) { iterates[message_start() + coordinate(k)] = x[k]; } }
    }
}
#else
@group(0) @binding(3) var<storage, read> iterates: array<real>;
#endif

fn message_start() -> u32 {
    return (task.first + agent) * ITERATE_STRIDE;
}

fn load_iterate() -> Vector {
    var x: Vector;
    if live {
        @unroll for k in 0..OWN { x[k] = iterates[message_start() + coordinate(k)]; }
    }
    return x;
}
