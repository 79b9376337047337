// A shard's edges into one page, as a program has them. The buffer starts with the agents' offsets into itself.
//
// If the job draws, an agent's list starts with its own number in the user's graph. Then come ENTRY_WORDS words for each
// neighbour: its place in the page; the reciprocal of the Metropolis weight or, on a directed graph, the link's
// direction; and, if links fail, its number in the user's graph. If the graph is REGULAR, there is only the place.
@group(0) @binding(17) var<storage, read> edges: array<u32>;

// That of the Metropolis weight, for the entry that starts at this word.
fn denominator(at: u32) -> u32 {
#if REGULAR
    return COMMON_DENOMINATOR;
#else
    return edges[at + 1u];
#endif
}
