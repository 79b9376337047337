//! Timing a round kernel by kernel.

use super::binder::Binder;
use super::dispatch::{Dispatch, Step};
use super::layout::Layout;
use super::probe::{self, Limits};
use super::submitter::Submitter;
use crate::Result;

/// What a synchronous round costs.
#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub layout: Layout,
    pub dispatches: usize,
    /// Counted from the kernels' buffers; `named.rs` has the rules.
    pub bytes: f64,
    pub least_bytes: f64,
    /// Seconds a round for each kernel. Empty if the adapter has no timestamps.
    pub kernels: Vec<(&'static str, f64)>,
    /// What the device can do at most, in the job's precision.
    pub limits: Limits,
}

impl Profile {
    /// Runs `steps`, which are those of this many `rounds`. `dispatches` are those of one.
    pub(super) fn measure<'a>(
        (binder, submitter): (&mut Binder, &mut Submitter),
        (steps, rounds): (impl Iterator<Item = Step<'a>>, usize),
        dispatches: &[&Dispatch],
        least_bytes: usize,
    ) -> Result<Self> {
        let mut kernels: Vec<(&str, f64)> = Vec::new();
        if binder.device.adapter().timestamps {
            for step in steps {
                let (name, seconds) = (step.dispatch.kernel.name(), submitter.time(step)? / rounds as f64);
                match kernels.iter_mut().find(|(known, _)| *known == name) {
                    Some((_, total)) => *total += seconds,
                    None => kernels.push((name, seconds)),
                }
            }
        } else {
            submitter.run(steps)?;
        }
        Ok(Self {
            layout: binder.config.layout,
            dispatches: dispatches.len(),
            bytes: dispatches.iter().map(|dispatch| dispatch.work.bytes).sum(),
            least_bytes: least_bytes as f64,
            kernels,
            limits: probe::measure(binder, submitter)?,
        })
    }
}
