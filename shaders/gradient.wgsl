// The gradient over each chunk of rows, in the split layout.

#include "common/prelude.wgsl"
#include "common/iterate.wgsl"
#include "common/schedule.wgsl"
#include "rows/chunks.wgsl"
#include "rows/gradient_team.wgsl"

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    let index = join(place);
    let chunk = chunks[min(index, task.count - 1u)];
    agent = chunk.agent;
    live = index < task.count && is_awake(agent);
    let gradient = gradient_of_rows(load_iterate(), chunk.first_row, select(0u, chunk.rows, live));
    @unroll for k in 0..OWN { if live && holds(k) { work[chunk.slot * SLOT + coordinate(k)] = gradient[k]; } }
    finish(place);
}
