//! The gpu backend: WGSL kernels through wgpu. docs/gpu.md describes the design.
//!
//! Loading a job makes a [`KernelConfig`], cuts the agents into shards that fit wgpu's default limits, and
//! binds every dispatch of a round. After that, a round is only a list to replay. What happens
//! between rounds is in `upkeep`.

mod adapter;
mod buffers;
mod capacity;
mod config;
mod device;
mod kernels;
mod loaded;
mod measure;
mod objectives;
mod pack;
mod pipeline;
mod preprocess;
mod probe;
mod round;
mod rows;
mod shards;
mod store;
mod submitter;
mod teams;
#[cfg(test)]
pub(crate) mod tests;
mod traffic;
mod uniforms;
mod upkeep;
mod wgsl;

use std::ops::Range;

pub use adapter::{Adapter, adapters};
#[cfg(test)]
pub(crate) use capacity::PRETENDED_FREE;
pub(crate) use config::{memory, supports};
pub(crate) use device::Device;
pub(crate) use probe::Limits;

use self::config::KernelConfig;
use self::loaded::Loaded;
use self::submitter::in_round;
use super::{Backend, Float, Halo, Job, RowSums, Spread, State, Sums, Transition, revise_on_host};
use crate::problem::prox::Prox;
use crate::{Error, Result};

/// The most bytes in one binding, by wgpu's default limits.
pub(crate) const BINDING: usize = 128 << 20;

named_enum! {
    /// How the gpu backend spreads an agent's work over threads.
    #[derive(Default)]
    pub enum Layout ("layout") {
        /// Chosen from the number of coefficients and the lengths of the agents' row lists.
        #[default]
        Auto = "auto",
        /// One thread for each agent. Up to 16 coefficients.
        Thread = "thread",
        /// A team of threads for each agent, with any Hessian in their registers, which hold one
        /// of up to 48 coefficients.
        Team = "team",
        /// Teams, with the rows in kernels of their own and any Hessian in device memory.
        Split = "split",
    }
}

/// What a synchronous round costs.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Profile {
    pub layout: Layout,
    pub dispatches: usize,
    /// Counted from the kernels' code; `traffic.rs` has the rules.
    pub bytes: f64,
    pub least_bytes: f64,
    /// Seconds a round for each kernel. Empty if the adapter has no timestamps.
    pub kernels: Vec<(&'static str, f64)>,
}

pub(crate) struct Gpu {
    device: Device,
    float: Float,
    layout: Layout,
    binding: usize,
    loaded: Option<Loaded>,
}

impl Gpu {
    fn new(device: Device, float: Float, layout: Layout) -> Self {
        Self { device, float, layout, binding: BINDING, loaded: None }
    }

    /// Pretends that a binding holds only this many bytes, so that a small job is sharded.
    pub fn with_binding(self, binding: usize) -> Self {
        Self { binding, ..self }
    }

    /// Runs these rounds one kernel at a time.
    pub fn profile(&mut self, rounds: Range<u32>) -> Result<Profile> {
        let timestamps = self.device.adapter().timestamps;
        let Loaded { submitter, store, round, least_bytes, .. } = self.loaded()?;
        let mut kernels: Vec<(&str, f64)> = Vec::new();
        let steps = rounds.clone().flat_map(|number| in_round(round.all(), number));
        if timestamps {
            for step in steps {
                let (name, seconds) = (step.0.kernel.name(), submitter.time(step)? / rounds.len() as f64);
                match kernels.iter_mut().find(|(known, _)| *known == name) {
                    Some((_, total)) => *total += seconds,
                    None => kernels.push((name, seconds)),
                }
            }
        } else {
            submitter.run(steps)?;
        }
        Ok(Profile {
            layout: store.config.layout,
            dispatches: round.all().count(),
            bytes: round.all().map(|dispatch| dispatch.bytes as f64).sum(),
            least_bytes: *least_bytes as f64,
            kernels,
        })
    }

    /// Measures what the device can do at most, in the loaded job's precision.
    pub fn limits(&mut self) -> Result<Limits> {
        let Loaded { binder, submitter, .. } = self.loaded()?;
        probe::measure(binder, submitter)
    }

    fn loaded(&mut self) -> Result<&mut Loaded> {
        self.device.healthy()?;
        self.loaded.as_mut().ok_or_else(|| Error::invalid("the gpu backend has no job"))
    }
}

impl Backend for Gpu {
    fn load(&mut self, job: &Job<'_>) -> Result<()> {
        self.loaded = None;
        // The old job's memory is only freed once the device has been polled.
        self.device.complete(None)?;
        let config = KernelConfig::new(job, self.float, self.layout)?;
        self.loaded = Some(Loaded::new(&self.device, config, job, self.binding)?);
        Ok(())
    }

    fn revise(&mut self, job: &Job<'_>, transition: &Transition) -> Result<()> {
        match self.loaded()? {
            loaded if loaded.can_revise(job) => loaded.revise(job, transition),
            _ => revise_on_host(self, job, transition),
        }
    }

    fn set_prox(&mut self, prox: &Prox) -> Result<()> {
        self.loaded()?.set_prox(prox)
    }

    fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.loaded()?.advance(rounds, halo)
    }

    fn sums(&mut self) -> Result<Sums> {
        let Loaded { submitter, measures, .. } = self.loaded()?;
        measures.sums(submitter)
    }

    fn phi_sum(&mut self) -> Result<Vec<f64>> {
        let Loaded { submitter, measures, .. } = self.loaded()?;
        measures.phi_sum(submitter)
    }

    fn largest_epsilon(&mut self) -> Result<f64> {
        self.loaded()?.largest_epsilon()
    }

    fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        self.loaded.as_mut().filter(|loaded| loaded.can_sum_rows()).map(|loaded| loaded as &mut dyn RowSums)
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        let Loaded { submitter, measures, .. } = self.loaded()?;
        measures.spread(submitter, centre)
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        let Loaded { submitter, store, .. } = self.loaded()?;
        store.iterates(submitter)
    }

    fn export(&mut self) -> Result<State> {
        let Loaded { submitter, store, .. } = self.loaded()?;
        store.export(submitter)
    }

    fn import(&mut self, state: &State) -> Result<()> {
        self.loaded()?.import(state)
    }
}
