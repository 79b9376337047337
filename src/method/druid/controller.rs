//! DRUID during a run: the penalty is refreshed, and steps are damped if agents overshoot.

use std::sync::Arc;

use super::parameters::DruidParameters;
use super::penalty::{self, PenaltyFactor};
use super::refresh::{Outcome, RefreshSchedule};
use super::round::{DruidRound, Update};
use super::state::ChangeOfBasis;
use super::variant::Variant;
use crate::Result;
use crate::float::Float;
use crate::method::{
    Adjustment, Check, Controller, NetworkSums, Parameters, Penalty, ReportedPoint, Round, Setup, State,
};
use crate::problem::prox::Prox;
use crate::problem::{BalancedPoint, Basis, WorkingCoordinates, WorkingPoint};
use crate::sections::Sections;

/// The share of the old penalty that a refresh keeps. Without it, a coefficient that overshoots
/// loses its curvature, and with that the penalty that would hold it.
const KEPT_AT_A_REFRESH: f64 = 0.25;
/// The rough distance below which the run counts as close to the optimum.
const NEAR_OPTIMUM: f64 = 1e-3;
/// The damping starts at 1, which doubles each shift, and grows by this factor up to its limit.
const DAMPING_GROWTH: f64 = 4.0;
const MOST_DAMPING: f64 = 1e6;

#[derive(Clone)]
pub(super) struct DruidController<'a> {
    setup: Setup<'a>,
    variant: Variant,
    parameters: DruidParameters,
    refresh: RefreshSchedule,
    float: Float,
    /// These two follow from the parameters.
    coordinates: WorkingCoordinates,
    round: DruidRound,
}

impl<'a> DruidController<'a> {
    pub fn new(
        setup: Setup<'a>,
        variant: Variant,
        (parameters, refresh): (DruidParameters, RefreshSchedule),
        float: Float,
        sums: &mut dyn NetworkSums,
    ) -> Self {
        let (coordinates, round) = parameters.coordinates_and_round(&setup, variant, sums);
        Self { setup, variant, parameters, refresh, float, coordinates, round }
    }

    fn rebuild_round(&mut self, sums: &mut dyn NetworkSums) {
        (self.coordinates, self.round) =
            self.parameters.coordinates_and_round(&self.setup, self.variant, sums);
    }

    fn refreshes(&self) -> bool {
        self.variant.refreshes(self.setup.loss, &self.setup.problem.regularizer)
    }

    /// Goes on from the same state with the damping that has just been raised.
    fn continue_damped(
        &mut self,
        mean_input: WorkingPoint,
        sums: &mut dyn NetworkSums,
    ) -> Result<Adjustment> {
        self.parameters.prox_origin = mean_input;
        let new = self.penalty_at(&self.parameters.curvature_point, 0.0, sums)?;
        let (change, stretch) = new.and_then(|new| self.replace_penalty(new)).unzip();
        self.rebuild_round(sums);
        Ok(Adjustment::Continue { change, stretch: stretch.unwrap_or(1.0), is_damped: true })
    }

    /// Measures the penalty at the reported point, and replaces it if it has gone stale.
    fn refresh_penalty(
        &mut self,
        check: &Check,
        sums: &mut dyn NetworkSums,
        notes: &mut Vec<String>,
    ) -> Result<Adjustment> {
        let ReportedPoint { point, mean_input, .. } = &check.reported;
        let objective = sums.objective(
            point,
            penalty::row_weights(self.variant.penalty, self.setup.loss, self.parameters.damping),
        )?;
        if self.refresh.shows_overshoot(objective) && self.damp(check.round, notes) {
            return Ok(Adjustment::Restart);
        }
        let is_good_point = self.refresh.accepts(objective);
        let new = if is_good_point { self.penalty_at(point, KEPT_AT_A_REFRESH, sums)? } else { None };
        let outcome = if new.is_some() || !is_good_point {
            Outcome::Unsettled
        } else if check.rough_distance < NEAR_OPTIMUM {
            Outcome::FitsNearOptimum
        } else {
            Outcome::StillFits
        };
        self.refresh.schedule_next(check.round, objective, outcome);
        let Some(new) = new else { return Ok(Adjustment::None) };

        (self.parameters.curvature_point, self.parameters.prox_origin) = (point.clone(), mean_input.clone());
        let (mut change, stretch) = self.replace_penalty(new).unzip();
        if let Some(change) = change.as_mut().filter(|_| !self.setup.options.uses_printed_rule()) {
            // The optimum depends on Σφᵢ = 0, which rounding wears down.
            change.mean_phi = sums.mean_dual()?;
        }
        self.rebuild_round(sums);
        Ok(Adjustment::Continue { change, stretch: stretch.unwrap_or(1.0), is_damped: false })
    }

    /// The penalty at `point` with a share `kept` of the present one, unless that is good enough as it is.
    fn penalty_at(
        &self,
        point: &BalancedPoint,
        kept: f64,
        sums: &mut dyn NetworkSums,
    ) -> Result<Option<PenaltyFactor>> {
        let place = (point, self.parameters.damping);
        let new = PenaltyFactor::measure(self.variant.penalty, &self.setup, place, self.float, sums)?;
        Ok(new.and_then(|new| self.parameters.penalty.replacement(new, kept)))
    }

