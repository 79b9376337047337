// Products with an agent's symmetric matrix, stored by bands: its constant one or its BFGS model.

#include "common/board.wgsl"
#include "common/triangle.wgsl"

fn band_entry(of_model: bool, at: u32) -> real {
    if of_model {
        return state[state_at(MODEL + at)];
    }
    return constant(MATRIX + at);
}

// Mu and Mv, in one pass over M.
fn symmetric_products(of_model: bool, u: Vector, v: Vector) -> array<Vector, 2> {
    var mu: Vector;
    var mv: Vector;
#if THREAD
    if live {
        @unroll for at in 0..PACKED {
            const i = at % D;
            const j = (i + at / D) % D;
            let entry = band_entry(of_model, at);
            mu[i] += entry * u[j];
            mv[i] += entry * v[j];
            if i != j {
                mu[j] += entry * u[i];
                mv[j] += entry * v[i];
            }
        }
    }
#else
    post_vector(0u, u);
    post_vector(D, v);
    workgroupBarrier();
    if live {
        for (var b = 0u; b < BANDS; b++) {
            @unroll for k in 0..OWN {
                let i = coordinate(k);
                let ahead = wrapped(i, b);
                let entry = band_entry(of_model, b * D + select(i, min(i, ahead), 2u * b == D));
                mu[k] += entry * peek(ahead);
                mv[k] += entry * peek(D + ahead);
            }
            // The mirror images are the same band again, from cache.
            if b != 0u && 2u * b != D {
                @unroll for k in 0..OWN {
                    let behind = wrapped(coordinate(k), D - b);
                    let entry = band_entry(of_model, b * D + behind);
                    mu[k] += entry * peek(behind);
                    mv[k] += entry * peek(D + behind);
                }
            }
        }
    }
    workgroupBarrier();
#endif
    return array(mu, mv);
}
