// A block of rows, cut into chunks that each belong to one agent and have a slot for their sums.

#include "rows/data.wgsl"

struct Chunk {
    agent: u32,
    first_row: u32,
    rows: u32,
    slot: u32,
}

@group(0) @binding(8) var<storage, read> chunks: array<Chunk>;
// SLOT numbers a slot: a gradient and, for Newton, a Hessian by columns.
@group(0) @binding(9) var<storage, read_write> work: array<real>;
#if WEIGHTS
// The loss's second derivative at each row. `gradient` writes it between barriers.
#if !HESSIAN
@coherent
#endif
@group(0) @binding(14) var<storage, read_write> weights: array<real>;
#endif
