// L-BFGS. The PAIRS pairs (s, q) lie in a ring, and the unused ones are zero.

#include "common/secant.wgsl"

// The field that holds the newest pair's place in the ring.
const NEWEST = MODEL + 2u * D * PAIRS;

fn pair_field(newest: u32, age: u32) -> u32 {
    return MODEL + 2u * D * ((newest + age) % PAIRS);
}

fn secant_direction(pair: Pair, h: Vector, ceiling: real) -> Vector {
    var newest = 0u;
    if live {
        newest = u32(state[state_at(NEWEST)]);
    }
    if pair.trusted {
        newest = (newest + PAIRS - 1u) % PAIRS;
        store_state(pair_field(newest, 0u), pair.s);
        store_state(pair_field(newest, 0u) + D, pair.q);
    }

    // The two-loop recursion.
    var r = h;
    var weights: array<real, PAIRS>;
    for (var age = 0u; age < PAIRS; age++) {
        let s = load_state(pair_field(newest, age));
        let q = load_state(pair_field(newest, age) + D);
        let sums = team_sum(vec4(partial_dot(s, r), partial_dot(q, s), 0.0, 0.0));
        if sums.y > 0.0 {
            weights[age] = sums.x / sums.y;
            r = axpy(-weights[age], q, r);
        }
    }
    r = scale(1.0 / ceiling, r);
    for (var back = 0u; back < PAIRS; back++) {
        let age = PAIRS - 1u - back;
        let s = load_state(pair_field(newest, age));
        let q = load_state(pair_field(newest, age) + D);
        let sums = team_sum(vec4(partial_dot(q, r), partial_dot(q, s), 0.0, 0.0));
        if sums.y > 0.0 {
            r = axpy(weights[age] - sums.x / sums.y, s, r);
        }
    }

    if team_sum(vec4(partial_dot(r, h), 0.0, 0.0, 0.0)).x < 0.0 {
        // Rounding has cost the model its definiteness.
        for (var field = MODEL; field < NEWEST; field += D) {
            store_state(field, Vector());
        }
        r = scale(1.0 / ceiling, h);
    }
    if pair.trusted && lane == 0u {
        state[state_at(NEWEST)] = real(newest);
    }
    return r;
}
