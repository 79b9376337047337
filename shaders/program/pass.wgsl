// One sweep of a program over the agents. `gpu/program/generate.rs` writes `run_pass` from these parts.
// Its twin is `cpu/program/pass.rs`.

#include "common/prelude.wgsl"
#if SPARSE
#include "common/slots.wgsl"
#else
#include "common/objective.wgsl"
#endif
#include "common/state.wgsl"
#include "common/program_round.wgsl"
#if COMPRESSES
#if !SPARSE
#include "common/compression.wgsl"
#endif
#endif
#if !MIXES_APART
#include "common/neighbours.wgsl"
#endif

// The outbox takes the messages of the next exchange, or the points at which the rows are gone over next.
#include "common/outbox.wgsl"

// For each coordinate, an agent's share of the l1 weight and of twice the ridge weight, and the two bounds.
#if SPARSE
@group(0) @binding(10) var<storage, read> regularizer: array<vec4<real>>;
#else
@group(0) @binding(10) var<uniform> regularizer: array<vec4<real>, D>;
#endif

fn own_coefficient(field: u32) -> real {
    return state[interleaved(select(0u, agent, live), field, STATE, INTERLEAVE)];
}

fn prox(step_size: real, v: Vector) -> Vector {
    var result: Vector;
    @unroll for k in 0..OWN {
        let term = regularizer[coordinate(k)];
        let threshold = step_size * term.x;
        result[k] = clamp((v[k] - clamp(v[k], -threshold, threshold)) / (1.0 + step_size * term.y), term.z, term.w);
    }
    return result;
}

// A program without a prox has the ridge term in fᵢ.
fn ridge_in_objective(has_prox: bool, k: u32) -> real {
    return select(regularizer[coordinate(k)].y, real(0), has_prox);
}

fn gradient_at(has_prox: bool, x: Vector) -> Vector {
    var gradient = local_gradient(x);
    if !has_prox {
        @unroll for k in 0..OWN { gradient[k] += ridge_in_objective(has_prox, k) * x[k]; }
    }
    return gradient;
}

#if NEWTON
// Leaves the factor in the Hessian's place, with the reciprocals of its diagonal on the diagonal.
fn factorize(has_prox: bool, shift: real) {
    var shifts: Vector;
    @unroll for k in 0..OWN { shifts[k] = shift + ridge_in_objective(has_prox, k); }
    // For `Vector()`, naga would write HLSL that defines a name twice.
    var zero: Vector;
    let inverse = factor_and_substitute(zero, shifts, shift).inverse;
    @unroll for k in 0..OWN { if live && holds(k) { set_factor(coordinate(k), coordinate(k), inverse[k]); } }
}

fn solve(right: Vector) -> Vector {
    var p = right;
    var inverse: Vector;
    @unroll for k in 0..OWN { if live && holds(k) { inverse[k] = factor(coordinate(k), coordinate(k)); } }
    for (var c = 0u; c < D; c++) {
        let mailbox = c % 2u;
        @unroll for k in 0..OWN {
            if lane + k * TEAM == c {
                p[k] *= inverse[k];
                post(mailbox, p[k]);
            }
        }
        workgroupBarrier();
        @unroll for k in 0..OWN { if live && coordinate(k) > c { p[k] -= factor(coordinate(k), c) * peek(mailbox); } }
    }
    workgroupBarrier();
    return substitute_back(HalfSolved(p, inverse));
}
#endif

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    run_pass();
    finish(place);
}
