// Sums of xᵢ − xⱼ over an agent's neighbours in one page, which need not be its own.

#include "common/iterate.wgsl"
#include "common/schedule.wgsl"

struct Differences {
    // Over the links that are up.
    over_links_up: Vector,
    // Over those of them on which this agent updates φ. Only kept if there are draws.
    over_active_edges: Vector,
}

@group(0) @binding(8) var<storage, read> edges: array<u32>;
@group(0) @binding(11) var<storage, read> peers: array<real>;
@group(0) @binding(12) var<storage, read_write> partials: array<real>;
#if DRAWS
@group(0) @binding(13) var<storage, read> peer_tags: array<Tag>;
#endif

fn add_neighbour(sums: ptr<function, Differences>, x: Vector, peer: u32) {
#if DRAWS
    let own = tags[task.first + agent];
    let other = peer_tags[peer];
    if launch.link_failure != 0u && !link_is_up(own, other) {
        return;
    }
#endif
    var difference: Vector;
    @unroll for k in 0..OWN { difference[k] = x[k] - peers[peer * D + coordinate(k)]; }
    (*sums).over_links_up = add((*sums).over_links_up, difference);
#if DRAWS
    if select(wakes(own), activates(own, other) || activates(other, own), launch.edge_rule != 0u) {
        (*sums).over_active_edges = add((*sums).over_active_edges, difference);
    }
#endif
}