    /// Puts a new penalty into the parameters. Returns the way into its coordinates, and the factor by
    /// which that stretches the iterates.
    fn replace_penalty(&mut self, new: PenaltyFactor) -> Option<(ChangeOfBasis, f64)> {
        let [primal, dual] = self.parameters.penalty.change_to(&new)?;
        // The origin is θ + λ/μ_θ: a point plus a gradient.
        let origin = &self.parameters.prox_origin;
        let theta = self.coordinates.to_working(&self.reported_point(origin.clone(), 0).point);
        self.parameters.prox_origin = WorkingPoint(primal.times(&theta) + dual.times(&(origin - &theta)));
        self.parameters.penalty = new;

        let point = self.coordinates.to_working(&self.parameters.curvature_point);
        let stretch = Some(primal.times(&point).norm() / point.norm()).filter(|stretch| stretch.is_normal());
        Some((ChangeOfBasis { primal, dual, mean_phi: vec![0.0; theta.len()] }, stretch.unwrap_or(1.0)))
    }
}

impl Controller for DruidController<'_> {
    fn boxed_clone<'s>(&self) -> Box<dyn Controller + 's>
    where
        Self: 's,
    {
        Box::new(self.clone())
    }

    fn coordinates(&self) -> &WorkingCoordinates {
        &self.coordinates
    }

    fn round(&self) -> Round<'_> {
        Round::Druid(&self.round)
    }

    fn mixing_time(&self) -> f64 {
        self.parameters.tuning.mixing_time
    }

    fn reported_point(&self, mean_input: WorkingPoint, _: u32) -> ReportedPoint {
        let mut theta = mean_input.0.clone();
        match &self.round.prox {
            Prox::Separable(terms) => theta.iter_mut().zip(terms).for_each(|(v, term)| *v = term.prox(*v)),
            Prox::Custom { prox, step, penalised } => {
                prox.prox(&mut theta.as_mut_slice()[..*penalised], *step)
            }
            Prox::Coupled(old) => {
                let new = old.moved_to(theta);
                let point = BalancedPoint(new.xi.clone());
                return ReportedPoint { point, mean_input, retabulated: Some(Prox::Coupled(Arc::new(new))) };
            }
        }
        ReportedPoint {
            point: self.coordinates.to_balanced(&WorkingPoint(theta)),
            mean_input,
            retabulated: None,
        }
    }

    fn parameters(&self, largest_epsilon: f64) -> Parameters {
        Parameters {
            penalty: Some(self.variant.penalty),
            anchor: Some(self.variant.anchor),
            mu_z: Some(self.round.mu_z),
            mu_theta: Some(self.round.mu_theta),
            epsilon: Some(largest_epsilon),
            relaxation: Some(self.round.relaxation),
            ..Parameters::default()
        }
    }

    fn save(&self, sections: &mut Sections) {
        self.parameters.save(sections);
        self.refresh.save(sections);
    }

    fn change_precision(
        &mut self,
        (float, _): (Float, u32),
        state: Option<&mut State>,
        sums: &mut dyn NetworkSums,
    ) -> Result<f64> {
        self.float = float;
        if float == Float::F32 {
            return Ok(1.0);
        }
        // The penalty's condition number may have been held down for the sake of f32.
        let new = self.penalty_at(&self.parameters.curvature_point, 0.0, sums)?;
        let (change, stretch) = new.and_then(|new| self.replace_penalty(new)).unzip();
        if change.is_some() {
            self.rebuild_round(sums);
        }
        if let Some(State::Druid(state)) = state {
            change.iter().for_each(|change| change.apply(state));
            if !self.setup.options.uses_printed_rule() {
                state.recentre(&sums.mean_over_agents(state.phi_sum(self.setup.dim())));
            }
        }
        Ok(stretch.unwrap_or(1.0))
    }

    fn first_basis(&self, sums: &mut dyn NetworkSums) -> Result<Option<Basis>> {
        if !self.refreshes() || self.variant.penalty != Penalty::Curvature {
            return Ok(None);
        }
        Ok(Some(
            PenaltyFactor::first(Penalty::Curvature, &self.setup, self.float, sums)?
                .basis(self.setup.scalings),
        ))
    }

    fn adjust(
        &mut self,
        check: Check,
        sums: &mut dyn NetworkSums,
        notes: &mut Vec<String>,
    ) -> Result<Adjustment> {
        if check.is_oscillating && self.damp(check.round, notes) {
            return self.continue_damped(check.reported.mean_input, sums);
        }
        if self.refreshes() && check.round >= self.refresh.next_round {
            let adjustment = self.refresh_penalty(&check, sums, notes)?;
            if !matches!(adjustment, Adjustment::None) {
                return Ok(adjustment);
            }
        }
        let Some(prox) = check.reported.retabulated else { return Ok(Adjustment::None) };
        (self.round.prox, self.parameters.prox_origin) = (prox.clone(), check.reported.mean_input);
        Ok(Adjustment::NewProx(prox))
    }

    fn damp(&mut self, round: u32, notes: &mut Vec<String>) -> bool {
        let Setup { options, loss, .. } = self.setup;
        // ADMM is sure to converge as it is.
        let is_admm =
            loss.is_quadratic() && self.variant.update == Update::Newton && options.is_synchronous();
        if !self.variant.is_adaptive || is_admm || self.parameters.damping >= MOST_DAMPING {
            return false;
        }
        if self.parameters.damping == 0.0 {
            notes.push(format!("the agents overshot, so their steps were damped from round {round}"));
        }
        self.parameters.damping = (DAMPING_GROWTH * self.parameters.damping).max(1.0);
        self.parameters.tuning.relaxation = options.relaxation.unwrap_or(1.0);
        true
    }

    fn restart(&mut self, round: u32, sums: &mut dyn NetworkSums) -> Result<()> {
        self.refresh.restart(round);
        self.parameters.curvature_point.0.fill(0.0);
        self.parameters.prox_origin.0.fill(0.0);
        if let Some(new) = self.penalty_at(&self.parameters.curvature_point, 0.0, sums)? {
            self.parameters.penalty = new;
        }
        self.rebuild_round(sums);
        Ok(())
    }
}
