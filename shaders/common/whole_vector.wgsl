// For a kernel that sums over whole vectors, however long. A workgroup is one team, whose threads step through the
// coordinates together: `for (var j = lane; j < coordinates(); j += TEAM)`.

#include "common/team.wgsl"

// A sum over the team is taken in this many parts first.
const SUBTOTALS = 16u;

var<workgroup> parts: array<vec4<real>, TEAM>;
var<workgroup> subtotals: array<vec4<real>, SUBTOTALS>;

// None for a team without work, which must still reach every barrier.
fn coordinates() -> u32 {
    return select(0u, D, live);
}

// Four sums at once. Every thread adds in one order, so all take the same branches.
fn workgroup_sum(part: vec4<real>) -> vec4<real> {
    parts[lane] = part;
    workgroupBarrier();
    if lane < SUBTOTALS {
        var subtotal: vec4<real>;
        @unroll for k in 0..TEAM / 16 { subtotal += parts[lane + k * SUBTOTALS]; }
        subtotals[lane] = subtotal;
    }
    workgroupBarrier();
    var sum: vec4<real>;
    @unroll for k in 0..16 { sum += subtotals[k]; }
    return sum;
}

fn workgroup_total(part: real) -> real {
    return workgroup_sum(vec4(part, 0.0, 0.0, 0.0)).x;
}
