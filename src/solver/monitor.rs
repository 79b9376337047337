//! When to look at a run, and what its history says: growing, oscillating, stalled, settled or on its way.
//!
//! Nothing here depends on time or on observers, so a run takes the same decisions whoever watches
//! it and wherever it is resumed.

use super::network_wide::Objective;
use super::sample::Sample;
use crate::float::Float;
use crate::method::Settling;
use crate::problem::{BalancedPoint, WorkingCoordinates};

/// A run is checked this many times while its length doubles, within these intervals.
const CHECKS_TO_DOUBLE: u32 = 16;
const LEAST_INTERVAL: u32 = 5;
const LARGEST_INTERVAL: u32 = 100;
/// A check's cost grows as d³, so the interval grows once more with each this many coefficients.
const DIM_PER_INTERVAL: u32 = 512;
/// The first audit that is taken whatever the rough error is; each later one is twice as far in.
const FIRST_ROUTINE_AUDIT: u32 = 60;
/// Growth beyond this factor between two routine audits is exponential.
const BLOW_UP: f64 = 1e10;

/// The first [`Monitor::gate`].
const FIRST_GATE: f64 = 4.0;
/// After an audit that falls short, the next is aimed at an estimate of this multiple of the tolerance. The
/// rough error must first fall by a factor within these limits.
const GATE_AIM: f64 = 1.5;
const GATE_FALL: [f64; 2] = [0.1, 0.9];

/// A residual below this share of the iterates' largest size may be only rounding error.
const ROUNDING_IN_F32: f64 = 1e-4;
const ROUNDING_IN_F64: f64 = 1e-11;
/// A new residual or estimate is progress if it is below this share of the least so far.
const RESIDUAL_PROGRESS: f64 = 0.8;
const ESTIMATE_PROGRESS: f64 = 0.97;
/// The mean iterate goes back and forth if its path is this many times its displacement, and at least this
/// share of the residual.
const PATH_OVER_DISPLACEMENT: f64 = 3.0;
const LEAST_PATH: f64 = 1e-3;

/// How long the residual may fail to fall before a run counts as oscillating.
const OSCILLATION: Patience = Patience { mixing_times: 12.0, share_of_run: 0.3 };
/// How long before it is not expected to fall any more.
const STAGNATION: Patience = Patience { mixing_times: 100.0, share_of_run: 0.5 };
/// The time between the audits of a run whose residual is at the level of rounding.
const AUDIT_AT_ROUNDING_LEVEL: Patience = Patience { mixing_times: 4.0, share_of_run: 0.1 };
/// How long the estimate of such a run may fail to fall before it has stalled.
const STALL: Patience = Patience { mixing_times: 8.0, share_of_run: 0.2 };
/// The same for any run in f32, whose rounding errors ill-conditioning can lift to any level.
const STALL_IN_F32: Patience = Patience { mixing_times: 100.0, share_of_run: 0.7 };

/// Agents that disagree are at rest if neither their mean nor their spread moves by this share of the spread in a
/// round, which would be 1% in 100,000 rounds. In f32 it is enough that they move by a few units of rounding.
const AT_REST: f64 = 1e-7;
const AT_REST_IN_F32: f64 = 4.0 * f32::EPSILON as f64;
/// How long the estimate of a noisy run may fail to fall before it has settled: so many rounds, and this share of all.
const NOISE_FLOOR_ROUNDS: u32 = 400;
const NOISE_FLOOR: Patience = Patience { mixing_times: 0.0, share_of_run: 0.7 };

/// A number of rounds: the larger of these two.
#[derive(Clone, Copy)]
struct Patience {
    mixing_times: f64,
    share_of_run: f64,
}

/// What the monitor is told of the run at a check.
#[derive(Clone, Copy)]
pub(super) struct Conditions<'a> {
    pub round: u32,
    pub tolerance: f64,
    pub float: Float,
    pub mixing_time: f64,
    pub settling: Option<&'a Settling>,
    /// The order of the matrices that a check factors; 0 in a matrix-free job.
    pub factored_dim: usize,
}

impl Conditions<'_> {
    fn is_noisy(self) -> bool {
        self.settling.is_some_and(|settling| settling.is_noisy)
    }

    fn has_passed(self, patience: Patience, since: u32) -> bool {
        let rounds =
            (patience.mixing_times * self.mixing_time).max(patience.share_of_run * f64::from(self.round));
        f64::from(self.round.saturating_sub(since)) >= rounds
    }
}

