// A neighbour sum over each chunk of the hubs' lists, for `pass` or `mix` to add up.

#include "common/prelude.wgsl"
#include "common/neighbours.wgsl"
#include "common/hub_chunk.wgsl"

@group(0) @binding(18) var<uniform> wanted: NeighbourSum;

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    let chunk = join(place);
    live = chunk < task.count;
    rounds_ago = task.closes;
    if live {
        let hub = hub_chunk(chunk);
        agent = hub.agent;
        let total = sum_over(wanted, hub.start, hub.end);
        let partial = chunk * wanted.partials_len + wanted.partial_at;
        @unroll for k in 0..OWN { if holds(k) { partials[partial + coordinate(k)] = total[k]; } }
    }
    finish(place);
}
