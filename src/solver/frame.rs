//! A plan worked out into what a backend needs, and the maps between its coordinates and the solver's.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::context::Context;
use super::tuning::{Plan, Tuning};
use crate::backend::{Job, Method, ShiftRule, cpu};
use crate::problem::prox::{CoupledProx, Prox};
use crate::problem::{Basis, Regularizer, RowWeights, Term, WeightedRows, multiply_each};

/// Gradient steps converge once ε is above half of the local curvature.
const GRADIENT_DAMPING: f64 = 0.55;
/// The share where that proof does not apply.
const GUARDED_DAMPING: f64 = 0.75;

pub(crate) struct Frame {
    pub basis: Basis,
    /// See [`Job::first_basis`].
    pub first_basis: Option<Basis>,
    /// The map from working coordinates to the file's is `unit` times `units`.
    units: Option<DMatrix<f64>>,
    pub unit: f64,
    tuning: Tuning,
    pub prox: Prox,
    shift_rule: ShiftRule,
}

impl Frame {
    pub fn new(context: &Context<'_>, plan: &Plan) -> Self {
        let objective = &context.objective;
        let basis = match &plan.whitening {
            Some(whitening) => objective.balanced.with_whitening(Some(whitening.clone())),
            None => objective.posed.clone(),
        };
        let units = basis.units();
        let unit = units.as_ref().map_or(1.0, DMatrix::amax);
        Self {
            prox: prox(context, &basis, plan),
            shift_rule: shift_rule(context, &basis, plan),
            basis,
            first_basis: None,
            units: units.map(|units| units / unit),
            unit,
            tuning: plan.tuning,
        }
    }

    pub fn job<'a>(&'a self, context: &'a Context<'_>) -> Job<'a> {
        Job {
            rows: context.objective.rows(&self.basis),
            loss: &context.objective.loss,
            part: &context.objective.share.part,
            schedule: &context.schedule,
            method: context.settings.method,
            dual_update: context.settings.dual_update,
            anchors: context.anchors,
            prox: &self.prox,
            mu_z: self.tuning.mu_z,
            mu_theta: self.tuning.mu_theta,
            relaxation: self.tuning.relaxation,
            shift_rule: &self.shift_rule,
            first_basis: self.first_basis.as_ref(),
            rough_hessians: context.allows_rough_hessians(),
            units: self.units.as_ref(),
        }
    }

    /// A point of the balanced basis in working coordinates.
    pub fn to_working(&self, context: &Context<'_>, xi: &DVector<f64>) -> DVector<f64> {
        self.basis.scaled_to_working(&context.objective.balanced.convert(xi, &self.basis))
    }

    pub fn to_balanced(&self, context: &Context<'_>, y: &DVector<f64>) -> DVector<f64> {
        self.basis.convert(&self.basis.working_to_scaled(y), &context.objective.balanced)
    }

    /// Turns working iterates, one after another, into the file's units.
    pub fn to_file(&self, iterates: &mut [f64]) {
        if let Some(whitening) = &self.basis.whitening {
            multiply_each(&whitening.backward, iterates);
        }
        iterates.par_chunks_mut(self.basis.dim()).with_min_len(4096).for_each(|x| self.basis.unscale(x));
    }

    /// The prox of `input` in the balanced basis, where it has its exact zeros and bounds. A coupled
    /// prox also comes back tabulated at `input`.
    pub fn apply_prox(&self, context: &Context<'_>, input: &DVector<f64>) -> (DVector<f64>, Option<Prox>) {
        let mut y = input.clone();
        match &self.prox {
            Prox::Separable(terms) => y.iter_mut().zip(terms).for_each(|(y, term)| *y = term.prox(*y)),
            Prox::Custom { prox, step, penalised } => prox.prox(&mut y.as_mut_slice()[..*penalised], *step),
            Prox::Coupled(old) => {
                let new = CoupledProx::new(old.root.clone(), old.terms.clone(), y);
                return (new.xi.clone(), Some(Prox::Coupled(Arc::new(new))));
            }
        }
        (self.to_balanced(context, &y), None)
    }
}

/// How each agent gets its εᵢ.
fn shift_rule(context: &Context<'_>, basis: &Basis, plan: &Plan) -> ShiftRule {
    let (objective, settings, tuning) = (&context.objective, context.settings, plan.tuning);
    let point = basis.scaled_to_working(&objective.balanced.convert(&plan.point, basis));
    // Bounds that hold only near the point are enough where refreshes follow it and the monitor guards.
    let weights = if context.refreshes() && context.variant.adaptive {
        RowWeights::Cautious
    } else {
        RowWeights::Worst
    };
    let mut rule = ShiftRule {
        damping: plan.damping,
        point: point.data.into(),
        weights,
        ..ShiftRule::constant(tuning.epsilon, context.dim())
    };
    if settings.method != Method::Gradient || settings.epsilon.is_some() {
        return rule;
    }
    // Over-relaxation, or a curvature that can grow, takes more.
    let certain = weights == RowWeights::Worst && objective.loss.curvature_bound().is_some();
    let exact = tuning.relaxation <= 1.0 && (certain || objective.loss.is_quadratic());
    let share = if exact { GRADIENT_DAMPING } else { GUARDED_DAMPING };
    if context.variant.adaptive {
        rule.share = share;
    } else {
        // The published method has one ε, for the largest bound of all.
        let rows =
            WeightedRows { rows: objective.rows(basis), loss: &objective.loss, point: &rule.point, weights };
        let largest = cpu::local_bounds(&rows).into_iter().fold(0.0, f64::max);
        rule.epsilon += share * context.cluster().max(largest);
    }
    rule
}

/// The prox of one anchor's share of the regularizer, over μ_θ.
fn prox(context: &Context<'_>, basis: &Basis, plan: &Plan) -> Prox {
    let step = 1.0 / (plan.tuning.mu_theta * context.variant.anchors(context.agents()) as f64);
    if let Regularizer::Custom(prox) = &context.objective.problem.regularizer {
        return Prox::Custom { prox: prox.clone(), step, penalised: basis.scale.len() };
    }
    let terms: Vec<Term> = context.objective.terms(basis).iter().map(|term| term.times(step)).collect();
    match &basis.whitening {
        Some(whitening) if terms.iter().any(|term| *term != Term::FREE) => {
            Prox::Coupled(Arc::new(CoupledProx::new(whitening.forward.clone(), terms, plan.origin.clone())))
        }
        _ => Prox::Separable(terms),
    }
}
