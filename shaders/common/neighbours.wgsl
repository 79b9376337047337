// Σⱼwᵢⱼ(vᵢ − vⱼ) over an agent's neighbours in one page, for one vector v of a program's message.

#include "common/team.wgsl"

// The fields are explained in `uniforms.rs`.
struct NeighbourSum {
    message_len: u32,
    message_at: u32,
    is_weighted: u32,
    partials_len: u32,
    partial_at: u32,
    state_at: u32,
}

// An entry of a list is two words: the neighbour, and the reciprocal of its Metropolis weight.
@group(0) @binding(17) var<storage, read> edges: array<u32>;
// The messages of that page.
@group(0) @binding(11) var<storage, read> peers: array<real>;
@group(0) @binding(12) var<storage, read_write> partials: array<real>;
#if !PASS
// Those of the agent's own page.
@group(0) @binding(3) var<storage, read> messages: array<real>;
#endif

fn own_vector(sum: NeighbourSum) -> Vector {
    let at = (task.first + agent) * sum.message_len + sum.message_at;
    var v: Vector;
#if PASS
    @unroll for k in 0..OWN { v[k] = peers[at + coordinate(k)]; }
#else
    @unroll for k in 0..OWN { v[k] = messages[at + coordinate(k)]; }
#endif
    return v;
}

// The sum over the entries from word `start` up to word `end`.
fn sum_over(sum: NeighbourSum, start: u32, end: u32) -> Vector {
    let own = own_vector(sum);
    var total: Vector;
    for (var at = start; at < end; at += 2u) {
        let entry = edges[at];
        if entry < PARTIAL {
            let weight = select(real(1), real(1) / real(edges[at + 1u]), sum.is_weighted != 0u);
            let other = entry * sum.message_len + sum.message_at;
            @unroll for k in 0..OWN { total[k] += weight * (own[k] - peers[other + coordinate(k)]); }
        } else {
            // A hub lists the sums that `mix_hubs` has left for it.
            let partial = (entry - PARTIAL) * sum.partials_len + sum.partial_at;
            @unroll for k in 0..OWN { total[k] += partials[partial + coordinate(k)]; }
        }
    }
    return total;
}

fn neighbour_sum(sum: NeighbourSum) -> Vector {
    var total: Vector;
    if live {
        // `edges` starts with the agents' offsets into itself.
        total = sum_over(sum, edges[agent], edges[agent + 1u]);
    }
    return total;
}
