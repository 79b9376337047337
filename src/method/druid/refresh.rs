//! When the curvature penalty is measured again.

use crate::sections::{InvalidSection, Sections};

/// The rounds between the first refreshes.
const FIRST_INTERVAL: u32 = 4;
/// A point is good enough to measure at if it gives up no more than this share of the gain so far.
const SLACK: f64 = 0.01;

/// What a refresh found. It decides how much longer the next interval is.
#[derive(Clone, Copy)]
pub(super) enum Outcome {
    /// The penalty was replaced, or the point was too poor to tell.
    Unsettled,
    StillFits,
    /// It still fits close to the optimum, and so will go on fitting.
    FitsNearOptimum,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct RefreshSchedule {
    pub next_round: u32,
    interval: u32,
    /// The objective at the start, and the least at any refresh.
    objective_at_start: f64,
    least_objective: f64,
}

impl RefreshSchedule {
    pub fn new(round: u32, objective_at_start: f64) -> Self {
        let next_round = round.saturating_add(FIRST_INTERVAL);
        Self { next_round, interval: FIRST_INTERVAL, objective_at_start, least_objective: objective_at_start }
    }

    pub fn restart(&mut self, round: u32) {
        *self = Self::new(round, self.objective_at_start);
    }

    /// Whether the objective has risen above its start by more than that start's size and all gain since.
    pub fn shows_overshoot(&self, objective: f64) -> bool {
        objective.is_nan()
            || objective - self.objective_at_start > self.objective_at_start.abs().max(self.gain())
    }

    /// Whether a point with this objective is nearly the best so far.
    pub fn accepts(&self, objective: f64) -> bool {
        objective <= self.least_objective + SLACK * self.gain()
    }

    pub fn schedule_next(&mut self, round: u32, objective: f64, outcome: Outcome) {
        let growth = match outcome {
            Outcome::Unsettled => 1.25,
            Outcome::StillFits => 2.0,
            Outcome::FitsNearOptimum => 16.0,
        };
        self.interval = (f64::from(self.interval) * growth) as u32;
        self.next_round = round.saturating_add(self.interval);
        self.least_objective = self.least_objective.min(objective);
    }

    fn gain(&self) -> f64 {
        self.objective_at_start - self.least_objective
    }

    pub fn save(&self, sections: &mut Sections) {
        sections.put("refresh.rounds", [self.next_round, self.interval].map(f64::from));
        sections.put("refresh.values", [self.objective_at_start, self.least_objective]);
    }

    pub fn restore(saved: &Sections) -> Result<Self, InvalidSection> {
        let [next_round, interval] = saved.rounds("refresh.rounds")?;
        let [objective_at_start, least_objective] =
            saved.array("refresh.values", |number| !number.is_nan())?;
        Ok(Self { next_round, interval, objective_at_start, least_objective })
    }
}
