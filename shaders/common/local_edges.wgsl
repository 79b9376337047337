// Sums over an agent's neighbours in one page, under the local penalty. The kernel defines `add_to_penalty_sum`.

#include "common/local_record.wgsl"

struct EdgeSums {
    // ΣⱼPᵢⱼ(xᵢ − xⱼ) over the links that are up, and over those of them whose edges are active.
    over_links: Vector,
    over_active_edges: Vector,
    disagreement: Vector,
    // Every thread counts for itself.
    undelivered: real,
}

// A chunk of a hub's neighbours has D numbers for each of those in `partials`, and then its part of Sᵢ.
const PARTIAL_PENALTY_SUM = 4u * D;
const PARTIALS = PARTIAL_PENALTY_SUM + PACKED;

@group(0) @binding(8) var<storage, read> edges: array<u32>;
@group(0) @binding(11) var<storage, read> peers: array<real>;
@group(0) @binding(12) var<storage, read_write> partials: array<real>;

#if DRAWS
@group(0) @binding(13) var<storage, read> peer_tags: array<Tag>;
#endif

#if LINKS_FAIL
// Where the matrix lies in the sender's message that the receiver has: the twin of `has_latest_matrix`.
fn received(sender: Tag, receiver: Tag, revised_in: real) -> u32 {
    // The rounds from the revision's up to this one, counted back.
    for (var left = launch.round + 2u - clamp(u32(revised_in), 1u, launch.round + 1u); left > 0u; left--) {
        if woke(sender, left - 1u) && link_was_up(sender, receiver, left - 1u) {
            return PENALTY;
        }
    }
    return PREVIOUS_PENALTY;
}
#endif

// Whether Sᵢ can change in this round.
fn sums_penalties() -> bool {
#if DRAWS
    return true;
#else
    return launch.round == launch.latest_revision;
#endif
}

// Adds Pᵢⱼ(xᵢ − xⱼ), for the two matrices that start at these places.
fn add_pull(sums: ptr<function, EdgeSums>, peer: u32, matrices: vec2<u32>) {
    let own = message_start();
    let other = peer * ITERATE_STRIDE;
    var pull: Vector;
    for (var base = 0u; base < rolled(D); base += STRIDE) {
        @unroll for u in 0..STRIDE {
            let c = min(base + u, D - 1u);
            let half_difference = select(0.0, 0.5 * (iterates[own + c] - peers[other + c]), base + u < D);
            @unroll for k in 0..OWN {
                let at = matrices + packed(coordinate(k), c);
                pull[k] += (iterates[at.x] + peers[at.y]) * half_difference;
            }
        }
    }
    (*sums).over_links = add((*sums).over_links, pull);
#if DRAWS
    let ends = array(tags[task.first + agent], peer_tags[peer]);
    pull = scale(select(real(0), real(1), activates(ends[0], ends[1]) || activates(ends[1], ends[0])), pull);
#endif
    (*sums).over_active_edges = add((*sums).over_active_edges, pull);
    @unroll for k in 0..OWN {
        let difference = iterates[own + coordinate(k)] - peers[other + coordinate(k)];
        (*sums).disagreement[k] += difference * difference;
    }
}

fn add_neighbour(sums: ptr<function, EdgeSums>, peer: u32) {
    let messages = vec2(message_start(), peer * ITERATE_STRIDE);
    let latest = messages.x + PENALTY;
    var matrices = messages + PENALTY;
    var is_up = true;
#if LINKS_FAIL
    let own = tags[task.first + agent];
    let other = peer_tags[peer];
    matrices.x = messages.x + received(own, other, iterates[messages.x + REVISED_IN]);
    matrices.y = messages.y + received(other, own, peers[messages.y + REVISED_IN]);
    (*sums).undelivered += select(real(0), real(1), matrices.x != latest && iterates[latest] != 0.0);
    is_up = link_is_up(own, other);
#endif
    if iterates[matrices.x] == 0.0 || peers[matrices.y] == 0.0 {
        return;
    }
    if is_up {
        add_pull(sums, peer, matrices);
    }
    if sums_penalties() {
        for (var entry = lane; entry < PACKED; entry += TEAM) {
            add_to_penalty_sum(entry, 0.5 * (iterates[matrices.x + entry] + peers[matrices.y + entry]) - iterates[latest + entry]);
        }
    }
}
