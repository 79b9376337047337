// Each agent's squared distance from the mean, in working coordinates and in the file's, for `fold` to add up.
// The table is the matrix between the two.

#include "common/prelude.wgsl"
#include "common/deviation.wgsl"
#include "common/table.wgsl"

@group(0) @binding(9) var<storage, read_write> distances: array<vec2<real>>;

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    var offset: Vector;
    if live {
        @unroll for k in 0..OWN { offset[k] = deviation(coordinate(k)); }
    }
    var in_units = offset;
    if task.has_units != 0u {
        in_units = table_product(0u, offset);
    }
    let sums = team_sum(vec4(partial_dot(offset, offset), partial_dot(in_units, in_units), 0.0, 0.0));
    if live && lane == 0u {
        distances[agent] = sums.xy;
    }
    finish(place);
}
