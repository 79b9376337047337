// DRUID's dual step, over an agent's edges into one page. It is linear in the edges, so the steps for further pages add
// to the first one's result. Its twin is `reference/druid/dual.rs`.

#include "common/duals.wgsl"
#include "common/edges.wgsl"

// `edges` starts with the agents' offsets into itself.
fn differences(x: Heard) -> Differences {
    var sums: Differences;
    let end = edges[agent + 1u];
    for (var at = edges[agent] + first_own_neighbour(); at < end; at += NEIGHBOURS_AT_ONCE) {
        let entry = edges[at];
        if entry < PARTIAL {
            add_neighbour(&sums, x, entry);
        } else {
            // A hub lists the sums that `gather` has left for it.
            @unroll for k in 0..HEARD {
                let partial = (entry - PARTIAL) * 2u * D + heard_coordinate(k);
                sums.over_links_up[k] += partials[partial];
#if DRAWS
                sums.over_active_edges[k] += partials[partial + D];
#endif
            }
        }
    }
    return sums;
}

fn dual_step(sums: Differences) -> Duals {
    let over_links_up = over_all_neighbours(sums.over_links_up);
#if DRAWS
    let over_active_edges = over_all_neighbours(sums.over_active_edges);
#else
    let over_active_edges = over_links_up;
#endif
    // φ⁺ = φ + α(μ_z/2) Σ (x⁺ − xⱼ⁺), over the edges that are active.
    let alpha = settings.relaxation;
    let phi = axpy(0.5 * alpha * settings.mu_z, over_active_edges, load_state(PHI));
    // zⱼ⁺ = α(x⁺ + xⱼ⁺)/2 + (1 − α)zⱼ, summed over the neighbours.
    var gap = scale(0.5 * alpha, over_links_up);
    let kept = select(1.0 - alpha, 1.0, task.resumes != 0u);
    if kept != 0.0 {
        gap = axpy(kept, load_state(GAP), gap);
    }
    return Duals(phi, gap);
}
