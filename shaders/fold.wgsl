// One level of a sum over records: FAN records become one, in a fixed order.
//
// Near consensus the agents' values are nearly equal, and their differences from the first are
// exact. So a centred level sums those differences, and every level hands that first record on,
// after its sums, for the host to add back in f64.

#include "common/prelude.wgsl"

@group(0) @binding(7) var<storage, read> records: array<real>;
@group(0) @binding(9) var<storage, read_write> folded: array<real>;

fn field_of(record: u32, field: u32) -> real {
    return records[interleaved(record, field, task.width, task.interleave)];
}

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let index = group_index(place) * THREADS + place.thread;
    let outputs = (task.count + FAN - 1u) / FAN;
    let output = index / task.width;
    let field = index % task.width;
    if output < outputs {
        let first = field_of(select(task.count, 0u, task.level == 0u), field);
        let centre = select(0.0, first, task.centred != 0u);
        var sum: real;
        // Neighbouring threads take neighbouring records.
        for (var record = output; record < task.count; record += outputs) {
            sum += field_of(record, field) - centre;
        }
        folded[index] = sum;
        if output == 0u {
            folded[outputs * task.width + field] = first;
        }
    }
    finish(place);
}
