//! Compares the gpu backend with the reference backend on one adapter.
//!
//! Drivers differ, and some compute wrong answers without an error. This is how to learn whether
//! one can be trusted.
//!
//! ```no_run
//! use druid_solver::study::check::Check;
//!
//! let check = Check::open(None)?;
//! assert!(check.run().all(|comparison| comparison.passed));
//! # Ok::<(), druid_solver::Error>(())
//! ```

mod cases;

use serde::Serialize;

use self::cases::Trial;
use crate::backend::gpu::{Device, Gpu};
use crate::float::Float;
use crate::{Adapter, Layout, Precision, Result};

/// A cross-check on one adapter: seeded jobs that between them run every kernel in every layout,
/// with subgroup operations where the adapter has them and without.
pub struct Check {
    device: Device,
    floats: Vec<Float>,
    full: bool,
}

/// How one job came out.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// What sets the job apart.
    pub case: String,
    /// The method's name.
    pub method: String,
    /// The number of coefficients.
    pub features: usize,
    /// `f32` or `f64`.
    pub precision: &'static str,
    /// The largest difference from the reference after a few rounds, in any part of the agents'
    /// state, relative to that part's largest entry. Infinite if there was no finite result.
    pub error: f64,
    /// The largest error that passes.
    pub tolerance: f64,
    /// Whether the error is within the tolerance.
    pub passed: bool,
    /// The part with that error, or why the job did not run.
    pub detail: String,
}

impl Check {
    /// Opens the best adapter, or the one that [`Settings::adapter`](crate::Settings::adapter) would, for each precision that it has.
    pub fn open(adapter: Option<&str>) -> Result<Self> {
        let device = Device::open(adapter, true, 0)?;
        let floats = [Float::F32].into_iter().chain(device.adapter().f64.then_some(Float::F64)).collect();
        Ok(Self { device, floats, full: false })
    }

    /// Keeps to one precision, unless it is `Auto`. Fails if the adapter does not have it.
    pub fn precision(self, precision: Precision) -> Result<Self> {
        let float = match precision {
            Precision::Auto => return Ok(self),
            Precision::F32 => Float::F32,
            Precision::F64 => Float::F64,
        };
        Gpu::new(&self.device, float, Layout::Auto)?;
        Ok(Self { floats: vec![float], ..self })
    }

    /// Whether to go on to every method at every size, and to jobs that strain a driver. Off by default.
    pub fn full(self, full: bool) -> Self {
        Self { full, ..self }
    }

    /// The adapter under test.
    pub fn adapter(&self) -> &Adapter {
        self.device.adapter()
    }

    /// Runs the jobs, one for each item taken.
    pub fn run(&self) -> impl Iterator<Item = Comparison> {
        let mut trials = cases::variants();
        trials.extend(cases::layouts());
        trials
            .extend(cases::local_penalty().into_iter().chain(cases::programs()).chain(cases::sparse_rows()));
        if self.full {
            trials.extend(cases::sizes().into_iter().chain(cases::extremes()));
        }
        self.compare_all(trials)
    }

    fn compare_all(&self, trials: Vec<Trial>) -> impl Iterator<Item = Comparison> {
        trials.into_iter().flat_map(move |trial| {
            // Without subgroups, the trial's twin has already taken the portable path.
            let repeats = trial.portable && self.adapter().subgroup_size.is_none();
            self.floats
                .iter()
                .filter(move |_| !repeats)
                .map(move |&float| compare(&self.device, &trial, float))
        })
    }
}

fn compare(device: &Device, trial: &Trial, float: Float) -> Comparison {
    let device = if trial.portable { device.without_subgroups() } else { device.clone() };
    let outcome = Gpu::new(&device, float, trial.layout).and_then(|gpu| {
        let mut gpu = gpu.with_limits(trial.limits.unwrap_or(device.limits())).backend();
        trial.case.build()?.compare(&mut gpu, trial.rounds)
    });
    let (error, detail) = match outcome {
        Ok((error, part)) => (error, part.to_owned()),
        Err(error) => (f64::INFINITY, error.to_string()),
    };
    let (precision, tolerance) = if float == Float::F32 { ("f32", 1e-4) } else { ("f64", 1e-10) };
    let (case, method, features) = (trial.name.clone(), trial.case.options().name(), trial.case.dim);
    Comparison { case, method, features, precision, error, tolerance, passed: error <= tolerance, detail }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all_pass(trials: Vec<Trial>) {
        if crate::backend::gpu::tests::skipped() {
            return;
        }
        let check = Check::open(None).unwrap();
        let failed: Vec<_> = check.compare_all(trials).filter(|comparison| !comparison.passed).collect();
        assert!(failed.is_empty(), "{failed:#?}");
    }

    #[test]
    fn a_device_that_fails_fails_the_check() {
        if crate::backend::gpu::tests::skipped() {
            return;
        }
        let check = Check::open(None).unwrap();
        check.device.destroy();
        let first = check.run().next().unwrap();
        assert!(!first.passed && first.detail.contains("lost"), "{first:?}");
    }

    #[test]
    fn every_variant_matches_the_reference() {
        all_pass(cases::variants());
    }

    #[test]
    fn every_layout_matches_the_reference() {
        all_pass(cases::layouts());
    }

    #[test]
    fn the_local_penalty_matches_the_reference() {
        all_pass(cases::local_penalty());
    }

    #[test]
    fn sparse_rows_match_the_reference() {
        all_pass(cases::sparse_rows());
    }

    #[test]
    fn every_baseline_matches_the_reference() {
        all_pass(cases::programs());
    }

    #[test]
    fn every_method_matches_the_reference_at_small_sizes() {
        all_pass(cases::sizes().into_iter().filter(|trial| trial.case.dim <= 33).collect());
    }

    #[test]
    fn every_method_matches_the_reference_at_large_sizes() {
        all_pass(cases::sizes().into_iter().filter(|trial| trial.case.dim > 33).collect());
    }

    #[test]
    fn long_row_lists_and_hubs_match_the_reference() {
        all_pass(cases::extremes());
    }
}
