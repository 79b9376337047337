//! The gpu backend: WGSL kernels through wgpu.

mod adapter;
mod device;

use std::ops::Range;

pub use adapter::{Adapter, adapters};
pub(crate) use device::Device;

use super::{Backend, Float, Halo, Job, Shape, Spread, State, Sums};
use crate::problem::prox::Prox;
use crate::{Error, Result};

named_enum! {
    /// How the gpu backend spreads an agent's work over threads.
    #[derive(Default)]
    pub enum Layout ("layout") {
        /// Chosen from the number of coefficients.
        #[default]
        Auto = "auto",
        /// One thread for each agent. Up to 16 coefficients.
        Thread = "thread",
        /// One thread for every four coefficients, with the Hessian in workgroup memory. Up to 48.
        Team = "team",
        /// Teams, with the rows in kernels of their own and the Hessian in device memory.
        Split = "split",
    }
}

/// What a synchronous round costs.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Profile {
    pub layout: Layout,
    pub dispatches: usize,
    pub bytes: f64,
    pub least_bytes: f64,
    /// Seconds a round for each kernel. Empty if the adapter has no timestamps.
    pub kernels: Vec<(&'static str, f64)>,
}

/// Device bytes.
pub(crate) fn memory(shape: &Shape, float: Float) -> f64 {
    let d = shape.dim as f64;
    (shape.rows * d + shape.agents * d * (d + 5.0)) * float.bytes() as f64 + 8.0 * shape.edges
}

pub(crate) fn supports(_shape: &Shape, _float: Float) -> Result<()> {
    pending()
}

fn pending<T>() -> Result<T> {
    Err(Error::Device("the gpu backend has no kernels yet".into()))
}

pub(crate) struct Gpu;

impl Gpu {
    fn new(_: Device, _: Float, _: Layout) -> Self {
        Self
    }

    /// Runs these rounds one kernel at a time.
    pub fn profile(&mut self, _rounds: Range<u32>) -> Result<Profile> {
        pending()
    }
}

impl Backend for Gpu {
    fn load(&mut self, _: &Job<'_>) -> Result<()> {
        pending()
    }
    fn set_prox(&mut self, _: &Prox) -> Result<()> {
        pending()
    }
    fn advance(&mut self, _: Range<u32>, _: Option<&mut dyn Halo>) -> Result<()> {
        pending()
    }
    fn sums(&mut self) -> Result<Sums> {
        pending()
    }
    fn spread(&mut self, _: &[f64]) -> Result<Spread> {
        pending()
    }
    fn iterates(&mut self) -> Result<Vec<f64>> {
        pending()
    }
    fn export(&mut self) -> Result<State> {
        pending()
    }
    fn import(&mut self, _: &State) -> Result<()> {
        pending()
    }
}
