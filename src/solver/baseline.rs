//! What the solver does differently for a method that is not DRUID. docs/baselines.md has the rules.

use nalgebra::DVector;

use super::communication::{Cost, NetworkWide};
use super::context::Context;
use super::settings::{Backend as Kind, Precision, Settings};
use super::solution::Parameters;
use super::tuning::{Tuning, overflow};
use crate::backend::cpu::baseline::{Baseline, Weights};
use crate::backend::cpu::local_bounds;
use crate::backend::gpu::Layout;
use crate::backend::{Backend, DualUpdate, Method};
use crate::network::{Part, spectrum};
use crate::problem::{Regularizer, RowWeights, WeightedRows};
use crate::{Error, Result};

/// The automatic step, as a share of the largest for which the method is proved to converge.
const SAFETY: f64 = 0.95;
/// The share if the loss's curvature has no bound, so that only an estimate of it is known.
const GUESS: f64 = 0.5;

/// Refuses what the method cannot do, and what it would ignore.
pub(super) fn validate(settings: &Settings, regularizer: Option<&Regularizer>) -> Result<()> {
    let method = settings.method;
    let esom = matches!(method, Method::Esom(_));
    if let Some(regularizer) = regularizer.filter(|regularizer| esom && !regularizer.is_smooth()) {
        return Err(Error::invalid(format!(
            "{method} needs a smooth problem, so it cannot take the regularizer {regularizer}; use none or ridge"
        )));
    }
    let (synchronous, cpu) = ("is synchronous", "runs in f64 on the cpu backend");
    let own = if esom { "is set by --step and --epsilon" } else { "is set by --step" };
    let refused = [
        (settings.rates().iter().any(|&rate| rate < 1.0), synchronous, "--active"),
        (settings.link_failure > 0.0, synchronous, "--link-failure"),
        (settings.dual_update != DualUpdate::default(), synchronous, "--dual-update"),
        (settings.backend == Kind::Gpu, cpu, "--backend gpu"),
        (settings.backend == Kind::Reference, cpu, "--backend reference"),
        (settings.adapter.is_some(), cpu, "--adapter"),
        (settings.layout != Layout::default(), cpu, "--layout"),
        (settings.precision == Precision::F32, cpu, "--precision f32"),
        (settings.paper, own, "--paper"),
        (settings.penalty.is_some(), own, "--penalty"),
        (settings.anchor.is_some(), own, "--anchor"),
        (settings.mu_z.is_some(), own, "--mu-z"),
        (settings.mu_theta.is_some(), own, "--mu-theta"),
        (settings.relaxation.is_some(), own, "--relaxation"),
        (settings.epsilon.is_some() && !esom, own, "--epsilon"),
    ];
    match refused.into_iter().find(|(given, ..)| *given) {
        Some((_, reason, option)) => {
            Err(Error::invalid(format!("the baseline {method} {reason}, so it cannot take {option}")))
        }
        None => Ok(()),
    }
}

/// `mu_z` is the step size. A first-order method's prox has that step too, hence its `mu_theta`.
pub(super) fn tune(context: &Context<'_>, costs: &mut NetworkWide) -> Result<Tuning> {
    let settings = context.settings;
    let step = match (settings.step, settings.method) {
        (Some(step), _) => step,
        (None, Method::Esom(inner)) => dual_step(context, inner, costs)?,
        (None, _) => gradient_step(context, costs),
    };
    if !(step.is_normal() && step.recip().is_normal()) {
        let too_extreme = |step| Error::invalid(format!("--step {step:e} is beyond the range of f64"));
        return Err(settings.step.map_or_else(overflow, too_extreme));
    }
    let (mu_theta, epsilon) = match settings.method {
        Method::Esom(_) => (1.0, settings.epsilon.unwrap_or(1e-3 * step)),
        _ => (step.recip(), 0.0),
    };
    Ok(Tuning {
        mu_z: step,
        mu_theta,
        epsilon,
        relaxation: 1.0,
        pace: 2.0 + (context.agents() as f64).sqrt(),
    })
}

fn gradient_step(context: &Context<'_>, costs: &mut NetworkWide) -> f64 {
    let (objective, method) = (&context.objective, context.settings.method);
    let (rows, point) = (objective.rows(&objective.posed), &vec![0.0; context.dim()]);
    let bounds =
        local_bounds(&WeightedRows { rows, loss: &objective.loss, point, weights: RowWeights::Worst });
    let finite = |bound: f64| if bound.is_nan() { f64::INFINITY } else { bound };
    let steepest = context.cluster().max(bounds.into_iter().map(finite).fold(0.0, f64::max));
    context.charge(&mut costs.penalty, 1);
    let limit = if method == Method::Nids {
        2.0
    } else {
        let (radius, products) = whole_weights(context).radius();
        charge_products(context, &mut costs.spectrum, products, 0);
        // The largest degree, and the lengths of the last two products.
        context.charge(&mut costs.spectrum, 3);
        // 1 + λ_min(W) for PG-EXTRA, and 1 − λ_max(B) for P2D2.
        if method == Method::PgExtra { 2.0 - radius } else { 1.0 - radius / 2.0 }
    };
    let share = if objective.loss.curvature_bound().is_some() { SAFETY } else { GUESS };
    // Data that is all zero has no scale, and any step will do.
    share * limit / if steepest == 0.0 { 1.0 } else { steepest }
}

/// With s = 1 − wᵢᵢ, and μ and M an agent's least and largest curvature, the mean of the iterates
/// converges at the rate (K + 1)μ/2αs and the duals at αλ₂(I − W)/M. This α makes the two equal.
fn dual_step(context: &Context<'_>, inner: u32, costs: &mut NetworkWide) -> Result<f64> {
    let zero = DVector::zeros(context.dim());
    let factor =
        context.factor(&zero, RowWeights::Cautious, Some(&mut costs.penalty)).ok_or_else(overflow)?;
    let (least, largest) = factor.posed_extremes(&context.objective);
    let agents = context.agents();
    let curvature = least.sqrt() * largest.sqrt() / agents as f64;
    if agents == 1 {
        return Ok(curvature);
    }
    let weights = whole_weights(context);
    let outward = (0..agents).map(|i| weights.outward(i)).sum::<f64>() / agents as f64;
    let gap = spectrum::normalised_gap(context.graph);
    charge_products(context, &mut costs.spectrum, gap.products, 2);
    context.charge(&mut costs.spectrum, 1);
    Ok(curvature / outward * ((f64::from(inner) + 1.0) / (2.0 * gap.value)).sqrt())
}

/// Every rank has the whole graph, and must come to the same step.
fn whole_weights(context: &Context<'_>) -> Weights {
    Weights::new(context.settings.method, context.graph, Part::whole(context.graph).into())
}

/// A product is an exchange of one number, followed by this many `sums` over all agents.
fn charge_products(context: &Context<'_>, cost: &mut Cost, products: u64, sums: usize) {
    let each = 2 * (context.graph.edges() + sums * (context.agents() - 1));
    cost.add(Cost { operations: products, floats_sent: products * each as u64 });
}

pub(super) fn backend(context: &Context<'_>) -> Box<dyn Backend> {
    let part = context.objective.share.part.clone();
    Box::new(Baseline::new(Weights::new(context.settings.method, context.graph, part)))
}

pub(super) fn describe(context: &Context<'_>, tuning: &Tuning) -> Parameters {
    let epsilon = matches!(context.settings.method, Method::Esom(_)).then_some(tuning.epsilon);
    Parameters { step: Some(tuning.mu_z), epsilon, ..Parameters::default() }
}
