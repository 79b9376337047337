// A neighbour sum over each chunk of the hubs' lists, for `pass` or `mix` to add up.

#include "common/prelude.wgsl"
#include "common/neighbours.wgsl"

@group(0) @binding(18) var<uniform> wanted: NeighbourSum;

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    let chunk = join(place);
    live = chunk < task.count;
    if live {
        // Three numbers describe a chunk: its agent, and where its entries start and end.
        let about = task.start + 3u * chunk;
        agent = edges[about];
        let total = sum_over(wanted, edges[about + 1u], edges[about + 2u]);
        let partial = chunk * wanted.partials_len + wanted.partial_at;
        @unroll for k in 0..OWN { if holds(k) { partials[partial + coordinate(k)] = total[k]; } }
    }
    finish(place);
}
