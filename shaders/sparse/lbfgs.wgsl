// Learns from the last step, and replaces the h in each agent's slot by L-BFGS's direction. It is `last_pair` and
// `secant_direction` for vectors of any length.

#include "common/prelude.wgsl"
#include "common/enlist.wgsl"
#include "common/iterate.wgsl"
#include "common/lbfgs.wgsl"
#include "common/objective.wgsl"
#include "common/whole_vector.wgsl"

// One entry of the last pair.
fn last_s_and_q(j: u32, shift: real) -> vec2<real> {
    let s = state[state_at(LAST_STEP + j)];
    return vec2(s, shift * s + (work[agent * SLOT + j] - state[state_at(LAST_GRADIENT + j)]));
}

// Returns the newest pair's place in the ring.
fn learn(ceiling: real) -> u32 {
    let shift = constant(SHIFT);
    var newest = u32(state[select(0u, agent, live) * STATE + NEWEST]);
    var part: vec4<real>;
    for (var j = lane; j < coordinates(); j += TEAM) {
        let pair = last_s_and_q(j, shift);
        let x = iterates[message_start() + j];
        let gradient = work[agent * SLOT + j];
        part += vec4(pair.y * pair.x, pair.x * pair.x, x * x, gradient * gradient);
    }
    let trusted = is_trusted(workgroup_sum(part), shift, ceiling);
    newest = select(newest, newest + PAIRS - 1u, trusted) % PAIRS;
    for (var j = lane; j < select(0u, D, trusted); j += TEAM) {
        let pair = last_s_and_q(j, shift);
        state[state_at(pair_field(newest, 0u) + j)] = pair.x;
        state[state_at(pair_field(newest, 0u) + D + j)] = pair.y;
    }
    return newest;
}

@compute @workgroup_size(TEAM)
fn main(place: Place) {
    enlist(place);
    let ceiling = constant(CEILING);
    let newest = learn(ceiling);

    // The last gradient has served, so its place keeps h.
    let r = agent * SLOT + DIRECTION;
    let h = state_at(LAST_GRADIENT);
    for (var j = lane; j < coordinates(); j += TEAM) {
        state[h + j] = work[r + j];
    }
    var weights: array<real, PAIRS>;
    for (var turn = 0u; turn < 2u * PAIRS; turn++) {
        let age = min(turn, 2u * PAIRS - 1u - turn);
        let s = state_at(pair_field(newest, age));
        let q = s + D;
        var part: vec4<real>;
        for (var j = lane; j < coordinates(); j += TEAM) {
            part += vec4(state[q + j] * state[s + j], state[s + j] * work[r + j], state[q + j] * work[r + j], 0.0);
        }
        let sums = workgroup_sum(part);
        let ratios = select(vec2<real>(), sums.yz / max(sums.x, TINY), sums.x > 0.0);
        let is_first_loop = turn < PAIRS;
        if is_first_loop {
            weights[age] = ratios.x;
        }
        let factor = select(weights[age] - ratios.y, -weights[age], is_first_loop);
        let added = select(s, q, is_first_loop);
        // The initial inverse Hessian comes between the two loops.
        let initial_scale = select(real(1), 1.0 / ceiling, turn == PAIRS - 1u);
        for (var j = lane; j < coordinates(); j += TEAM) {
            work[r + j] = (work[r + j] + factor * state[added + j]) * initial_scale;
        }
    }

    var descent: real;
    for (var j = lane; j < coordinates(); j += TEAM) {
        descent += work[r + j] * state[h + j];
    }
    // Rounding has cost such a model its definiteness.
    let is_broken = workgroup_total(descent) < 0.0;
    for (var j = lane; j < select(0u, coordinates(), is_broken); j += TEAM) {
        work[r + j] = state[h + j] / ceiling;
        @unroll for k in 0..2 * PAIRS { state[state_at(MODEL + k * D + j)] = 0.0; }
    }
    if live && lane == 0u {
        state[state_at(NEWEST)] = real(newest);
    }
    finish(place);
}
