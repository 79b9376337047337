// A symmetric matrix is packed: its lower triangle, row by row.
fn packed_len(order: u32) -> u32 {
    return order * (order + 1u) / 2u;
}

fn packed(i: u32, j: u32) -> u32 {
    return packed_len(max(i, j)) + min(i, j);
}
