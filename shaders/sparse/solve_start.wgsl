// Starts conjugate gradients from zero, for the right side that lies in each agent's slot.

#include "common/prelude.wgsl"
#include "common/enlist.wgsl"
#include "common/krylov.wgsl"

#if !PROGRAM
#include "common/iterate.wgsl"
#endif

// Relative to the right side, and to c‖x‖. f32 has too few digits for more.
#if F64
const TOLERANCES = vec2(SOLVE_TOLERANCE, SOLVE_TOLERANCE);
#else
const TOLERANCES = vec2(8.0 * EPSILON, EPSILON);
#endif

@compute @workgroup_size(TEAM)
fn main(place: Place) {
    enlist(place);
    let right = agent * SLOT + DIRECTION;
    var part: vec4<real>;
    for (var j = lane; j < coordinates(); j += TEAM) {
        part.x += work[right + j] * work[right + j];
#if !PROGRAM
        let scaled = work[agent * SLOT + SOLVE_SHIFT] * iterates[message_start() + j];
        part.y += scaled * scaled;
#endif
    }
    let squares = workgroup_sum(part).xy;
    let square = squares.x;
    // A right side that has overflowed stays in the slot, and so shows as divergence.
    let is_in_range = square * TINY < 1.0;
    for (var j = lane; j < select(0u, coordinates(), is_in_range); j += TEAM) {
        residuals[agent * D + j] = work[right + j];
        search[agent * D + j] = work[right + j];
        work[right + j] = 0.0;
    }
    if lane == 0u && agent < task.count {
        let begins = is_in_range && square > TINY;
        let goals = squares * TOLERANCES * TOLERANCES;
        let goal = max(min(max(goals.x, goals.y), square * LOOSEST_TOLERANCE * LOOSEST_TOLERANCE), TINY);
        progress[agent] = Progress(square, goal, select(real(0), real(MOST_SOLVE_STEPS), begins));
        if begins {
            atomicAdd(&status.unfinished_solves, 1u);
        }
    }
    finish(place);
}
