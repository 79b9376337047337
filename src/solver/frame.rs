//! A plan worked out into what a backend needs, and the maps between its coordinates and the solver's.

use std::sync::Arc;

use nalgebra::{DMatrix, DMatrixViewMut, DVector};
use rayon::prelude::*;

use super::context::Context;
use super::local_bounds::local_bounds;
use super::network_wide::Weights;
use super::tuning::{Plan, Tuning};
use crate::backend::{Job, Method};
use crate::problem::prox::{CoupledProx, Prox};
use crate::problem::{Basis, Regularizer, Term};

/// Gradient steps converge once ε is above half of the local curvature.
const GRADIENT_DAMPING: f64 = 0.55;
/// The share where that proof does not apply.
const GUARDED_DAMPING: f64 = 0.75;

pub(crate) struct Frame {
    pub basis: Basis,
    /// The map from working coordinates to the file's is `unit` times `units`.
    units: Option<DMatrix<f64>>,
    pub unit: f64,
    tuning: Tuning,
    pub prox: Prox,
    shifts: Vec<f64>,
    ceilings: Vec<f64>,
    /// The largest εᵢ on any rank.
    pub epsilon: f64,
}

impl Frame {
    pub fn new(context: &Context<'_>, plan: &Plan) -> Self {
        let objective = &context.objective;
        let basis = match &plan.mixing {
            Some(mixing) => objective.balanced.with_mixing(Some(mixing.clone())),
            None => objective.posed.clone(),
        };
        let units = basis.units();
        let unit = units.as_ref().map_or(1.0, DMatrix::amax);
        let mut frame = Self {
            prox: prox(context, &basis, plan),
            basis,
            units: units.map(|units| units / unit),
            unit,
            tuning: plan.tuning,
            shifts: Vec::new(),
            ceilings: Vec::new(),
            epsilon: 0.0,
        };
        frame.set_shifts(context, plan);
        frame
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
            shifts: &self.shifts,
            ceilings: &self.ceilings,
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
        if let Some(mixing) = &self.basis.mixing {
            multiply(&mixing.backward, iterates);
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
                let new = CoupledProx::new(old.mixing.clone(), old.terms.clone(), y);
                return (new.xi.clone(), Some(Prox::Coupled(Arc::new(new))));
            }
        }
        (self.to_balanced(context, &y), None)
    }

    /// cᵢ = μ_z|Nᵢ| + δᵢₗμ_θ + εᵢ, and the quasi-Newton ceilings cᵢ + Mᵢ.
    fn set_shifts(&mut self, context: &Context<'_>, plan: &Plan) {
        let (part, settings, tuning) = (context.part(), context.settings, plan.tuning);
        if settings.method.is_baseline() {
            (self.shifts, self.epsilon) = (vec![tuning.epsilon; part.owned()], tuning.epsilon);
            return;
        }
        let point = self.to_working(context, &plan.point);
        let bounds = |weights: Weights| local_bounds(&context.objective, &self.basis, &point, weights);
        // Bounds that hold only near the point are enough where refreshes follow it and the monitor guards.
        let weights =
            if context.refreshes() && context.variant.adaptive { Weights::Cautious } else { Weights::Worst };
        let coupling = |i: usize| {
            let anchor = if context.anchors.include(i) { tuning.mu_theta } else { 0.0 };
            tuning.mu_z * part.neighbours(i).len() as f64 + anchor
        };

        let mut epsilons = vec![tuning.epsilon; part.owned()];
        if settings.method == Method::Gradient && settings.epsilon.is_none() {
            let mut local = bounds(weights);
            if !context.variant.adaptive {
                let largest = context.cluster().max(local.iter().copied().fold(0.0, f64::max));
                local.fill(largest);
            }
            // Over-relaxation, or a curvature that can grow, takes more.
            let certain = weights == Weights::Worst && context.objective.loss.curvature_bound().is_some();
            let exact = tuning.relaxation <= 1.0 && (certain || context.objective.loss.is_quadratic());
            let share = if exact { GRADIENT_DAMPING } else { GUARDED_DAMPING };
            epsilons.iter_mut().zip(local).for_each(|(epsilon, bound)| *epsilon += share * bound);
        }
        if plan.damping > 0.0 {
            // Damping past the worst curvature that an agent can meet gains nothing.
            let caps = context.objective.loss.curvature_bound().map(|_| bounds(Weights::Worst));
            for (i, epsilon) in epsilons.iter_mut().enumerate() {
                let wanted = plan.damping * (coupling(i) + *epsilon);
                *epsilon += caps.as_ref().map_or(wanted, |caps| wanted.min(caps[i]));
            }
        }
        self.epsilon = context.cluster().max(epsilons.iter().copied().fold(0.0, f64::max));
        epsilons.iter_mut().enumerate().for_each(|(i, epsilon)| *epsilon += coupling(i));
        if matches!(settings.method, Method::Bfgs | Method::Lbfgs) {
            self.ceilings =
                bounds(weights).iter().zip(&epsilons).map(|(bound, shift)| bound + shift).collect();
        }
        self.shifts = epsilons;
    }
}

/// The prox of one anchor's share of the regularizer, over μ_θ.
fn prox(context: &Context<'_>, basis: &Basis, plan: &Plan) -> Prox {
    let step = 1.0 / (plan.tuning.mu_theta * context.variant.anchors(context.agents()) as f64);
    if let Regularizer::Custom(prox) = &context.objective.problem.regularizer {
        return Prox::Custom { prox: prox.clone(), step, penalised: basis.scale.len() };
    }
    let terms: Vec<Term> = context.objective.terms(basis).iter().map(|term| term.times(step)).collect();
    match &basis.mixing {
        Some(mixing) if terms.iter().any(|term| *term != Term::FREE) => {
            Prox::Coupled(Arc::new(CoupledProx::new(mixing.forward.clone(), terms, plan.origin.clone())))
        }
        _ => Prox::Separable(terms),
    }
}

/// Multiplies each of the vectors, which lie one after another, by `matrix`.
pub(super) fn multiply(matrix: &DMatrix<f64>, vectors: &mut [f64]) {
    let d = matrix.nrows();
    vectors.par_chunks_mut(512 * d).for_each(|chunk| {
        let count = chunk.len() / d;
        let mut columns = DMatrixViewMut::from_slice(chunk, d, count);
        let product = matrix * &columns;
        columns.copy_from(&product);
    });
}
