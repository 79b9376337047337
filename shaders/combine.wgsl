// Adds the sums of an agent's further chunks to those of its first, in a fixed order: the first
// `task.width` numbers of each slot.

#include "common/prelude.wgsl"
#include "common/cascade.wgsl"
#include "common/schedule.wgsl"

// The slots from `first` up to `end` belong to this agent.
struct Surplus {
    agent: u32,
    first: u32,
    end: u32,
}

@group(0) @binding(8) var<storage, read> surpluses: array<Surplus>;
@group(0) @binding(9) var<storage, read_write> work: array<real>;

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let index = group_index(place) * THREADS + place.thread;
    if index < task.count {
        let surplus = surpluses[index / task.width];
        let entry = index % task.width;
        if is_awake(surplus.agent) {
            var sum: Cascade;
            for (var slot = surplus.first; slot < surplus.end; slot++) {
                sum = cascade_add(sum, vec4(work[slot * SLOT + entry]));
            }
            work[surplus.agent * SLOT + entry] += cascade_total(sum).x;
        }
    }
    finish(place);
}
