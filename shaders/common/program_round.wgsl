// What a program's agents draw in a round.

#include "common/team.wgsl"

// 1 while a kernel works on the end of the previous round.
var<private> rounds_ago: u32;

#if AGENT_IDS
#include "common/hash.wgsl"
#include "common/edge_lists.wgsl"

// The agent's number in the user's graph.
fn own_id() -> u32 {
    return edges[edges[select(0u, agent, live)]];
}

fn is_link_up(own: u32, other: u32) -> bool {
    return link_draw(launch.link_seed - rounds_ago, own, other) >= launch.link_failure;
}

fn batch_key() -> u32 {
    return hash(scramble(launch.batch_seed - rounds_ago), own_id());
}

// For the compression with this number in the round.
fn compression_key(number: u32) -> u32 {
    return hash(hash(scramble(launch.compression_seed - rounds_ago), own_id()), number);
}
#endif
