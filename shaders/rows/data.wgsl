// The buffer that has the rows. A row is D features and then its target, and a *quad* is four numbers that one load brings.

#include "common/prelude.wgsl"

#if DATA_IN_QUADS
@group(0) @binding(7) var<storage, read> data: array<vec4<real>>;

fn number_at(at: u32) -> real {
    return data[at / 4u][at % 4u];
}
#else
@group(0) @binding(7) var<storage, read> data: array<real>;

fn number_at(at: u32) -> real {
    return data[at];
}
#endif

// Where a row starts, if the rows just follow each other.
fn row_start(record: u32) -> u32 {
    return task.rows_start + record * ROW_WIDTH;
}

// The features from 4q on of such a row. Past the last one come finite numbers that mean nothing.
fn quad_of_row(record: u32, q: u32) -> vec4<real> {
#if DATA_IN_QUADS
    return data[task.rows_start / 4u + record * (ROW_WIDTH / 4u) + q];
#else
    let at = row_start(record) + min(4u * q + vec4(0u, 1u, 2u, 3u), vec4(D));
    return vec4(data[at.x], data[at.y], data[at.z], data[at.w]);
#endif
}
