// Rows in the input's records, with each agent's list of them and each row's terms from `weigh`.
//
// A sum over rows goes into *slots*. A slot takes the rows of `operands.group` agents or, where
// lists are long, one of the `operands.parts` equal parts of them.

#include "common/operands.wgsl"

@group(0) @binding(4) var<storage, read> input: array<real>;
// The record of an agent's first row, and how many it has.
@group(0) @binding(6) var<storage, read> lists: array<vec2<u32>>;
@group(0) @binding(7) var<storage, read> terms: array<vec4<real>>;

// The agents of a slot, from the first up to the second.
fn agents_of(slot: u32) -> vec2<u32> {
    let first = slot / operands.parts * operands.group;
    return vec2(first, min(first + operands.group, operands.items));
}

// Some rows of a list: so many, after those that it skips.
struct Rows {
    first_record: u32,
    skipped: u32,
    count: u32,
}

// Those of an agent's rows that are in a slot.
fn rows_of(agent: u32, slot: u32) -> Rows {
    let list = lists[task.start + agent];
    let most = (list.y + operands.parts - 1u) / operands.parts;
    let before = min(slot % operands.parts * most, list.y);
    return Rows(list.x, before, min(most, list.y - before));
}

fn record_of(rows: Rows, row: u32) -> u32 {
    let r = rows.skipped + row;
    return rows.first_record + r / operands.input.lanes * operands.input.interleave + r % operands.input.lanes;
}
