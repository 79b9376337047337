// BFGS on the model B of H⁻¹, stored by bands.

#include "common/secant.wgsl"
#include "common/symmetric.wgsl"

fn secant_direction(pair: Pair, h: Vector, ceiling: real) -> Vector {
    // B⁺ = B + swᵀ + wsᵀ, so B⁺h follows from Bq and Bh, and one pass over B gives both.
    let products = symmetric_products(true, pair.q, h);
    let bq = products[0];
    let bh = products[1];
    let sums = team_sum(vec4(
        partial_dot(pair.q, bq), partial_dot(bq, h), partial_dot(pair.s, h), partial_dot(h, bh),
    ));
    var direction = bh;
    var descent = sums.w;
    var w: Vector;
    if pair.trusted {
        let rho = 1.0 / pair.curvature;
        let along = 0.5 * (1.0 + rho * sums.x);
        w = scale(rho, subtract(scale(along, pair.s), bq));
        let wh = rho * (along * sums.z - sums.y);
        direction = axpy(wh, pair.s, axpy(sums.z, w, bh));
        descent += 2.0 * wh * sums.z;
    }
    // Rounding has cost the model its definiteness.
    let lost = live && descent < 0.0;
    if lost {
        direction = scale(1.0 / ceiling, h);
    }

#if THREAD
    if pair.trusted {
        @unroll for at in 0..PACKED {
            const i = at % D;
            const j = (i + at / D) % D;
            state[state_at(MODEL + at)] += pair.s[i] * w[j] + w[i] * pair.s[j];
        }
    }
#else
    post_vector(0u, pair.s);
    post_vector(D, w);
    storageBarrier();
    workgroupBarrier();
    if pair.trusted && !lost {
        for (var b = 0u; b < BANDS; b++) {
            @unroll for k in 0..OWN {
                let at = b * D + coordinate(k);
                let j = wrapped(coordinate(k), b);
                if holds(k) && at < TRIANGLE {
                    state[state_at(MODEL + at)] += pair.s[k] * peek(D + j) + w[k] * peek(j);
                }
            }
        }
    }
    workgroupBarrier();
#endif
    if lost {
        for (var at = lane; at < TRIANGLE; at += TEAM) {
            state[state_at(MODEL + at)] = select(0.0, 1.0 / ceiling, at < D);
        }
    }
    return direction;
}
