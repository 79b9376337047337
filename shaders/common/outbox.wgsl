// Where a kernel writes new messages while other teams still read the last ones.

#include "common/team.wgsl"

#if SENDS_QUADS
@group(0) @binding(15) var<storage, read_write> outbox: array<vec4<real>>;

// Writes a vector from this number on.
fn send(at: u32, v: Vector) {
    if live {
        @unroll for q in 0..QUADS {
            var quad = vec4<real>();
            @unroll for j in 4*q..min(4*q+4, D) { quad[j % 4u] = v[j]; }
            outbox[at / 4u + q] = quad;
        }
    }
}
#else
@group(0) @binding(15) var<storage, read_write> outbox: array<real>;

fn send(at: u32, v: Vector) {
    if live {
        @unroll for k in 0..OWN { if holds(k) { outbox[at + coordinate(k)] = v[k]; } }
    }
}
#endif
