// Sums over the chunks of the hubs' neighbour lists, for `dual` to add up.

#include "common/prelude.wgsl"
#include "common/edges.wgsl"
#include "common/hub_chunk.wgsl"
#include "common/iterate.wgsl"

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    let chunk = join(place);
    live = chunk < task.count;
    if live {
        let hub = hub_chunk(chunk);
        agent = hub.agent;
        let x = load_iterate();
        var sums: Differences;
        for (var at = hub.start; at < hub.end; at++) {
            add_neighbour(&sums, x, edges[at]);
        }
        @unroll for k in 0..OWN {
            if holds(k) {
                partials[chunk * 2u * D + coordinate(k)] = sums.over_links_up[k];
#if DRAWS
                partials[chunk * 2u * D + D + coordinate(k)] = sums.over_active_edges[k];
#endif
            }
        }
    }
    finish(place);
}
