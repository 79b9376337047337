//! How much work goes into a submit. It follows the speed that the device has shown.

use std::array::from_fn;

use super::dispatch::{Step, Work};
use super::kernels::Kernel;

/// Far below the two seconds after which Windows resets a GPU, and far above a submit's overhead.
const SUBMIT_SECONDS: f64 = 0.1;
/// How much longer a submit may take if all its rare work comes up at once.
const RARE_SECONDS: f64 = 0.25;
/// In bytes a second, or their worth: what any GPU is taken to do until it has been timed.
const FIRST_SPEED: f64 = 1e9;
/// A driver that compiles a kernel at its first use seems slower than any is.
const LEAST_SPEED: f64 = 1e8;
/// A submit is at most this many times as large as all the work that has been timed at once.
const GROWTH: f64 = 8.0;
/// A shorter wait is mostly latency, and does not show that the device is slow.
const TELLING_SECONDS: f64 = 0.01;

/// The work of some steps. The rounds' kernels and the upkeep's are priced by different rules, so the speed of the one
/// kind says little about the other.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    /// That of the rounds, and that of the upkeep.
    costs: [f64; 2],
    bytes: f64,
    rare_bytes: f64,
}

impl Load {
    pub fn of(steps: &[Step<'_>]) -> Self {
        steps.iter().fold(Self::default(), |load, step| {
            let Work { bytes, cost, rare_bytes } = step.work();
            let costs =
                if matches!(step.dispatch.kernel, Kernel::Upkeep(_)) { [0.0, cost] } else { [cost, 0.0] };
            load.plus(Self { costs, bytes, rare_bytes })
        })
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            costs: from_fn(|kind| self.costs[kind] + other.costs[kind]),
            bytes: self.bytes + other.bytes,
            rare_bytes: self.rare_bytes + other.rare_bytes,
        }
    }
}

pub(super) struct Pace {
    /// The costs of each kind and, at least, the bytes that the device gets through in a second.
    speeds: [f64; 2],
    bandwidth: f64,
}

impl Default for Pace {
    fn default() -> Self {
        Self { speeds: [FIRST_SPEED; 2], bandwidth: FIRST_SPEED }
    }
}

impl Pace {
    fn likely_seconds(&self, load: Load) -> f64 {
        load.costs.iter().zip(self.speeds).map(|(cost, speed)| cost / speed).sum()
    }

    /// How much of a submit this load fills.
    pub fn share(&self, load: Load) -> f64 {
        self.likely_seconds(load) / SUBMIT_SECONDS + load.rare_bytes / (self.bandwidth * RARE_SECONDS)
    }

    /// The device has done all this in a time in which it may also have stood idle.
    pub fn has_done(&mut self, load: Load, seconds: f64) {
        let seconds = seconds.max(SUBMIT_SECONDS / GROWTH);
        self.speeds = from_fn(|kind| self.speeds[kind].max(load.costs[kind] / seconds));
        self.bandwidth = self.bandwidth.max(load.bytes / seconds);
    }

    /// The host has waited this long for no more than this load.
    pub fn has_needed(&mut self, load: Load, seconds: f64) {
        let slowdown = if seconds >= TELLING_SECONDS { seconds / self.likely_seconds(load) } else { 1.0 };
        for (speed, cost) in self.speeds.iter_mut().zip(load.costs) {
            if cost > 0.0 && slowdown > 1.0 {
                *speed = (*speed / slowdown).max(LEAST_SPEED);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_rounds(bytes: f64) -> Load {
        Load { costs: [bytes, 0.0], bytes, rare_bytes: 0.0 }
    }

    #[test]
    fn submits_grow_to_a_tenth_of_a_second_and_shrink_when_the_device_slows() {
        let mut pace = Pace::default();
        for speed in [3e12, 2e10] {
            for _ in 0..6 {
                let submit = 1.0 / pace.share(of_rounds(1.0));
                pace.has_done(of_rounds(submit), submit / speed);
                pace.has_needed(of_rounds(submit), submit / speed);
            }
            assert!((pace.share(of_rounds(SUBMIT_SECONDS * speed)) - 1.0).abs() < 1e-9, "{speed}");
        }
    }

    #[test]
    fn neither_idleness_nor_a_short_wait_nor_the_upkeep_changes_those_of_the_rounds() {
        let (mut pace, upkeep) = (Pace::default(), Load { costs: [0.0, 1e12], ..Load::default() });
        pace.has_done(of_rounds(1e11), 0.1);
        pace.has_done(of_rounds(1e6), 5.0);
        pace.has_needed(of_rounds(1e6), 1e-3);
        pace.has_done(upkeep, 0.1);
        pace.has_needed(upkeep, 5.0);
        assert!((pace.share(of_rounds(1e11)) - 1.0).abs() < 1e-9);
    }

    #[test]
    fn rare_work_is_priced_by_the_bandwidth_however_cheap_the_arithmetic_was() {
        let mut pace = Pace::default();
        pace.has_done(Load { costs: [4e11, 0.0], bytes: 1e10, rare_bytes: 0.0 }, 0.1);
        let two_seconds_of_pivots = Load { rare_bytes: 2e11, ..Load::default() };
        assert!(pace.share(two_seconds_of_pivots) > 7.9);
    }
}
