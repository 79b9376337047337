// The Hessian over each chunk of rows, in the split layout. A thread sums one 4 × 4 tile in
// registers, which takes two quads and a weight for sixteen products.

#include "common/prelude.wgsl"
#include "rows/chunks.wgsl"
#include "common/schedule.wgsl"
#include "common/triangle.wgsl"

const TILES = QUADS * (QUADS + 1u) / 2u;

fn sum_tile(chunk: Chunk, tile: u32) {
    // The tiles are numbered by bands.
    let one = tile % QUADS;
    let other = (one + tile / QUADS) % QUADS;
    let top = 4u * max(one, other);
    let left = 4u * min(one, other);
    var sums: array<vec4<real>, 4>;
    for (var row = chunk.first_row; row < chunk.first_row + chunk.rows; row++) {
        let down = quad_of_row(row, top / 4u) * weights[row];
        let across = quad_of_row(row, left / 4u);
        @unroll for c in 0..4 { sums[c] += down * across[c]; }
    }
    @unroll for c in 0..4 {
        @unroll for i in 0..4 {
            if top + i < D && left + c <= top + i {
                work[chunk.slot * SLOT + D + by_columns(top + i, left + c)] = sums[c][i];
            }
        }
    }
}

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let index = group_index(place) * THREADS + place.thread;
    if index < task.count {
        let chunk = chunks[index / TILES];
        if is_awake(chunk.agent) {
            sum_tile(chunk, index % TILES);
        }
    }
    finish(place);
}
