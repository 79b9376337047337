// Sums over the chunks of the hubs' neighbour lists, for `dual` to add up.

#include "common/prelude.wgsl"
#include "common/edges.wgsl"

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    let chunk = join(place);
    live = chunk < task.count;
    if live {
        // Three numbers describe a chunk: its agent, and where its neighbours start and end.
        let about = task.start + 3u * chunk;
        agent = edges[about];
        let x = load_iterate();
        let end = edges[about + 2u];
        var sums: Differences;
        for (var at = edges[about + 1u]; at < end; at++) {
            add_neighbour(&sums, x, edges[at]);
        }
        @unroll for k in 0..OWN {
            if holds(k) {
                partials[chunk * 2u * D + coordinate(k)] = sums.up[k];
#if DRAWS
                partials[chunk * 2u * D + D + coordinate(k)] = sums.booked[k];
#endif
            }
        }
    }
    finish(place);
}
