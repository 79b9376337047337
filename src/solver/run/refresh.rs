//! The curvature penalty follows the iterate, and the agents' state follows the penalty.

use nalgebra::DVector;

use super::Run;
use crate::Result;
use crate::backend::{ChangeOfBasis, Float, Transition};
use crate::cluster::Reduction;
use crate::linalg::spectral_norm;
use crate::problem::Whitening;
use crate::solver::communication::Cost;
use crate::solver::network_wide::blend;
use crate::solver::sample::Sample;
use crate::solver::summation::Summation;
use crate::solver::tuning::{Plan, penalty_at};

/// The penalty is replaced once it is off by this factor in some direction.
const STALE: f64 = 1.3;
/// The share of the old penalty that a refresh keeps. Without it, a coefficient that overshoots
/// loses its curvature, and with that the very penalty that would hold it.
const KEPT: f64 = 0.25;
/// A point is good enough to measure at if it gives up no more than this share of the gain so far.
const SLACK: f64 = 0.01;
/// A penalty that still fits this close to the end will go on fitting, so the next refresh can wait long.
const ARRIVED: f64 = 1e-3;

/// Where sums over rows are to be taken.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// For an engine that has yet to be loaded.
    Host,
    Engine,
}

impl Run<'_> {
    /// Refreshes the penalty if that is due, and moves the coupled prox's origin to its inputs.
    pub(super) fn follow(&mut self, sample: Sample, signal: f64) -> Result<()> {
        let (context, round) = (self.context, self.course.round);
        if context.refreshes() && round >= self.course.refresh.next {
            // The objective decides whether the penalty is wanted, but one pass on the host gives both.
            let (float, mut cost) = (self.engine.float, Cost::default());
            let mut summation = self.engine.summation(context, &self.frame);
            let fresh =
                better_penalty(&mut summation, &self.course.plan, (&sample.xi, KEPT), float, &mut cost)?;
            let value = summation.value(&sample.xi)?;
            context.charge(&mut self.course.costs.penalty, 1);
            let (start, best) = (self.course.refresh.start, self.course.refresh.best);
            let overshot = value.is_nan() || value - start > start.abs().max(start - best);
            if overshot && self.can_damp() {
                return self.restart_damped();
            }
            let fit = value <= best + SLACK * (start - best);
            if fit {
                self.course.costs.penalty.add(cost);
            }
            let growth = match fit && fresh.is_none() {
                true if signal < ARRIVED => 16.0,
                true => 2.0,
                false => 1.25,
            };
            self.course.refresh.done(round, value, growth);
            if let Some(whitening) = fresh.filter(|_| fit) {
                (self.course.plan.point, self.course.plan.origin) = (sample.xi, sample.input);
                let phi_sum = self.engine.backend.phi_sum()?;
                let mean_phi = self.mean_phi(phi_sum);
                let change =
                    self.change_penalty(whitening).map(|change| ChangeOfBasis { mean_phi, ..change });
                return self.revise(&Transition::Continue(change));
            }
        }
        if let Some(prox) = sample.prox {
            self.engine.backend.set_prox(&prox)?;
            (self.frame.prox, self.course.plan.origin) = (prox, sample.input);
        }
        Ok(())
    }

    /// The penalty at the plan's point, unless the present one is good enough.
    pub(super) fn remeasure_penalty(&mut self, place: Place) -> Result<Option<Whitening>> {
        let (context, float, plan) = (self.context, self.engine.float, &self.course.plan);
        let mut summation = match place {
            Place::Host => Summation::on_host(context),
            Place::Engine => self.engine.summation(context, &self.frame),
        };
        better_penalty(&mut summation, plan, (&plan.point, 0.0), float, &mut self.course.costs.penalty)
    }

    /// Puts the new penalty into the plan, and returns the way into its coordinates.
    pub(super) fn change_penalty(&mut self, new: Whitening) -> Option<ChangeOfBasis> {
        let plan = &mut self.course.plan;
        let old = plan.whitening.take()?;
        let primal = &new.forward * &old.backward;
        let dual = (&old.forward * &new.backward).transpose();
        let theta = self.frame.to_working(self.context, &self.frame.apply_prox(self.context, &plan.origin).0);
        plan.origin = &primal * &theta + &dual * (&plan.origin - &theta);
        plan.whitening = Some(new);
        let stretch = (&primal * self.frame.to_working(self.context, &plan.point)).norm()
            / self.frame.to_working(self.context, &plan.point).norm();
        self.course.monitor.rescale(if stretch.is_normal() { stretch } else { 1.0 });
        Some(ChangeOfBasis { primal, dual, mean_phi: vec![0.0; theta.len()] })
    }

    /// What to subtract from each φᵢ, given this rank's sum of them, to restore Σφᵢ = 0. The optimum
    /// depends on that, and rounding wears it down.
    pub(super) fn mean_phi(&mut self, mut sum: Vec<f64>) -> Vec<f64> {
        let context = self.context;
        if context.unbalances_duals() || context.settings.method.is_baseline() {
            return vec![0.0; sum.len()];
        }
        context.cluster().reduce(&mut sum, Reduction::Sum);
        context.charge(&mut self.course.costs.penalty, sum.len());
        sum.iter().map(|sum| sum / context.agents() as f64).collect()
    }
}

/// The penalty at ξ with a share `kept` of the plan's, unless that is good enough as it is.
fn better_penalty(
    summation: &mut Summation<'_>,
    plan: &Plan,
    (xi, kept): (&DVector<f64>, f64),
    float: Float,
    cost: &mut Cost,
) -> Result<Option<Whitening>> {
    let Some(old) = &plan.whitening else { return Ok(None) };
    let Some(new) = penalty_at(summation, xi, plan.damping, float, cost)? else { return Ok(None) };
    let change = &new.forward * &old.backward;
    let stretch = spectral_norm(&change).max(spectral_norm(&(&old.forward * &new.backward)));
    Ok(match stretch.is_finite() && stretch * stretch > STALE {
        true if kept > 0.0 => blend(old, &change, kept),
        stale => stale.then_some(new),
    })
}
