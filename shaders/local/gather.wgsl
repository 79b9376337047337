// Sums over the chunks of the hubs' neighbour lists, for `local/dual` to add up.

#include "common/prelude.wgsl"
#include "common/hub_chunk.wgsl"
#include "common/local_edges.wgsl"

// Where the chunk's sums start.
var<private> first: u32;

fn add_to_penalty_sum(entry: u32, value: real) {
    partials[first + PARTIAL_PENALTY_SUM + entry] += value;
}

fn gather(hub: HubChunk) {
    agent = hub.agent;
    if sums_penalties() {
        for (var entry = lane; entry < PACKED; entry += TEAM) {
            partials[first + PARTIAL_PENALTY_SUM + entry] = 0.0;
        }
    }
    var sums: EdgeSums;
    for (var at = hub.start; at < hub.end; at++) {
        add_neighbour(&sums, edges[at]);
    }
    @unroll for k in 0..OWN {
        if holds(k) {
            partials[first + coordinate(k)] = sums.over_links[k];
            partials[first + D + coordinate(k)] = sums.over_active_edges[k];
            partials[first + 2u * D + coordinate(k)] = sums.disagreement[k];
            partials[first + 3u * D + coordinate(k)] = sums.undelivered;
        }
    }
}

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    let chunk = join(place);
    if chunk < task.count {
        first = chunk * PARTIALS;
        gather(hub_chunk(chunk));
    }
    finish(place);
}
