// The hash behind every draw: the twin of that in `network/schedule.rs`.

fn scramble(input: u32) -> u32 {
    var x = (input ^ (input >> 16u)) * 0x7feb352du;
    x = (x ^ (x >> 15u)) * 0x846ca68bu;
    return x ^ (x >> 16u);
}

// Under one key, no two items have the same hash.
fn hash(key: u32, item: u32) -> u32 {
    return scramble(scramble(item) + key);
}

// It has 24 bits.
fn draw(key: u32, item: u32) -> u32 {
    return hash(key, item) >> 8u;
}

// For the link between the agents with these numbers. `seed` has the round added.
fn link_draw(seed: u32, a: u32, b: u32) -> u32 {
    return draw(scramble(scramble(seed) ^ min(a, b)), max(a, b));
}
