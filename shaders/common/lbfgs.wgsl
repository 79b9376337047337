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

    // The two-loop recursion, as one loop: from the newest pair to the oldest, and back.
    var r = h;
    var weights: array<real, PAIRS>;
    for (var turn = 0u; turn < 2u * PAIRS; turn++) {
        let age = min(turn, 2u * PAIRS - 1u - turn);
        if turn == PAIRS {
            r = scale(1.0 / ceiling, r);
        }
        let s = load_state(pair_field(newest, age));
        let q = load_state(pair_field(newest, age) + D);
        let sums = team_sum(vec4(partial_dot(q, s), partial_dot(s, r), partial_dot(q, r), 0.0));
        if sums.x > 0.0 {
            if turn < PAIRS {
                weights[age] = sums.y / sums.x;
                r = axpy(-weights[age], q, r);
            } else {
                r = axpy(weights[age] - sums.z / sums.x, s, r);
            }
        }
    }

#if !THREAD
    storageBarrier();
#endif
    if team_sum(vec4(partial_dot(r, h), 0.0, 0.0, 0.0)).x < 0.0 && live {
        // Rounding has cost the model its definiteness.
        for (var field = MODEL + lane; field < NEWEST; field += TEAM) {
            state[state_at(field)] = 0.0;
        }
        r = scale(1.0 / ceiling, h);
    }
    if pair.trusted && lane == 0u {
        state[state_at(NEWEST)] = real(newest);
    }
    return r;
}
