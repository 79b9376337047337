// For each slot of rows: the gradient, then the sums of the losses, the squared slopes and the curvatures.

#include "common/lists.wgsl"
#include "common/cascade.wgsl"

@group(0) @binding(5) var<storage, read_write> output: array<real>;

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let index = thread_index(place);
    if index < task.count {
        let d = operands.length;
        let slot = index / (d + 3u);
        let field = index % (d + 3u);
        let agents = agents_of(slot);
        var sum: Cascade;
        for (var agent = agents.x; agent < agents.y; agent++) {
            let rows = rows_of(agent, slot);
            for (var row = 0u; row < rows.count; row++) {
                let record = record_of(rows, row);
                let term = terms[record];
                var value = select(select(term.z, term.y * term.y, field == d + 1u), term.x, field == d);
                if field < d {
                    value = term.y * input[locate(operands.input, record, field)];
                }
                sum = cascade_add(sum, vec4(value));
            }
        }
        output[index] = cascade_total(sum).x;
    }
    finish(place);
}