#[derive(Clone, Debug)]
pub(super) struct Monitor {
    pub next_check: u32,
    pub next_routine_audit: u32,
    pub last_audit: u32,
    /// An audit is taken once the rough error is below this multiple of the tolerance.
    pub gate: f64,
    pub least_estimate: Minimum,
    /// The mean iterate at the last check, and the agents' spread in working coordinates.
    pub previous_mean: BalancedPoint,
    pub previous_spread: f64,
    /// The iterates' largest size so far, and what that was at the last routine audit.
    pub peak: f64,
    pub earlier_peak: f64,
    /// The least residual relative to `peak`, the mean iterate then, and the length of its path since. The path of a
    /// noisy run starts at its last routine audit instead.
    pub least_residual: Minimum,
    pub path_start: BalancedPoint,
    pub path_length: f64,
}

/// A least value, and the round in which it was reached.
#[derive(Clone, Copy, Debug)]
pub(super) struct Minimum {
    pub value: f64,
    pub round: u32,
}

impl Minimum {
    fn none_yet(round: u32) -> Self {
        Self { value: f64::INFINITY, round }
    }

    /// Takes `value` if it is below this `share` of the minimum, and says whether it was.
    fn lower(&mut self, value: f64, round: u32, share: f64) -> bool {
        let is_lower = value < share * self.value;
        if is_lower {
            *self = Self { value, round };
        }
        is_lower
    }
}

/// What one sample shows.
pub(super) struct Reading {
    /// Relative, and centred. It promises nothing.
    pub rough_distance: f64,
    /// The same as the stopping test would count it, which decides when to audit.
    pub rough_error: f64,
    /// Whether disagreement and movement are so small that they may be only rounding error.
    pub is_at_rounding_level: bool,
    pub has_blown_up: bool,
    pub is_oscillating: bool,
    /// Whether the residual has long failed to fall, though it is more than rounding error.
    pub has_stagnated: bool,
    /// Whether the agents disagree by more than that, and no longer move.
    is_at_rest: bool,
    goes_back_and_forth: bool,
}

/// What the estimates show.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trend {
    Falling,
    /// The limit of the precision seems to be reached.
    Stalled,
    /// The method seems to have got as near as it can.
    Settled,
}

impl Monitor {
    pub fn new(d: usize, round: u32) -> Self {
        Self {
            next_check: round.saturating_add(LEAST_INTERVAL),
            next_routine_audit: round.saturating_add(FIRST_ROUTINE_AUDIT),
            last_audit: round,
            gate: FIRST_GATE,
            least_estimate: Minimum::none_yet(round),
            previous_mean: BalancedPoint::zero(d),
            previous_spread: 0.0,
            peak: 0.0,
            earlier_peak: 0.0,
            least_residual: Minimum::none_yet(round),
            path_start: BalancedPoint::zero(d),
            path_length: 0.0,
        }
    }

    /// For a run with new damping or precision, whose progress cannot be compared with its past.
    pub fn reset_minima(&mut self, round: u32) {
        (self.least_estimate, self.least_residual) = (Minimum::none_yet(round), Minimum::none_yet(round));
        self.gate = FIRST_GATE;
    }

    /// Follows a change of coordinates that stretches the iterates by this factor.
    pub fn rescale(&mut self, stretch: f64) {
        for length in
            [&mut self.previous_spread, &mut self.peak, &mut self.earlier_peak, &mut self.path_length]
        {
            *length *= stretch;
        }
    }

