//! How much work goes into a submit. It follows the speed that the device has shown.

use super::dispatch::Work;

/// Far below the two seconds after which Windows resets a GPU, and far above a submit's overhead.
const SUBMIT_SECONDS: f64 = 0.1;
/// How much longer a submit may take if all its rare work comes up at once.
const RARE_SECONDS: f64 = 0.25;
/// In bytes a second, or their worth: what any GPU is taken to do until it has been timed.
const FIRST_SPEED: f64 = 1e9;
const FIRST_BANDWIDTH: f64 = 8e9;
/// A driver that compiles a kernel at its first use seems slower than any is.
const LEAST_SPEED: f64 = 1e8;
/// A submit is at most this many times as large as all the work that has been timed at once.
const GROWTH: f64 = 8.0;
/// A shorter wait is mostly latency, and does not show that the device is slow.
const TELLING_SECONDS: f64 = 0.01;

pub(super) struct Pace {
    /// The [`Work::cost`] and, at least, the [`Work::bytes`] that the device gets through in a second.
    speed: f64,
    bandwidth: f64,
}

impl Default for Pace {
    fn default() -> Self {
        Self { speed: FIRST_SPEED, bandwidth: FIRST_BANDWIDTH }
    }
}

impl Pace {
    /// How much of a submit this work fills.
    pub fn share(&self, work: Work) -> f64 {
        work.cost / (self.speed * SUBMIT_SECONDS) + work.rare_bytes / (self.bandwidth * RARE_SECONDS)
    }

    /// The device has done all this work in a time in which it may also have stood idle.
    pub fn has_done(&mut self, work: Work, seconds: f64) {
        let seconds = seconds.max(SUBMIT_SECONDS / GROWTH);
        self.speed = self.speed.max(work.cost / seconds);
        self.bandwidth = self.bandwidth.max(work.bytes / seconds);
    }

    /// The host has waited this long for no more than this work.
    pub fn has_needed(&mut self, work: Work, seconds: f64) {
        if seconds >= TELLING_SECONDS {
            self.speed = self.speed.min(work.cost / seconds).max(LEAST_SPEED);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn work(bytes: f64) -> Work {
        Work { bytes, cost: bytes, rare_bytes: 0.0 }
    }

    #[test]
    fn submits_grow_to_a_tenth_of_a_second_and_shrink_when_the_device_slows() {
        let mut pace = Pace::default();
        for speed in [3e12, 2e10] {
            for _ in 0..6 {
                let submit = 1.0 / pace.share(work(1.0));
                pace.has_done(work(submit), submit / speed);
                pace.has_needed(work(submit), submit / speed);
            }
            assert!((pace.share(work(SUBMIT_SECONDS * speed)) - 1.0).abs() < 1e-9, "{speed}");
        }
    }

    #[test]
    fn neither_an_idle_device_nor_a_short_wait_shrinks_them() {
        let mut pace = Pace::default();
        pace.has_done(work(1e11), 0.1);
        pace.has_done(work(1e6), 5.0);
        pace.has_needed(work(1e6), 1e-3);
        assert_eq!(pace.share(work(1e11)), 1.0);
    }

    #[test]
    fn rare_work_is_priced_by_the_bandwidth_however_cheap_the_arithmetic_was() {
        let mut pace = Pace::default();
        pace.has_done(Work { bytes: 1e10, cost: 4e11, rare_bytes: 0.0 }, 0.1);
        let two_seconds_of_pivots = Work { rare_bytes: 2e11, ..Work::default() };
        assert!(pace.share(two_seconds_of_pivots) >= 8.0);
    }
}
