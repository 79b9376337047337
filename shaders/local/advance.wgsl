// Every agent that is awake takes the first fraction of its step that passes, and notes any revision. Its twins are
// `reference/local/search.rs` and the end of `reference/local/round.rs`.

#include "common/prelude.wgsl"
#include "common/local_due.wgsl"

@group(0) @binding(15) var<storage, read> steps: array<real>;

#if GRAM
fn step_fraction() -> real {
    return 1.0;
}
#else
// What `local/search` has summed.
@group(0) @binding(9) var<storage, read> work: array<real>;
@group(0) @binding(10) var<storage, read> table: array<real>;

fn slope_at(f: u32) -> real {
    return work[agent * SLOT + f] - (1.0 - table[STEP_FRACTION + f]) * steps[agent * STEP_LEN + QUADRATIC_PART];
}

fn step_fraction() -> real {
    if steps[agent * STEP_LEN + NEEDS_SEARCH] == 0.0 {
        return 1.0;
    }
    var f = 0u;
    for (; f + 1u < FRACTIONS; f++) {
        let next = table[STEP_FRACTION + f + 1u];
        if (table[STEP_FRACTION + f] - next) * slope_at(f) + next * slope_at(f + 1u) <= 0.0 {
            break;
        }
    }
    return table[STEP_FRACTION + f];
}
#endif

fn advance() {
    let fraction = step_fraction();
    var x = load_iterate();
    var gap = load_state(GAP);
    @unroll for k in 0..OWN {
        let y = steps[agent * STEP_LEN + GOAL + coordinate(k)];
        x[k] = select(x[k] + fraction * (y - x[k]), y, fraction == 1.0);
        gap[k] += fraction * steps[agent * STEP_LEN + PULL + coordinate(k)];
    }
    store_iterate(x);
    store_state(GAP, gap);
    if lane == 0u && revises() {
        iterates[message_start() + REVISED_IN] = real(launch.round) + 1.0;
        state[state_at(REVISIONS)] += 1.0;
    }
}

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    if live {
        if is_awake(agent) {
            advance();
        }
    }
    finish(place);
}
