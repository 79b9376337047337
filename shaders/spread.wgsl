// Each agent's two squared distances from a centre, for `fold` to add up.

#include "common/prelude.wgsl"
#include "common/table.wgsl"

// The centre comes in two parts, so that rounding it to f32 adds nothing to the distances.
const CENTRE = 0u;
const CENTRE_REST = D;
const UNITS = 2u * D;

// Records that start with the iterate.
@group(0) @binding(3) var<storage, read> records: array<real>;
@group(0) @binding(9) var<storage, read_write> distances: array<vec2<real>>;

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    var x: Vector;
    if live {
        @unroll for k in 0..OWN { x[k] = records[interleaved(agent, coordinate(k), task.width, task.interleave)]; }
    }
    let offset = subtract(subtract(x, table_vector(CENTRE)), table_vector(CENTRE_REST));
    var in_units = offset;
    if task.has_units != 0u {
        in_units = table_product(UNITS, offset);
    }
    let sums = team_sum(vec4(partial_dot(offset, offset), partial_dot(in_units, in_units), 0.0, 0.0));
    if live && lane == 0u {
        distances[agent] = sums.xy;
    }
    finish(place);
}