    /// Takes in the sample of this round, and schedules the next.
    pub fn read(
        &mut self,
        sample: &Sample,
        (objective, working): (&Objective<'_>, &WorkingCoordinates),
        now: Conditions,
    ) -> Reading {
        let d = now.factored_dim;
        // A late check does not move the ones after it.
        while self.next_check <= now.round && self.next_check < u32::MAX {
            self.next_check = self.next_check.saturating_add(check_interval(self.next_check, d));
        }
        let has_blown_up = self.take_size(sample.size);

        let step = &sample.mean - &std::mem::replace(&mut self.previous_mean, sample.mean.clone());
        let step_length = working.to_working(&step).norm();
        let residual = sample.spread.working.max(step_length / f64::from(check_interval(now.round, d)));
        let rounding = if now.float == Float::F32 { ROUNDING_IN_F32 } else { ROUNDING_IN_F64 };
        let is_at_rounding_level = residual <= self.peak * rounding;

        let spread = sample.spread.working;
        let movement = step_length.max((spread - std::mem::replace(&mut self.previous_spread, spread)).abs());
        let is_at_rest = !is_at_rounding_level
            && (movement <= AT_REST * spread * f64::from(check_interval(now.round, d))
                || (now.float == Float::F32 && movement <= AT_REST_IN_F32 * self.peak));

        self.path_length += step_length;
        if self.least_residual.lower(residual / self.peak, now.round, RESIDUAL_PROGRESS) && !now.is_noisy() {
            (self.path_start, self.path_length) = (sample.mean.clone(), 0.0);
        }
        // The residual also fails to fall in a slow drift, whose path is straight, and while only the duals
        // move, when the path is short. Neither is an oscillation.
        let displacement = working.to_working(&(&sample.mean - &self.path_start)).norm();
        let goes_back_and_forth = self.path_length > PATH_OVER_DISPLACEMENT * displacement;
        let is_oscillating = !is_at_rounding_level
            && now.has_passed(OSCILLATION, self.least_residual.round)
            && goes_back_and_forth
            && self.path_length > LEAST_PATH * residual;

        let centred_size = objective.centred_size(sample.point());
        let size = if centred_size > 0.0 { centred_size } else { 1.0 };
        let rough_distance =
            sample.spread.centred.max(objective.scalings.lengths(step.as_slice()).centred) / size;
        let has_stagnated = !is_at_rounding_level && now.has_passed(STAGNATION, self.least_residual.round);
        Reading {
            rough_distance,
            rough_error: rough_distance / objective.centred_allowance(centred_size),
            is_at_rounding_level,
            has_blown_up,
            is_oscillating,
            has_stagnated,
            is_at_rest,
            goes_back_and_forth,
        }
    }

    /// Says whether iterates of this size have blown up.
    fn take_size(&mut self, size: f64) -> bool {
        let has_blown_up =
            !size.is_finite() || (self.earlier_peak > 0.0 && size > BLOW_UP * self.earlier_peak);
        self.peak = self.peak.max(size);
        if self.earlier_peak == 0.0 {
            self.earlier_peak = self.peak;
        }
        has_blown_up
    }

    /// Whether this check is worth a pass over all rows.
    pub fn wants_audit(&self, reading: &Reading, now: Conditions) -> bool {
        reading.rough_error < self.gate * now.tolerance
            || now.round >= self.next_routine_audit
            || (reading.is_at_rounding_level && now.has_passed(AUDIT_AT_ROUNDING_LEVEL, self.last_audit))
            || now.settling.is_some_and(|settling| {
                reading.is_at_rest
                    && (settling.is_certain || now.has_passed(AUDIT_AT_ROUNDING_LEVEL, self.last_audit))
            })
    }

    /// Takes in an audit's `estimate`. `error` is the same, or larger if the agents' iterates have been read and show more.
    pub fn take_estimate(
        &mut self,
        [estimate, error]: [f64; 2],
        reading: &Reading,
        now: Conditions,
    ) -> Trend {
        let Conditions { round, tolerance, .. } = now;
        self.last_audit = round;
        if reading.rough_error < self.gate * tolerance {
            // The rough error has to fall about as far as the estimate still has to.
            let fall = (GATE_AIM * tolerance / error).clamp(GATE_FALL[0], GATE_FALL[1]);
            self.gate = reading.rough_error / tolerance * fall;
        }
        if round >= self.next_routine_audit {
            (self.next_routine_audit, self.earlier_peak) = (round.saturating_mul(2), self.peak);
            if now.is_noisy() {
                (self.path_start, self.path_length) = (self.previous_mean.clone(), 0.0);
            }
        }
        self.least_estimate.lower(estimate, round, ESTIMATE_PROGRESS);
        let since = self.least_estimate.round;
        let has_settled = now.settling.is_some_and(|settling| {
            let is_at_noise_floor = settling.is_noisy
                && !reading.is_at_rounding_level
                && reading.goes_back_and_forth
                && round.saturating_sub(since) >= NOISE_FLOOR_ROUNDS
                && now.has_passed(NOISE_FLOOR, since);
            let is_sure = |patience: Patience| settling.is_certain || now.has_passed(patience, since);
            (reading.is_at_rest && is_sure(STALL)) || (is_at_noise_floor && is_sure(STALL_IN_F32))
        });
        let has_stalled = (reading.is_at_rounding_level && now.has_passed(STALL, since))
            || (now.float == Float::F32 && now.has_passed(STALL_IN_F32, since));
        let is_certain = now.settling.is_some_and(|settling| settling.is_certain);
        match (has_settled, has_stalled) {
            // Rounding in f32 can stop an exact method too.
            (true, _) if is_certain || now.float == Float::F64 => Trend::Settled,
            (false, false) => Trend::Falling,
            _ => Trend::Stalled,
        }
    }
}

/// The rounds from a check in this round to the next. They are odd, to keep a period of two in view.
fn check_interval(round: u32, d: usize) -> u32 {
    ((round / CHECKS_TO_DOUBLE).clamp(LEAST_INTERVAL, LARGEST_INTERVAL) * (1 + d as u32 / DIM_PER_INTERVAL))
        | 1
}
