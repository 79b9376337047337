// Adds the sums of an agent's further chunks to those of its first, in a fixed order: the first
// `task.width` numbers of each slot.

#include "common/prelude.wgsl"
#include "common/schedule.wgsl"

// The slots from `first` up to `end` belong to this agent.
struct Surplus {
    agent: u32,
    first: u32,
    end: u32,
}

@group(0) @binding(8) var<storage, read> surpluses: array<Surplus>;
@group(0) @binding(9) var<storage, read_write> work: array<real>;

// Slots are summed in runs of so many. One running sum over hundreds of them would lose a digit.
const RUN = 16u;

fn sum_of_slots(surplus: Surplus, entry: u32) -> real {
    var sum: real;
    for (var first = surplus.first; first < surplus.end; first += RUN) {
        var of_run = real();
        for (var slot = first; slot < min(first + RUN, surplus.end); slot++) {
            of_run += work[slot * SLOT + entry];
        }
        sum += of_run;
    }
    return sum;
}

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let index = group_index(place) * THREADS + place.thread;
    if index < task.count {
        let surplus = surpluses[index / task.width];
        let entry = index % task.width;
        if is_awake(surplus.agent) {
            work[surplus.agent * SLOT + entry] += sum_of_slots(surplus, entry);
        }
    }
    finish(place);
}
