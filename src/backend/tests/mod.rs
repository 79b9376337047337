//! Tests that hold for every backend, and the random programs that each one is given.

mod baselines;
mod contract;
mod dense;
mod known_facts;
mod local;
mod random;
mod sparse;

pub(super) use random::random_case;

use super::gpu::{self, Gpu};
use super::{Backend, cpu, reference};
use crate::Layout;
use crate::float::Float;

/// Each backend that has this precision, with its name.
fn backends(float: Float) -> Vec<(&'static str, Backend)> {
    let mut all = vec![("cpu", cpu::backend(float))];
    all.extend((float == Float::F64).then(|| ("reference", reference::backend())));
    let gpu = gpu::tests::device().and_then(|device| Gpu::new(device, float, Layout::Auto).ok());
    all.extend(gpu.map(|gpu| ("gpu", gpu.backend())));
    all
}
