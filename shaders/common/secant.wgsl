// What BFGS and L-BFGS share: the pair from the agent's last step, and whether to trust it.

#include "common/board.wgsl"
#include "common/state.wgsl"

struct Pair {
    s: Vector,
    q: Vector,
    // qᵀs.
    curvature: real,
    trusted: bool,
}

// Convexity gives qᵀs ≥ c‖s‖². A pair well below that, or as small as the rounding error of the gradients, is noise
// and would wreck the model. `sums` has qᵀs and the squared lengths of s, x and the gradient.
fn is_trusted(sums: vec4<real>, shift: real, ceiling: real) -> bool {
    let noise = real(SECANT_NOISE) * EPSILON * (ceiling * sqrt(sums.z) + sqrt(sums.w));
    return live && sums.x > max(max(0.5 * shift * sums.y, noise * sqrt(sums.y)), TINY);
}

fn last_pair(x: Vector, gradient: Vector, shift: real, ceiling: real) -> Pair {
    let s = load_state(LAST_STEP);
    let q = axpy(shift, s, subtract(gradient, load_state(LAST_GRADIENT)));
    let sums = team_sum(vec4(
        partial_dot(q, s), partial_dot(s, s), partial_dot(x, x), partial_dot(gradient, gradient),
    ));
    return Pair(s, q, sums.x, is_trusted(sums, shift, ceiling));
}
