// The dual step, over a shard's edges into one page. The steps for further pages add to the first one's result.
// Its twin is `reference/local/dual.rs`.

#include "common/prelude.wgsl"
#include "common/local_edges.wgsl"
#include "common/state.wgsl"

fn add_to_penalty_sum(entry: u32, value: real) {
    state[state_at(PENALTY_SUM + entry)] += value;
}

// A hub lists the sums that `local/gather` has left for it.
fn add_partials(sums: ptr<function, EdgeSums>, first: u32) {
    @unroll for k in 0..OWN {
        (*sums).over_links[k] += partials[first + coordinate(k)];
        (*sums).over_active_edges[k] += partials[first + D + coordinate(k)];
        (*sums).disagreement[k] += partials[first + 2u * D + coordinate(k)];
    }
    (*sums).undelivered += partials[first + 3u * D];
    if sums_penalties() {
        for (var entry = lane; entry < PACKED; entry += TEAM) {
            add_to_penalty_sum(entry, partials[first + PARTIAL_PENALTY_SUM + entry]);
        }
    }
}

fn dual_step() {
    let resumes = task.resumes != 0u;
    if !resumes && sums_penalties() {
        // Pᵢ stands in for a Pᵢⱼ that does not exist yet.
        let degree = state[state_at(DEGREE)];
        for (var entry = lane; entry < PACKED; entry += TEAM) {
            state[state_at(PENALTY_SUM + entry)] = degree * iterates[message_start() + PENALTY + entry];
        }
    }
    var sums: EdgeSums;
    // `edges` starts with the agents' offsets into itself.
    for (var at = edges[agent]; at < edges[agent + 1u]; at++) {
        if edges[at] < PARTIAL {
            add_neighbour(&sums, edges[at]);
        } else {
            add_partials(&sums, (edges[at] - PARTIAL) * PARTIALS);
        }
    }

    let alpha = settings.relaxation;
    store_state(PHI, axpy(0.5 * alpha * settings.mu_z, sums.over_active_edges, load_state(PHI)));
    store_state(GAP, axpy(select(1.0 - alpha, 1.0, resumes), load_state(GAP), scale(0.5 * alpha, sums.over_links)));
    if resumes {
        sums.disagreement = add(sums.disagreement, load_state(DISAGREEMENT));
    }
    store_state(DISAGREEMENT, sums.disagreement);
    if lane == 0u {
        state[state_at(UNDELIVERED)] = sums.undelivered + select(0.0, state[state_at(UNDELIVERED)], resumes);
    }
}

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    if live {
        if task.resumes == 0u || edges[agent] < edges[agent + 1u] {
            dual_step();
        }
    }
    finish(place);
}
