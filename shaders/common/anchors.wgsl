// θ and λ: a record for every agent of the shard, or for its one anchor.

#include "common/team.wgsl"

struct Anchor {
    theta: Vector,
    lambda: Vector,
}

@group(0) @binding(5) var<storage, read_write> anchors: array<real>;

fn is_anchor() -> bool {
    return live && (task.anchor == EVERY_AGENT || task.anchor == agent);
}

fn anchor_at(field: u32) -> u32 {
    return interleaved(select(0u, agent, task.anchor == EVERY_AGENT), field, 2u * D, INTERLEAVE);
}

fn load_anchor() -> Anchor {
    var anchor: Anchor;
    if is_anchor() {
        @unroll for k in 0..OWN {
            if holds(k) {
                anchor.theta[k] = anchors[anchor_at(coordinate(k))];
                anchor.lambda[k] = anchors[anchor_at(D + coordinate(k))];
            }
        }
    }
    return anchor;
}

// x̂ + λ/μ_θ with x̂ = αx⁺ + (1 − α)θ: the point whose prox is θ⁺.
fn prox_input(anchor: Anchor, x: Vector) -> Vector {
    let relaxed = axpy(settings.relaxation, x, scale(1.0 - settings.relaxation, anchor.theta));
    return axpy(1.0 / settings.mu_theta, anchor.lambda, relaxed);
}

// λ⁺ = λ + μ_θ(x̂ − θ⁺), with the differences taken first, since they vanish at the optimum.
fn store_anchor(old: Anchor, x: Vector, theta: Vector) {
    let alpha = settings.relaxation;
    let residual = axpy(alpha, subtract(x, theta), scale(1.0 - alpha, subtract(old.theta, theta)));
    let lambda = axpy(settings.mu_theta, residual, old.lambda);
    if is_anchor() {
        @unroll for k in 0..OWN {
            if holds(k) {
                anchors[anchor_at(coordinate(k))] = theta[k];
                anchors[anchor_at(D + coordinate(k))] = lambda[k];
            }
        }
    }
}
