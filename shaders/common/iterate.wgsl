// The iterates of a page of agents. They are never interleaved, so that a neighbour's is one run.

#include "common/team.wgsl"

#if PRIMAL
@group(0) @binding(3) var<storage, read_write> iterates: array<real>;

fn store_iterate(x: Vector) {
    if live {
        @unroll for k in 0..OWN { if holds(k) { iterates[(task.first + agent) * D + coordinate(k)] = x[k]; } }
    }
}
#else
@group(0) @binding(3) var<storage, read> iterates: array<real>;
#endif

fn load_iterate() -> Vector {
    var x: Vector;
    if live {
        @unroll for k in 0..OWN { x[k] = iterates[(task.first + agent) * D + coordinate(k)]; }
    }
    return x;
}
