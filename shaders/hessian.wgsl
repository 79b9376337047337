// The Hessian over each chunk of rows, in the split layout. A thread sums one 4 × 4 tile in
// registers, which takes nine loads for sixteen products.

#include "common/prelude.wgsl"
#include "common/chunks.wgsl"
#include "common/schedule.wgsl"
#include "common/triangle.wgsl"

const SIDE = (D + 3u) / 4u;
const TILES = SIDE * (SIDE + 1u) / 2u;

fn four_features(row: u32, first: u32) -> vec4<real> {
    let at = row * (D + 1u) + min(first + vec4(0u, 1u, 2u, 3u), vec4(D - 1u));
    return vec4(data[at.x], data[at.y], data[at.z], data[at.w]);
}

fn sum_tile(chunk: Chunk, tile: u32) {
    // The tiles are numbered by bands.
    let one = tile % SIDE;
    let other = (one + tile / SIDE) % SIDE;
    let top = 4u * max(one, other);
    let left = 4u * min(one, other);
    var sums: array<vec4<real>, 4>;
    for (var row = chunk.first_row; row < chunk.first_row + chunk.rows; row++) {
        let down = four_features(row, top) * weights[row];
        let across = four_features(row, left);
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
