// Counts how often each row is in its agent's minibatch. `weigh` clears the counts.

#include "common/prelude.wgsl"
#include "common/program_round.wgsl"

// Each agent's first row, and how many it has.
@group(0) @binding(8) var<storage, read> lists: array<vec2<u32>>;
@group(0) @binding(7) var<storage, read_write> times_drawn: array<atomic<u32>>;

@compute @workgroup_size(TEAM)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    if live && lists[agent].y > 0u {
        let key = batch_key();
        for (var number = lane; number < MINIBATCH_ROWS; number += TEAM) {
            atomicAdd(&times_drawn[lists[agent].x + hash(key, number) % lists[agent].y], 1u);
        }
    }
    finish(place);
}
