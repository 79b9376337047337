//! The curvature penalty follows the iterate, and the agents' state follows the penalty.

use nalgebra::{DMatrix, DVector};

use super::Run;
use crate::Result;
use crate::backend::State;
use crate::cluster::Reduction;
use crate::problem::Mixing;
use crate::solver::frame::multiply;
use crate::solver::network_wide::{blend, spectral_norm};
use crate::solver::sample::Sample;
use crate::solver::tuning::penalty_at;

/// The penalty is replaced once it is off by this factor in some direction.
const STALE: f64 = 1.3;
/// The share of the old penalty that a refresh keeps. Without it, a coefficient that overshoots
/// loses its curvature, and with that the very penalty that would hold it.
const KEPT: f64 = 0.25;
/// A point is good enough to measure at if it gives up no more than this share of the gain so far.
const SLACK: f64 = 0.01;
/// A penalty that still fits this close to the end will go on fitting, so the next refresh can wait long.
const ARRIVED: f64 = 1e-3;

impl Run<'_> {
    /// Refreshes the penalty if that is due, and moves the coupled prox's origin to its inputs.
    pub(super) fn follow(&mut self, sample: Sample, signal: f64) -> Result<()> {
        let (context, round) = (self.context, self.course.round);
        if context.refreshes() && round >= self.course.refresh.next {
            context.charge(&mut self.course.costs.penalty, 1);
            let value = context.objective.value(&sample.xi);
            let (start, best) = (self.course.refresh.start, self.course.refresh.best);
            let overshot = value.is_nan() || value - start > start.abs().max(start - best);
            if overshot && self.can_damp() {
                return self.restart_damped();
            }
            let fit = value <= best + SLACK * (start - best);
            let fresh = fit.then(|| self.better_penalty(&sample.xi, KEPT));
            let growth = match fresh {
                Some(None) if signal < ARRIVED => 16.0,
                Some(None) => 2.0,
                _ => 1.25,
            };
            self.course.refresh.done(round, value, growth);
            if let Some(mixing) = fresh.flatten() {
                let mut state = self.engine.backend.export()?;
                (self.course.plan.point, self.course.plan.origin) = (sample.xi, sample.input);
                self.change_penalty(mixing, Some(&mut state));
                self.recentre(&mut state);
                return self.replan(Some(state));
            }
        }
        if let Some(prox) = sample.prox {
            self.engine.backend.set_prox(&prox)?;
            (self.frame.prox, self.course.plan.origin) = (prox, sample.input);
        }
        Ok(())
    }

    /// The penalty at ξ with a share `kept` of the present one, unless that is good enough as it is.
    pub(super) fn better_penalty(&mut self, xi: &DVector<f64>, kept: f64) -> Option<Mixing> {
        let (plan, cost) = (&self.course.plan, &mut self.course.costs.penalty);
        let old = plan.mixing.as_ref()?;
        let new = penalty_at(self.context, xi, plan.damping, self.engine.float, cost)?;
        let change = &new.forward * &old.backward;
        let stretch = spectral_norm(&change).max(spectral_norm(&(&old.forward * &new.backward)));
        match stretch.is_finite() && stretch * stretch > STALE {
            true if kept > 0.0 => blend(old, &change, kept),
            stale => stale.then_some(new),
        }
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
        if context.unbalances_duals() || context.settings.method.is_baseline() {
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
