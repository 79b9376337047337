// The loss's slope at each row's margin and, if `operands.choice` is set, its curvature.

#include "common/prelude.wgsl"
#include "common/loss.wgsl"
#include "common/sparse_operands.wgsl"

// For each row: its target, and its agent's rows over those of a minibatch.
@group(0) @binding(3) var<storage, read> rows: array<vec2<real>>;
@group(0) @binding(4) var<storage, read> margins: array<real>;
@group(0) @binding(5) var<storage, read_write> slopes: array<real>;
@group(0) @binding(6) var<storage, read_write> curvatures: array<real>;
#if MINIBATCH
@group(0) @binding(7) var<storage, read_write> times_drawn: array<atomic<u32>>;
#endif

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let row = group_index(place) * THREADS + place.thread;
    if row < task.count {
        let derivatives = loss_derivatives(margins[row], rows[row].x);
#if MINIBATCH
        let times = atomicExchange(&times_drawn[row], 0u);
        slopes[row] = select(real(0), derivatives.x * real(times) * rows[row].y, times > 0u);
#else
        slopes[row] = derivatives.x;
#endif
        if operands.choice != 0u {
            curvatures[row] = max(derivatives.y, 0.0);
        }
    }
    finish(place);
}
