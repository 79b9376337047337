// The new Pᵢ of every agent that revises it. Its twin is `reference/local/revise.rs`.
//
// It is rare, so each thread works out the agent's few scalars for itself, and there is no barrier.

#include "common/prelude.wgsl"
#include "common/local_due.wgsl"
#include "common/local_matrices.wgsl"

@group(0) @binding(15) var<storage, read> steps: array<real>;

fn goal(k: u32) -> real {
    return steps[agent * STEP_LEN + GOAL + k];
}

// The table has zeros in place of a shared curvature, unless there is one.
fn has_shared_curvature() -> bool {
    return table[SHARED_CURVATURE] > 0.0;
}

// What the agent brings to Pᵢ, before its weight.
fn brought(i: u32, j: u32) -> real {
    return select(own_hessian(i, j), table[SHARED_CURVATURE + packed(i, j)], has_shared_curvature());
}

fn entries_of_hessian(k: u32) -> vec3<real> {
    return vec3(brought(k, k), brought(D - 1u, k), brought(D - 1u, D - 1u));
}

fn imbalance() -> real {
    var disagreement: real;
    var movement = TINY;
    for (var k = 0u; k < rolled(D); k++) {
        let weight = select(0.0, centred(k, entries_of_sum(k)), is_feature(k));
        let step = goal(k) - iterates[message_start() + k];
        disagreement += weight * own_number(DISAGREEMENT + k);
        movement += weight * step * step;
    }
    let most = MOST_IMBALANCE * BALANCED_RATIO;
    // The first limit keeps the quotient finite.
    let ratio = sqrt(min(disagreement / own_number(DEGREE), most * most * movement) / movement);
    return max(ratio / BALANCED_RATIO, LEAST_IMBALANCE);
}

// The centred curvature that the agent's rows give a feature, or 0 if it is constant there.
fn variation(k: u32) -> real {
    let entries = entries_of_hessian(k);
    let left = centred(k, entries);
    return select(0.0, left, left > CONSTANT_BELOW * entries.x);
}

// In posed coordinates, over the coordinates that vary; 0 if none does.
fn least_variation() -> real {
    var least: real;
    for (var k = 0u; k < rolled(D); k++) {
        let curvature = variation(k) / table[POSED_CURVATURE + k];
        least = select(least, curvature, curvature > 0.0 && (least == 0.0 || curvature < least));
    }
    return least;
}

// The diagonal entry, given the three `entries` of the mixed matrix and the guess for a constant feature.
fn raised_diagonal(k: u32, mixed: vec3<real>, guess: real) -> real {
    var entries = mixed;
    let distance = sqrt(own_number(DISAGREEMENT + k) / own_number(DEGREE));
    if own_number(REVISIONS) >= FIRST_ADAPTED && is_pinned_at(k, goal(k)) && distance > 0.0 {
        let range = max(table[L1 + k], abs(own_number(MULTIPLIER + k)));
        let wanted = range / (settings.mu_z * own_number(DEGREE) * distance);
        entries.x = max(min(wanted, MOST_STIFFENING * entries.x), entries.x);
    }
    if is_feature(k) {
        if variation(k) == 0.0 {
            entries.x += max(guess * table[POSED_CURVATURE + k] - centred(k, entries), 0.0);
        }
        entries.x += CENTRED_FLOOR * centred(k, entries) + DIAGONAL_FLOOR * entries.x;
    }
    return select(entries.x, LEAST_CURVATURE * table[POSED_CURVATURE + k], entries.x == 0.0);
}

fn revise() {
    let own_weight = (1.0 - RAMP_DEPTH * to_the_revisions(RAMP_DECAY)) * table[MEAN_DEGREE] / own_number(DEGREE);
    var shares = vec2(OWN_SHARE * own_weight, (1.0 - OWN_SHARE) / own_number(DEGREE));
    if own_number(REVISIONS) >= FIRST_ADAPTED && !has_shared_curvature() {
        shares *= sqrt(imbalance());
    }
    var guess: real;
    if own_number(REVISIONS) >= FIRST_GUESSED {
        guess = CONSTANT_FEATURE_SHARE * own_weight * least_variation();
    }
    for (var i = lane; i < D; i += TEAM) {
        let row = message_start() + PENALTY + packed_len(i);
#if LINKS_FAIL
        for (var j = 0u; j <= i; j++) {
            iterates[row + PACKED + j] = iterates[row + j];
        }
#endif
        for (var j = 0u; j < i; j++) {
            iterates[row + j] = shares.x * brought(i, j) + shares.y * penalty_sum(i, j);
        }
        iterates[row + i] = raised_diagonal(i, shares.x * entries_of_hessian(i) + shares.y * entries_of_sum(i), guess);
    }
}

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    agent = join(place);
    if agent < task.count {
        if is_awake(agent) && revises() {
            revise();
        }
    }
    finish(place);
}
