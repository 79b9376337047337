// M(v − m) for the vector v in each record.

#include "common/operands.wgsl"

@group(0) @binding(4) var<storage, read> input: array<real>;
@group(0) @binding(5) var<storage, read_write> output: array<real>;
// m, then M by columns.
@group(0) @binding(10) var<storage, read> table: array<real>;

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let at = record_and_field(thread_index(place));
    if at.x < operands.items {
        let d = operands.length;
        var sum: real;
        for (var j = 0u; j < d; j++) {
            sum += table[(j + 1u) * d + at.y] * (input[locate(operands.input, at.x, j)] - table[j]);
        }
        output[locate(operands.output, at.x, at.y)] = sum;
    }
    finish(place);
}
