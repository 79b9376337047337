// The primal step x⁺ = x − H⁻¹h of every agent that is awake, and a separable prox at the anchors.
// Its twin is `reference/druid/primal.rs`.

#include "common/prelude.wgsl"
#include "common/anchors.wgsl"
#include "common/enlist.wgsl"
#include "common/iterate.wgsl"
#include "common/objective.wgsl"
#include "common/state.wgsl"
#if BFGS
#include "common/bfgs.wgsl"
#endif
#if LBFGS
#if !DIRECTION_APART
#include "common/lbfgs.wgsl"
#endif
#endif

#if SEPARABLE
// For each coordinate: the l1 weight, 1 + twice the ridge weight, and the two bounds.
@group(0) @binding(10) var<storage, read> table: array<vec4<real>>;

fn prox(v: Vector) -> Vector {
    var theta: Vector;
    @unroll for k in 0..OWN {
        let term = table[coordinate(k)];
        theta[k] = clamp((v[k] - clamp(v[k], -term.x, term.x)) / term.y, term.z, term.w);
    }
    return theta;
}
#endif

fn primal_step() {
    let x = load_iterate();
    let shift = constant(SHIFT);
#if !INVERTED
    let gradient = local_gradient(x);
#endif

    // h = ∇f(x) + φ + (μ_z/2)(Lx) + δ(λ + μ_θ(x − θ)); `pull` is all but the gradient.
    var gap = load_state(GAP);
    var anchor = load_anchor();
    var pull = axpy(settings.mu_z, gap, load_state(PHI));
    if is_anchor() {
        pull = add(pull, axpy(settings.mu_theta, subtract(x, anchor.theta), anchor.lambda));
    }

#if INVERTED
    // With H = AᵀA + cI, x − H⁻¹h = H⁻¹Aᵀb + H⁻¹(cx − pull), which needs only one matrix.
    let right = subtract(scale(shift, x), pull);
    let next = add(offset(), symmetric_products(false, right, right)[0]);
#endif
#if GRADIENT
    let next = axpy(-1.0 / shift, add(gradient, pull), x);
#endif
#if NEWTON
    let next = subtract(x, newton_direction(add(gradient, pull), shift));
#if !THREAD
    // Reading these again, from cache, frees their registers for the solve.
    gap = load_state(GAP);
    anchor = load_anchor();
#endif
#endif
#if DIRECTION_APART
    // This kernel runs twice. In between, others turn h into H⁻¹h.
    if task.opens != 0u {
        store_direction(add(gradient, pull));
        store_solve_shift(shift);
        return;
    }
    let next = subtract(x, load_slot(DIRECTION));
#endif
#if SECANT
#if !DIRECTION_APART
    let ceiling = constant(CEILING);
    let pair = last_pair(x, gradient, shift, ceiling);
    let next = subtract(x, secant_direction(pair, add(gradient, pull), ceiling));
#endif
    store_state(LAST_STEP, subtract(next, x));
    store_state(LAST_GRADIENT, gradient);
#endif
    store_iterate(next);

    if settings.relaxation != 1.0 {
        // Σⱼ(x⁺ − zⱼ), which only an over-relaxed dual step reads.
        store_state(GAP, axpy(constant(DEGREE), subtract(next, x), gap));
    }
#if SEPARABLE
    if is_anchor() {
        store_anchor(anchor, next, prox(prox_input(anchor, next)));
    }
#endif
}

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
#if SUBGROUPS
    find_team_in_subgroup(place);
#endif
    if enlist(place) {
        primal_step();
    }
    finish(place);
}
