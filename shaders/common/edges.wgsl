// Sums of xᵢ − xⱼ over an agent's neighbours in one page, which need not be its own.

#include "common/peers.wgsl"
#include "common/schedule.wgsl"

struct Differences {
    // Over the links that are up.
    over_links_up: Heard,
    // Over those of them on which this agent updates φ. Only kept if there are draws.
    over_active_edges: Heard,
}

@group(0) @binding(17) var<storage, read> edges: array<u32>;
@group(0) @binding(12) var<storage, read_write> partials: array<real>;
#if DRAWS
@group(0) @binding(13) var<storage, read> peer_tags: array<Tag>;
#endif

fn add_neighbour(sums: ptr<function, Differences>, x: Heard, peer: u32) {
#if DRAWS
    let own = tags[task.first + agent];
    let other = peer_tags[peer];
    if launch.link_failure != 0u && !link_is_up(own, other) {
        return;
    }
#endif
    let heard = hear(peer * ITERATE_STRIDE);
    @unroll for k in 0..HEARD { (*sums).over_links_up[k] += x[k] - heard[k]; }
#if DRAWS
    if select(wakes(own), activates(own, other) || activates(other, own), launch.edge_rule != 0u) {
        @unroll for k in 0..HEARD { (*sums).over_active_edges[k] += x[k] - heard[k]; }
    }
#endif
}
