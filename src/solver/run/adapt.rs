//! Changes of plan during a run: a refreshed penalty, more damping, more precision.

use nalgebra::{DMatrix, DVector};

use super::Run;
use crate::Result;
use crate::backend::{DualUpdate, Method, State};
use crate::cluster::Reduction;
use crate::problem::Mixing;
use crate::solver::course::FIRST_REFRESH;
use crate::solver::frame::{Frame, multiply};
use crate::solver::memory;
use crate::solver::monitor::Monitor;
use crate::solver::network_wide::spectral_norm;
use crate::solver::sample::Sample;
use crate::solver::tuning::penalty_at;

/// The penalty is replaced once it is off by this factor in some direction.
const STALE_PENALTY: f64 = 1.3;
/// The curvature is measured again only if the point has moved by this fraction.
const MOVED: f64 = 0.02;
const MAX_DAMPING: f64 = 1e6;

impl Run<'_> {
    /// Lets the penalty follow the iterate, and the coupled prox its inputs.
    pub(super) fn follow(&mut self, sample: Sample) -> Result<()> {
        let (context, round) = (self.context, self.course.round);
        if context.refreshes() && round >= self.course.next_refresh {
            self.course.next_refresh = round.saturating_add(round / 3);
            let length = |xi: &DVector<f64>| self.frame.to_working(context, xi).norm();
            if length(&(&sample.mean - &self.course.plan.point)) > MOVED * length(&sample.mean) {
                if let Some(mixing) = self.better_penalty(&sample.mean) {
                    let mut state = self.engine.backend.export()?;
                    (self.course.plan.point, self.course.plan.origin) = (sample.mean, sample.input);
                    self.change_penalty(mixing, Some(&mut state));
                    self.recentre(&mut state);
                    return self.replan(Some(state));
                }
                // The plan's point has to stay where its bounds were measured.
                self.course.next_refresh = round.saturating_mul(2);
            }
        }
        if let Some(prox) = sample.prox {
            self.engine.backend.set_prox(&prox)?;
            (self.frame.prox, self.course.plan.origin) = (prox, sample.input);
        }
        Ok(())
    }

    /// The penalty at ξ, if there is one and it differs enough from the present one.
    pub(super) fn better_penalty(&mut self, xi: &DVector<f64>) -> Option<Mixing> {
        let old = self.course.plan.mixing.as_ref()?;
        let new = penalty_at(self.context, xi, self.engine.float, &mut self.course.costs.penalty)?;
        let stretch = spectral_norm(&(&new.forward * &old.backward))
            .max(spectral_norm(&(&old.forward * &new.backward)));
        (stretch.is_finite() && stretch * stretch > STALE_PENALTY).then_some(new)
    }

    /// Puts the new penalty into the plan, and rewrites the state in its coordinates.
    pub(super) fn change_penalty(&mut self, new: Mixing, state: Option<&mut State>) {
        let plan = &mut self.course.plan;
        let Some(old) = plan.mixing.take() else { return };
        let primal = &new.forward * &old.backward;
        let dual = (&old.forward * &new.backward).transpose();
        let theta = self.frame.to_working(self.context, &self.frame.apply_prox(self.context, &plan.origin).0);
        plan.origin = &primal * &theta + &dual * (&plan.origin - &theta);
        plan.mixing = Some(new);
        let stretch = (&primal * self.frame.to_working(self.context, &plan.point)).norm()
            / self.frame.to_working(self.context, &plan.point).norm();
        self.course.monitor.rescale(if stretch.is_normal() { stretch } else { 1.0 });
        if let Some(state) = state {
            transform(state, &primal, &dual);
        }
    }

    /// Restores Σφᵢ = 0, on which the optimum depends and which rounding wears down.
    pub(super) fn recentre(&mut self, state: &mut State) {
        let (context, d) = (self.context, self.context.dim());
        let printed_rule = context.settings.dual_update == DualUpdate::Agent && !context.schedule.all_awake();
        if printed_rule || context.settings.method.is_baseline() {
            return;
        }
        let mut sum = vec![0.0; d];
        state.phi.chunks_exact(d).for_each(|phi| sum.iter_mut().zip(phi).for_each(|(sum, phi)| *sum += phi));
        context.cluster().reduce(&mut sum, Reduction::Sum);
        context.charge(&mut self.course.costs.penalty, d);
        let agents = context.agents() as f64;
        state
            .phi
            .chunks_exact_mut(d)
            .for_each(|phi| phi.iter_mut().zip(&sum).for_each(|(phi, sum)| *phi -= sum / agents));
    }

    /// Whether more damping is allowed and could help. On a quadratic loss, Newton steps are
    /// sure to converge as they are.
    pub(super) fn can_damp(&self) -> bool {
        let (context, method) = (self.context, self.context.settings.method);
        let certain = context.objective.loss.is_quadratic() && method == Method::Newton;
        context.variant.adaptive
            && !method.is_baseline()
            && !certain
            && self.course.plan.damping < MAX_DAMPING
    }

    /// Shortens every agent's step, and goes on from the same state.
    pub(super) fn damp(&mut self) -> Result<()> {
        let mut state = self.engine.backend.export()?;
        state.memory.clear();
        self.raise_damping();
        self.course.monitor.forgive(self.course.round);
        self.replan(Some(state))
    }

    fn raise_damping(&mut self) {
        let plan = &mut self.course.plan;
        if plan.damping == 0.0 {
            self.notes.push(format!(
                "the agents overshot, so their steps were damped from round {}",
                self.course.round
            ));
        }
        plan.damping = (4.0 * plan.damping).max(1.0);
        plan.tuning.relaxation = self.context.settings.relaxation.unwrap_or(1.0);
    }

    /// Goes on in f64 from the same state.
    pub(super) fn promote(&mut self) -> Result<()> {
        let state = self.engine.backend.export()?;
        self.change_engine()?;
        self.load(Some(state))
    }

    /// Starts again from zero after a blow-up, in f64 or else with more damping. Rounds count on.
    pub(super) fn restart(&mut self) -> Result<()> {
        let (d, round) = (self.context.dim(), self.course.round);
        if self.engine.can_promote(self.context) {
            self.notes.push(format!("f32 overflowed by round {round}, so the agents started again in f64"));
            self.change_engine()?;
        } else {
            self.raise_damping();
        }
        let zero = DVector::zeros(d);
        if let Some(mixing) = self.better_penalty(&zero) {
            self.course.plan.mixing = Some(mixing);
        }
        (self.course.plan.point, self.course.plan.origin) = (zero.clone(), zero);
        self.course.monitor = Monitor::new(d, round);
        self.course.next_refresh = round.saturating_add(FIRST_REFRESH);
        self.replan(None)
    }

    fn change_engine(&mut self) -> Result<()> {
        self.engine = self.engine.promoted(self.context)?;
        memory::check(self.context, &self.engine, false)
    }

    fn replan(&mut self, state: Option<State>) -> Result<()> {
        self.frame = Frame::new(self.context, &self.course.plan);
        self.load(state)
    }
}

/// Points change by `primal`, and gradients by its inverse transpose. The quasi-Newton models were
/// learnt with the old penalty in them, so they start anew.
fn transform(state: &mut State, primal: &DMatrix<f64>, dual: &DMatrix<f64>) {
    for points in [&mut state.x, &mut state.gap, &mut state.theta] {
        multiply(primal, points);
    }
    for gradients in [&mut state.phi, &mut state.lambda] {
        multiply(dual, gradients);
    }
    state.memory.clear();
}
