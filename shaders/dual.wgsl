// The dual step over a shard's edges into one page, where `primal` does not take it.

#include "common/prelude.wgsl"
#include "common/dual_step.wgsl"
#include "common/iterate.wgsl"

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    if live {
        // The step for a further page changes nothing for an agent with no edge into it.
        if task.resumes == 0u || edges[agent] < edges[agent + 1u] {
            store_duals(dual_step(differences(load_iterate())));
        }
    }
    finish(place);
}
