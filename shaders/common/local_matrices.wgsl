// The entries of an agent's own Hessian and of Sᵢ, and the rules that `local/step` and `local/revise` share.

#include "common/local_record.wgsl"
#include "common/state.wgsl"
#include "common/table.wgsl"
#include "common/triangle.wgsl"

#if GRAM
// Three numbers for each agent, then Aᵀb, and AᵀA by bands.
@group(0) @binding(7) var<storage, read> data: array<real>;

fn rows_hessian(i: u32, j: u32) -> real {
    let ahead = max(i, j) - min(i, j);
    let at = select((D - ahead) * D + max(i, j), ahead * D + min(i, j), 2u * ahead <= D);
    return data[agent * CONSTANTS + 3u + D + at];
}
#else
// What `gradient` and `hessian` have summed.
@group(0) @binding(14) var<storage, read> slots: array<real>;

fn rows_hessian(i: u32, j: u32) -> real {
    return slots[agent * SLOT + D + by_columns(max(i, j), min(i, j))];
}
#endif

fn own_number(field: u32) -> real {
    return state[state_at(field)];
}

// With the agent's share of ridge.
fn own_hessian(i: u32, j: u32) -> real {
    return rows_hessian(i, j) + select(0.0, 2.0 * table[RIDGE + i], i == j);
}

// An agent's first step has its own curvature on all its edges.
fn penalty_sum(i: u32, j: u32) -> real {
    if own_number(REVISIONS) == 0.0 {
        return (1.0 - RAMP_DEPTH) * table[MEAN_DEGREE] * own_hessian(i, j);
    }
    return own_number(PENALTY_SUM + packed(i, j));
}

fn is_feature(k: u32) -> bool {
    return real(k) < table[FEATURES];
}

// The twin of `Term::is_pinned_at`.
fn is_pinned_at(k: u32, value: real) -> bool {
    return (table[L1 + k] > 0.0 && value == 0.0) || value == table[LOWER_BOUND + k] || value == table[UPPER_BOUND + k];
}

// `base` to the power of the agent's number of revisions. WGSL has no `pow` in f64.
fn to_the_revisions(base: real) -> real {
    var power: real = 1.0;
    for (var n = 0u; n < min(u32(own_number(REVISIONS)), 128u); n++) {
        power *= base;
    }
    return power;
}

// The twin of that in `reference/local/revise.rs`. It takes a matrix's entries at (k, k), at
// (D − 1, k) and at (D − 1, D − 1).
fn centred(k: u32, entries: vec3<real>) -> real {
    if is_feature(D - 1u) || k == D - 1u || entries.z <= 0.0 {
        return entries.x;
    }
    return max(entries.x - entries.y * (entries.y / entries.z), 0.0);
}

fn entries_of_sum(k: u32) -> vec3<real> {
    return vec3(penalty_sum(k, k), penalty_sum(D - 1u, k), penalty_sum(D - 1u, D - 1u));
}
