// A chunk of a hub's neighbour list, as `edges.rs` describes it in `edges` from `task.start` on.

struct HubChunk {
    agent: u32,
    // The words of `edges` that hold its neighbours.
    start: u32,
    end: u32,
}

fn hub_chunk(chunk: u32) -> HubChunk {
    let at = task.start + 3u * chunk;
    return HubChunk(edges[at], edges[at + 1u], edges[at + 2u]);
}
