// For each chunk of rows and each fraction of the step, the sum over rows in `reference/local/search.rs`. A team
// shares out the chunk's rows. `combine` adds up an agent's chunks, and `local/advance` picks the fraction.

#include "common/prelude.wgsl"
#include "rows/chunks.wgsl"
#include "common/local_record.wgsl"
#include "common/loss.wgsl"
#include "common/table.wgsl"

@group(0) @binding(15) var<storage, read> steps: array<real>;

// For the first four of the FRACTIONS, and for the last four.
var<private> early: vec4<real>;
var<private> late: vec4<real>;

fn add_row(first: u32) {
    var margin: real;
    var change: real;
    for (var j = 0u; j < rolled(D); j++) {
        let x = iterates[message_start() + j];
        margin += number_at(first + j) * x;
        change += number_at(first + j) * (steps[agent * STEP_LEN + GOAL + j] - x);
    }
    let y = number_at(first + D);
    let derivatives = loss_derivatives(margin, y);
    for (var f = 0u; f < rolled(FRACTIONS); f++) {
        let slope = loss_derivatives(margin + table[STEP_FRACTION + f] * change, y).x;
        let excess = vec4((slope - derivatives.x - derivatives.y * change) * change);
        early += select(vec4<real>(), excess, vec4(0u, 1u, 2u, 3u) == vec4(f));
        late += select(vec4<real>(), excess, vec4(4u, 5u, 6u, 7u) == vec4(f));
    }
}

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    let index = join(place);
    let chunk = chunks[min(index, task.count - 1u)];
    agent = chunk.agent;
    live = index < task.count && is_awake(agent);
    if live && steps[agent * STEP_LEN + NEEDS_SEARCH] != 0.0 {
        for (var r = lane; r < chunk.rows; r += TEAM) {
            add_row(row_start(chunk.first_row + r));
        }
    }
    let sums = array(team_sum(early), team_sum(late));
    if live && lane == 0u {
        @unroll for f in 0..FRACTIONS { work[chunk.slot * SLOT + f] = sums[f / 4u][f % 4u]; }
    }
    finish(place);
}
