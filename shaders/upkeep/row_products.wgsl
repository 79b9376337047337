// For each agent SAAᵀS, packed, where S has the roots of its rows' weights. Rows that it lacks are zero.
// The choice is the number of features.

#include "common/lists.wgsl"

@group(0) @binding(5) var<storage, read_write> output: array<real>;

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let index = thread_index(place);
    if index < task.count {
        let order = operands.length;
        let agent = index / packed_len(order);
        let entry = entry_by_bands(index % packed_len(order), order);
        let rows = rows_of(agent, 0u);
        var sum: real;
        if max(entry.x, entry.y) < rows.count {
            let one = record_of(rows, entry.x);
            let other = record_of(rows, entry.y);
            for (var j = 0u; j < operands.choice; j++) {
                sum += input[locate(operands.input, one, j)] * input[locate(operands.input, other, j)];
            }
            sum *= sqrt(terms[one].w) * sqrt(terms[other].w);
        }
        output[agent * packed_len(order) + packed(entry.x, entry.y)] = sum;
    }
    finish(place);
}
