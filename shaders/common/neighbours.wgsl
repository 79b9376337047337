// A sum of `network/mixing.rs` over an agent's neighbours in one page, for one vector v of a program's message.

#include "common/peers.wgsl"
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

@group(0) @binding(12) var<storage, read_write> partials: array<real>;
#if !PASS
// Those of the agent's own page.
@group(0) @binding(3) var<storage, read> messages: array<real>;
#endif

fn own_vector(sum: NeighbourSum) -> Heard {
    let at = (task.first + agent) * sum.message_len + sum.message_at;
#if PASS
    return hear(at);
#else
    var v: Heard;
    @unroll for k in 0..HEARD { v[k] = messages[at + heard_coordinate(k)]; }
    return v;
#endif
}

// The sum over this thread's entries from word `start` up to word `end`.
fn sum_over(sum: NeighbourSum, start: u32, end: u32) -> Heard {
    let own = own_vector(sum);
    var total: Heard;
#if LINKS_FAIL
    let id = own_id();
#endif
#if DIRECTED
    // The arcs that go out, less those that come in.
    var surplus = 0;
#endif
    for (var at = start + first_own_neighbour() * ENTRY_WORDS; at < end; at += NEIGHBOURS_AT_ONCE * ENTRY_WORDS) {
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
            let weight = select(real(1), real(1) / real(denominator(at)), sum.weights == METROPOLIS);
#endif
            let other = hear(entry * sum.message_len + sum.message_at);
            @unroll for k in 0..HEARD { total[k] += weight * (own[k] - other[k]); }
        } else {
            // A hub lists the sums that `mix_hubs` has left for it.
            let partial = (entry - PARTIAL) * sum.partials_len + sum.partial_at;
            @unroll for k in 0..HEARD { total[k] += partials[partial + heard_coordinate(k)]; }
        }
    }
#if DIRECTED
    if sum.weights == NET_OUTFLOW {
        @unroll for k in 0..HEARD { total[k] += real(surplus) * own[k]; }
    }
#endif
    return total;
}

fn neighbour_sum(sum: NeighbourSum) -> Vector {
    var total: Heard;
    if live {
        total = sum_over(sum, edges[agent] + HEADER_WORDS, edges[agent + 1u]);
    }
    return over_all_neighbours(total);
}
