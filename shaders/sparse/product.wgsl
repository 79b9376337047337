// One level of the product of a sparse matrix with a vector: a thread for each piece of a row. `pack/sparse.rs`
// describes the form. If `operands.choice` is set, each result is multiplied by its entry of `factors`.

#include "common/prelude.wgsl"
#include "common/sparse_operands.wgsl"

struct Piece {
    start: u32,
    entries: u32,
    destination: u32,
}

@group(0) @binding(3) var<storage, read> pieces: array<Piece>;
@group(0) @binding(4) var<storage, read> columns: array<u32>;
@group(0) @binding(5) var<storage, read> values: array<real>;
@group(0) @binding(6) var<storage, read> input: array<real>;
@group(0) @binding(7) var<storage, read> factors: array<real>;
@group(0) @binding(8) var<storage, read_write> output: array<real>;
@group(0) @binding(9) var<storage, read_write> partials: array<real>;

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let index = group_index(place) * THREADS + place.thread;
    if index < task.count {
        let piece = pieces[index];
        var sum: real;
        for (var k = 0u; k < piece.entries; k++) {
            let at = piece.start + k * WARP;
            sum += values[at] * input[columns[at]];
        }
        if piece.destination >= PARTIAL {
            partials[piece.destination - PARTIAL] = sum;
        } else if operands.choice != 0u {
            output[piece.destination] = factors[piece.destination] * sum;
        } else {
            output[piece.destination] = sum;
        }
    }
    finish(place);
}
