// `spread` for vectors of any length, whose units are a scaling.

#include "common/prelude.wgsl"
#include "common/deviation.wgsl"
#include "common/whole_vector.wgsl"

// The table has the two vectors of `Units::Scaling`.
const FACTORS = 0u;
const ABSORBED = D;

@group(0) @binding(9) var<storage, read_write> distances: array<vec2<real>>;
@group(0) @binding(10) var<storage, read> table: array<real>;

@compute @workgroup_size(TEAM)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    // The squares in working coordinates, those in the file's but for the last, and that last coordinate.
    var part: vec4<real>;
    for (var j = lane; j < coordinates(); j += TEAM) {
        let offset = deviation(j);
        var scaled = offset;
        if task.has_units != 0u {
            scaled *= table[FACTORS + j];
            part.z -= offset * table[ABSORBED + j];
        }
        part += select(vec4(offset * offset, scaled * scaled, 0.0, 0.0), vec4(offset * offset, 0.0, scaled, 0.0), j == D - 1u);
    }
    let sums = workgroup_sum(part);
    if live && lane == 0u {
        distances[agent] = vec2(sums.x, sums.y + sums.z * sums.z);
    }
    finish(place);
}
