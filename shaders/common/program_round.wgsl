// What a program's kernels know of the round, and what its agents draw in it.

#include "common/team.wgsl"

// The fields are explained in `uniforms.rs`.
struct ProgramSeeds {
    link_seed: u32,
    batch_seed: u32,
    compression_seed: u32,
    link_failure: u32,
}

struct ProgramRound {
    // The coefficients that vary with the round: those of the previous one, then those of this one.
    coefficients: array<vec4<real>, ROUND_QUADS>,
    seeds: ProgramSeeds,
}

@group(1) @binding(0) var<uniform> this_round: ProgramRound;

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
    return link_draw(this_round.seeds.link_seed - rounds_ago, own, other) >= this_round.seeds.link_failure;
}

fn batch_key() -> u32 {
    return hash(scramble(this_round.seeds.batch_seed - rounds_ago), own_id());
}

// For the compression with this number in the round.
fn compression_key(number: u32) -> u32 {
    return hash(hash(scramble(this_round.seeds.compression_seed - rounds_ago), own_id()), number);
}
#endif
