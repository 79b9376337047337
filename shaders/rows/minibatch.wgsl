// The rows that a gradient sums, out of an agent's `count`, and the place of the r-th among those.

#if MINIBATCH
#include "common/program_round.wgsl"

var<private> key_of_batch: u32;

fn rows_taken(count: u32) -> u32 {
    key_of_batch = batch_key();
    return select(0u, MINIBATCH_ROWS, count > 0u);
}

fn row_taken(r: u32, count: u32) -> u32 {
    return hash(key_of_batch, r) % count;
}
#else
fn rows_taken(count: u32) -> u32 {
    return count;
}

fn row_taken(r: u32, count: u32) -> u32 {
    return r;
}
#endif
