// A sum of `network/mixing.rs` over an agent's neighbours in one page, for one vector v of a program's message.

#include "common/team.wgsl"
#include "common/edge_lists.wgsl"
#include "common/program_round.wgsl"

// The fields are explained in `uniforms.rs`.
struct NeighbourSum {
    message_len: u32,
    message_at: u32,
    weights: u32,
    partials_len: u32,
    partial_at: u32,
    state_at: u32,
}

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
#if LINKS_FAIL
    let id = own_id();
#endif
#if DIRECTED
    // The arcs that go out, less those that come in.
    var surplus = 0;
#endif
    for (var at = start; at < end; at += ENTRY_WORDS) {
        let entry = edges[at];
        if entry < PARTIAL {
#if LINKS_FAIL
            if !is_link_up(id, edges[at + 2u]) {
                continue;
            }
#endif
#if DIRECTED
            let receives = (edges[at + 1u] & INCOMING) != 0u;
            surplus += i32((edges[at + 1u] & OUTGOING) != 0u) - i32(receives);
            if !receives {
                continue;
            }
            let weight = real(1);
#else
            let weight = select(real(1), real(1) / real(edges[at + 1u]), sum.weights == METROPOLIS);
#endif
            let other = entry * sum.message_len + sum.message_at;
            @unroll for k in 0..OWN { total[k] += weight * (own[k] - peers[other + coordinate(k)]); }
        } else {
            // A hub lists the sums that `mix_hubs` has left for it.
            let partial = (entry - PARTIAL) * sum.partials_len + sum.partial_at;
            @unroll for k in 0..OWN { total[k] += partials[partial + coordinate(k)]; }
        }
    }
#if DIRECTED
    if sum.weights == NET_OUTFLOW {
        total = axpy(real(surplus), own, total);
    }
#endif
    return total;
}

fn neighbour_sum(sum: NeighbourSum) -> Vector {
    var total: Vector;
    if live {
        total = sum_over(sum, edges[agent] + HEADER_WORDS, edges[agent + 1u]);
    }
    return total;
}
