// Starts conjugate gradients from zero, for the right side that lies in each agent's slot.

#include "common/prelude.wgsl"
#include "common/krylov.wgsl"
#include "common/schedule.wgsl"

#if F64
const TOLERANCE = SOLVE_TOLERANCE;
#else
// f32 has too few digits for more.
const TOLERANCE = 8.0 * EPSILON;
#endif

@compute @workgroup_size(TEAM)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    if live && !is_awake(agent) {
        live = false;
    }
    let right = agent * SLOT + DIRECTION;
    var part: real;
    for (var j = lane; j < coordinates(); j += TEAM) {
        part += work[right + j] * work[right + j];
    }
    let square = workgroup_total(part);
    // A right side that has overflowed stays in the slot, and so shows as divergence.
    let is_in_range = square * TINY < 1.0;
    for (var j = lane; j < select(0u, coordinates(), is_in_range); j += TEAM) {
        residuals[agent * D + j] = work[right + j];
        search[agent * D + j] = work[right + j];
        work[right + j] = 0.0;
    }
    if lane == 0u && agent < task.count {
        let begins = is_in_range && square > TINY;
        let goal = max(square * TOLERANCE * TOLERANCE, TINY);
        progress[agent] = Progress(square, goal, select(real(0), real(MOST_SOLVE_STEPS), begins));
        if begins {
            atomicAdd(&status.unfinished_solves, 1u);
        }
    }
    finish(place);
}
