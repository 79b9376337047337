// The primal step x⁺ = x − H⁻¹h of every agent that is awake, and then the anchors' step unless `anchor` takes it.
// Its twin is `reference/druid/primal.rs`.
//
// With FUSES_DUAL it is a whole round. It *closes* the previous round with that one's dual step, and *opens* the next,
// whose iterates go to a second buffer. The first launch of a series only opens, and the last only closes. One kernel
// serves all three cases, so the bits do not depend on where a run pauses.

#include "common/prelude.wgsl"
#include "common/anchors.wgsl"
#include "common/duals.wgsl"
#include "common/enlist.wgsl"
#include "common/objective.wgsl"
#if FUSES_DUAL
#include "common/dual_step.wgsl"
#include "common/outbox.wgsl"
#else
#include "common/iterate.wgsl"
#endif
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

fn anchor_step(x: Vector) {
    if is_anchor() {
        let anchor = load_anchor();
        store_anchor(anchor, x, prox(prox_input(anchor, x)));
    }
}
#else
#if FUSES_ANCHOR
#include "common/coupled_prox.wgsl"
#else
fn anchor_step(x: Vector) {}
#endif
#endif

// The gradient at x and, for Newton's method, the Hessian.
fn derivatives_at(x: Vector) -> Vector {
#if INVERTED
    // The step needs neither.
    return x;
#else
    return local_gradient(x);
#endif
}

#if FUSES_DUAL
// Reading x again, from cache, leaves its registers to the solve. `rolled` hides that it is the same.
fn iterate_again() -> Vector {
    return load_sent((task.first + agent) * ITERATE_STRIDE + rolled(0u));
}
#else
fn iterate_again() -> Vector {
    return load_iterate();
}
#endif

// Returns x⁺.
fn primal_step(iterate: Vector, gradient: Vector, duals: Duals) -> Vector {
    var x = iterate;
    // h = ∇f(x) + φ + (μ_z/2)(Lx) + δ(λ + μ_θ(x − θ)); `pull` is all but the gradient.
    let shift = constant(SHIFT);
    var pull = axpy(settings.mu_z, duals.gap, duals.phi);
    if is_anchor() {
        let anchor = load_anchor();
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
    let direction = newton_direction(add(gradient, pull), shift);
#if !THREAD
    x = iterate_again();
#endif
    let next = subtract(x, direction);
#endif
#if DIRECTION_APART
    // This kernel runs twice. In between, others turn h into H⁻¹h.
    if task.opens != 0u {
        store_direction(add(gradient, pull));
        store_solve_shift(shift);
        // Nothing more is written.
        live = false;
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

    if settings.relaxation != 1.0 {
        // Σⱼ(x⁺ − zⱼ), which only an over-relaxed dual step reads.
        store_state(GAP, axpy(constant(DEGREE), subtract(next, x), duals.gap));
    }
    return next;
}

#if FUSES_DUAL
fn run_round() {
    let own_message = (task.first + agent) * ITERATE_STRIDE;
    let x = load_sent(own_message);
    // The rows come first, so that the duals take no registers in their loop.
    var gradient: Vector;
    if task.opens != 0u {
        gradient = derivatives_at(x);
    }

    var duals: Duals;
    if task.closes != 0u {
        var sums: Differences;
        if live {
            sums = differences(hear(own_message));
        }
        duals = dual_step(sums);
    } else {
        duals = load_duals();
    }

    if task.opens != 0u {
        // φ is stored before the step, which can use its registers, unless barriers would then part the writes to `state`.
#if SUBGROUPS
        store_state(PHI, duals.phi);
#endif
        let next = primal_step(x, gradient, duals);
#if !SUBGROUPS
        store_state(PHI, duals.phi);
#endif
        send(own_message, next);
        anchor_step(next);
    } else {
        // Whichever buffer the last round wrote, both now have its iterates.
        send(own_message, x);
        store_duals(duals);
    }
}
#else
fn run_round() {
    let x = load_iterate();
    let gradient = derivatives_at(x);
    let next = primal_step(x, gradient, load_duals());
    store_iterate(next);
    anchor_step(next);
}
#endif

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    if enlist(place) {
        run_round();
    }
    finish(place);
}
