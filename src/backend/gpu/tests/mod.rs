//! Tests of the backend as a whole. Those that compare it with the reference case by case are the
//! cross-check's, in `study/check.rs`.

mod coherence;
mod compilers;
mod contract;
mod custom;
mod programs;
mod queue;
mod secant;
mod shaders;
mod store;
mod subgroups;
mod variants;

use super::{AdapterLimits, Device, Gpu, Layout};
use crate::backend::Backend;
use crate::float::Float;

/// Whether the user has asked to skip the tests that need an adapter.
pub(crate) fn skipped() -> bool {
    std::env::var_os("DRUID_SKIP_GPU").is_some_and(|value| value == "1")
}

fn open() -> Option<Device> {
    (!skipped()).then(|| Device::open(None, true, 0).expect("an adapter, or DRUID_SKIP_GPU=1"))
}

/// The device that these tests share, with its compiled kernels.
pub(crate) fn device() -> Option<&'static Device> {
    static DEVICE: std::sync::LazyLock<Option<Device>> = std::sync::LazyLock::new(open);
    DEVICE.as_ref()
}

fn backend(float: Float, layout: Layout) -> Option<Backend> {
    Some(Gpu::new(device()?, float, layout).unwrap().backend())
}

fn sharded(float: Float, layout: Layout, binding: usize) -> Option<Backend> {
    Some(Gpu::new(device()?, float, layout).unwrap().with_limits(AdapterLimits::lowered(binding)).backend())
}

/// The widest type that the adapter has, and the error that it is held to.
fn most_precise(layout: Layout) -> Option<(Backend, f64)> {
    let (float, tolerance) = if device()?.adapter().f64 { (Float::F64, 1e-10) } else { (Float::F32, 1e-4) };
    Some((backend(float, layout)?, tolerance))
}
