// The dual step, over a shard's edges into one page. It is linear in the edges, so the steps for
// further pages add to the first one's result. Its twin is `reference/druid/dual.rs`.

#include "common/prelude.wgsl"
#include "common/edges.wgsl"
#include "common/state.wgsl"

fn dual_step() {
    // `edges` starts with the agents' offsets into itself.
    let start = edges[agent];
    let end = edges[agent + 1u];
    if task.resumes != 0u && start == end {
        return;
    }
    let x = load_iterate();
    var sums: Differences;
    for (var at = start; at < end; at++) {
        let entry = edges[at];
        if entry < PARTIAL {
            add_neighbour(&sums, x, entry);
        } else {
            // A hub lists the sums that `gather` has left for it.
            @unroll for k in 0..OWN {
                let partial = (entry - PARTIAL) * 2u * D + coordinate(k);
                sums.over_links_up[k] += partials[partial];
#if DRAWS
                sums.over_active_edges[k] += partials[partial + D];
#endif
            }
        }
    }
#if !DRAWS
    sums.over_active_edges = sums.over_links_up;
#endif

    // φ⁺ = φ + α(μ_z/2) Σ (x⁺ − xⱼ⁺), over the edges that are active.
    let alpha = settings.relaxation;
    store_state(PHI, axpy(0.5 * alpha * settings.mu_z, sums.over_active_edges, load_state(PHI)));
    // zⱼ⁺ = α(x⁺ + xⱼ⁺)/2 + (1 − α)zⱼ, summed over the neighbours.
    var gap = scale(0.5 * alpha, sums.over_links_up);
    let kept = select(1.0 - alpha, 1.0, task.resumes != 0u);
    if kept != 0.0 {
        gap = axpy(kept, load_state(GAP), gap);
    }
    store_state(GAP, gap);
}

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    if live {
        dual_step();
    }
    finish(place);
}
