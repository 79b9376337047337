// One step of conjugate gradients for each agent that is not done.

#include "common/prelude.wgsl"
#include "common/krylov.wgsl"

// The Hessian of the rows times `search`.
@group(0) @binding(14) var<storage, read> images: array<real>;
#if PROGRAM
// What the ridge term adds to its diagonal.
@group(0) @binding(10) var<storage, read> ridge: array<real>;
#endif

fn image(j: u32, shift: real) -> real {
#if PROGRAM
    return images[agent * D + j] + (shift + ridge[j]) * search[agent * D + j];
#else
    return images[agent * D + j] + shift * search[agent * D + j];
#endif
}

@compute @workgroup_size(TEAM)
fn main(place: Place) {
    agent = join(place);
    let before = progress[min(agent, task.count - 1u)];
    let shift = work[min(agent, task.count - 1u) * SLOT + SOLVE_SHIFT];
    live = agent < task.count && before.steps_left > 0.0;

    var part: real;
    for (var j = lane; j < coordinates(); j += TEAM) {
        part += search[agent * D + j] * image(j, shift);
    }
    let step_length = before.square / max(workgroup_total(part), TINY);

    part = 0.0;
    for (var j = lane; j < coordinates(); j += TEAM) {
        work[agent * SLOT + DIRECTION + j] += step_length * search[agent * D + j];
        let residual = residuals[agent * D + j] - step_length * image(j, shift);
        residuals[agent * D + j] = residual;
        part += residual * residual;
    }
    let square = workgroup_total(part);

    let kept = square / max(before.square, TINY);
    for (var j = lane; j < coordinates(); j += TEAM) {
        search[agent * D + j] = residuals[agent * D + j] + kept * search[agent * D + j];
    }
    if live && lane == 0u {
        let falls_short = square > before.goal;
        let steps_left = select(real(0), before.steps_left - 1.0, falls_short);
        progress[agent] = Progress(square, before.goal, steps_left);
        if steps_left == 0.0 {
            atomicSub(&status.unfinished_solves, 1u);
            atomicMax(&status.longest_solve, MOST_SOLVE_STEPS + 1u - u32(before.steps_left));
            atomicAdd(&status.inexact_solves, u32(falls_short));
        }
    }
    finish(place);
}
