// The prox in the norm of the curvature penalty. Its twin is `reference/druid/anchor.rs`.
//
// An agent whose input lies in the origin's piece needs two products with shared matrices. Any
// other follows the solution from the origin, and pivots its own copy of the tableau at each
// boundary. A copy is a quarter of the size that the host's product form may reach, and a pivot
// on it is one parallel step.

#include "common/anchors.wgsl"
#include "common/path.wgsl"

// The table, as `pack/prox.rs` writes it.
const ORIGIN = 0u;
const XI = D;
const THETA = 2u * D;
const VARYING = 3u * D;
const SEGMENTS = 4u * D;
const STAIRS = 5u * D;
const GAIN = 17u * D;
const TABLEAU = GAIN + D * D;
const ROOT = TABLEAU + D * D;
const MOST_PIVOTS = ROOT + D * D;

// Most agents need no pivot, and so no copy of the tableau.
fn prepare_pivot(j: u32, earlier_pivots: u32) {
    if earlier_pivots > 0u {
        return;
    }
#if THREAD
    // As j < D, this adds nothing. It keeps a compiler from passing the whole tableau through its few scalar registers.
    @unroll for c in 0..D { columns[c] = table_vector(TABLEAU + c * D + j / D); }
#else
    for (var c = 0u; c < rolled(D); c++) {
        @unroll for k in 0..OWN {
            if holds(k) { set_own_entry(coordinate(k), c, table[TABLEAU + c * D + coordinate(k)]); }
        }
    }
#endif
}

fn prox(v: Vector) -> Vector {
    remaining = table_product(GAIN, subtract(v, table_vector(ORIGIN)));
    varying_now = table_vector(VARYING);
    @unroll for k in 0..OWN { segments[k] = u32(table[SEGMENTS + coordinate(k)]); }
    let xi = follow_path();
    return add(table_vector(THETA), table_product(ROOT, subtract(xi, table_vector(XI))));
}

// The whole workgroup calls this. Reading the anchor twice, from cache, leaves its registers to the pivots.
fn anchor_step(x: Vector) {
    let theta = prox(prox_input(load_anchor(), x));
    store_anchor(load_anchor(), x, theta);
}
