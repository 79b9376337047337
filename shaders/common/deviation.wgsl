// How far an agent's iterate is from the mean of all in its buffer.

#include "common/team.wgsl"

// Records that start with the iterate.
@group(0) @binding(3) var<storage, read> records: array<real>;
// What `fold` has made of them: the sums of their differences from the first record, and then that record.
@group(0) @binding(4) var<storage, read> folded: array<real>;

// The mean is taken off in those two parts, so that rounding it to f32 adds nothing to the distances.
fn deviation(j: u32) -> real {
    let x = records[interleaved(agent, j, task.width, task.interleave)];
    return (x - folded[task.width + j]) - folded[j] / real(task.count);
}
