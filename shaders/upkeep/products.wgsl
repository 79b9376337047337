// For each slot of rows, Σ w·aaᵀ over the first fields of their records, packed. A thread sums a tile
// of 4 × 4.

#include "common/lists.wgsl"
#include "common/cascade.wgsl"

@group(0) @binding(5) var<storage, read_write> output: array<real>;

fn four_fields(record: u32, fields: vec4<u32>) -> vec4<real> {
    var values: vec4<real>;
    @unroll for c in 0..4 { values[c] = input[locate(operands.input, record, min(fields[c], operands.length - 1u))]; }
    return values;
}

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let index = thread_index(place);
    if index < task.count {
        let order = operands.length;
        let side = (order + 3u) / 4u;
        let slot = index / packed_len(side);
        let tile = entry_by_bands(index % packed_len(side), side);
        let down = 4u * max(tile.x, tile.y) + vec4(0u, 1u, 2u, 3u);
        let across = 4u * min(tile.x, tile.y) + vec4(0u, 1u, 2u, 3u);
        let agents = agents_of(slot);
        var sums: array<Cascade, 4>;
        for (var agent = agents.x; agent < agents.y; agent++) {
            let rows = rows_of(agent, slot);
            for (var row = 0u; row < rows.count; row++) {
                let record = record_of(rows, row);
                let weighted = four_fields(record, down) * terms[record].w;
                let others = four_fields(record, across);
                @unroll for c in 0..4 { sums[c] = cascade_add(sums[c], weighted * others[c]); }
            }
        }
        @unroll for c in 0..4 {
            let column = cascade_total(sums[c]);
            @unroll for i in 0..4 {
                if down[i] < order && across[c] <= down[i] {
                    output[slot * packed_len(order) + packed(down[i], across[c])] = column[i];
                }
            }
        }
    }
    finish(place);
}
