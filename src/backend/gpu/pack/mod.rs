//! Lays a job's data out as the kernels read it. Nothing here touches a device.

pub(super) mod chunks;
pub(super) mod hubs;
pub(super) mod prox;
pub(super) mod rows;
pub(super) mod sparse;
pub(super) mod state;

/// The row and column of each entry of a symmetric matrix that is stored by bands, in order.
/// `common/triangle.wgsl` explains the form.
fn bands(d: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..d * (d + 1) / 2).map(move |at| (at % d, (at % d + at / d) % d))
}
