// Takes each agent's vector from working coordinates to those of the stored rows, or a gradient back. This is how
// centring and whitening leave the rows sparse. `operands.choice` is the number of a `Map` in `uniforms.rs`.

#include "common/prelude.wgsl"
#include "common/sparse_operands.wgsl"
#include "common/whole_vector.wgsl"

@group(0) @binding(4) var<storage, read> input: array<real>;
@group(0) @binding(5) var<storage, read_write> output: array<real>;
// The offsets, which the last coordinate absorbs, or a matrix by columns.
@group(0) @binding(10) var<storage, read> table: array<real>;

@compute @workgroup_size(TEAM)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    let start = operands.input_start + agent * operands.input_stride;
    var part: real;
    if operands.choice == MAP_CENTRE {
        for (var j = lane; j < coordinates(); j += TEAM) {
            part += table[j] * input[start + j];
        }
    }
    let absorbed = workgroup_total(part);

    for (var j = lane; j < coordinates(); j += TEAM) {
        var entry = input[start + j] - select(real(0), absorbed, j == D - 1u);
        if operands.choice == MAP_CENTRE_TRANSPOSED {
            entry -= table[j] * input[start + D - 1u];
        } else if operands.choice == MAP_MATRIX {
            entry = 0.0;
            for (var k = 0u; k < rolled(D); k++) {
                entry += table[k * D + j] * input[start + k];
            }
        }
        output[agent * operands.output_stride + j] = entry;
    }
    finish(place);
}
