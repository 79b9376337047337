// A neighbour sum over a shard's edges into one page, for a job whose messages fill several. The sums for
// further pages add to the first one's. Its twin is `mix` in `reference/program.rs`.

#include "common/prelude.wgsl"
#include "common/neighbours.wgsl"
#include "common/state.wgsl"

@group(0) @binding(18) var<uniform> wanted: NeighbourSum;

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    var total = neighbour_sum(wanted);
    if task.resumes != 0u {
        total = add(total, load_state(wanted.state_at));
    }
    store_state(wanted.state_at, total);
    finish(place);
}
