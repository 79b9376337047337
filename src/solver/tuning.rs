//! The automatic parameters. docs/algorithm.md gives the reasons for each rule.

use nalgebra::DVector;

use super::baseline;
use super::communication::{Cost, NetworkWide};
use super::context::Context;
use super::settings::{Anchor, Penalty, Settings};
use super::summation::Summation;
use super::variant::Variant;
use crate::backend::Float;
use crate::network::spectrum::{self, Estimate};
use crate::problem::{Loss, RowWeights, Whitening};
use crate::{Error, Graph, Result};

/// More would speed up the slow modes further, but those of agents with much curvature decay as |1 − α|.
const RELAXATION: f64 = 1.5;

/// The steps of a box's width in which the duals should be able to cross their range.
const NARROW: f64 = 10.0;

/// The parameters that all agents share, in working coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tuning {
    pub mu_z: f64,
    pub mu_theta: f64,
    /// What every agent adds to its Hessian. A first-order method adds more; see `frame.rs`.
    pub epsilon: f64,
    pub relaxation: f64,
    /// About the rounds in which news crosses the network: the unit of the monitor's patience.
    pub pace: f64,
}

/// Everything that the solver chooses about the round, and may choose anew during a run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Plan {
    pub tuning: Tuning,
    /// The factor of the curvature penalty P.
    pub whitening: Option<Whitening>,
    /// Where the curvature was measured, in the balanced basis.
    pub point: DVector<f64>,
    /// Extra damping as a multiple of an agent's shift. It is 0 until the run has oscillated.
    pub damping: f64,
    /// The anchors' mean input to the prox, at which the coupled prox is tabulated.
    pub origin: DVector<f64>,
}

/// What the automatic μ_z needs to know of the graph.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spectrum {
    /// λ₂ of the normalised Laplacian if every agent is an anchor, and else √(λ₂(L)·λ_max(L_u)).
    value: f64,
    /// The products with a Laplacian that it took.
    products: u64,
}

impl Spectrum {
    /// For a run in which no rule needs it.
    pub const UNUSED: Self = Self { value: 1.0, products: 0 };

    pub fn measure(graph: &Graph, settings: &Settings, variant: Variant) -> Self {
        if settings.mu_z.is_some() || settings.method.is_baseline() || graph.edges() == 0 {
            return Self::UNUSED;
        }
        if variant.anchor == Anchor::All {
            let Estimate { value, products } = spectrum::normalised_gap(graph);
            return Self { value, products };
        }
        let (least, largest) = (spectrum::algebraic_connectivity(graph), spectrum::unsigned_radius(graph));
        Self { value: (least.value * largest.value).sqrt(), products: least.products + largest.products }
    }
}

impl Plan {
    /// The plan for the first round.
    pub fn new(
        context: &Context<'_>,
        spectrum: Spectrum,
        float: Float,
        costs: &mut NetworkWide,
    ) -> Result<Self> {
        let (settings, zero) = (context.settings, DVector::zeros(context.dim()));
        if context.objective.problem.standardize || context.variant.penalty == Penalty::Curvature {
            context.charge(&mut costs.penalty, 4 * context.objective.problem.data.features());
        }
        let mut whitening = None;
        let tuning = if settings.method.is_baseline() {
            baseline::tune(context, costs)?
        } else if context.variant.penalty == Penalty::Curvature {
            whitening = Some(first_penalty(context, float, &mut costs.penalty)?);
            tune(context, spectrum, 1.0, &mut costs.spectrum)
        } else if settings.mu_z.is_some()
            && (settings.mu_theta.is_some() || context.variant.anchor != Anchor::All)
        {
            tune(context, spectrum, 1.0, &mut costs.spectrum)
        } else {
            let factor =
                context.factor(&zero, RowWeights::Cautious, Some(&mut costs.penalty)).ok_or_else(overflow)?;
            let (least, largest) = factor.posed_extremes(&context.objective);
            let curvature = least.sqrt() * largest.sqrt() / context.agents() as f64;
            if !curvature.is_normal() {
                return Err(overflow());
            }
            tune(context, spectrum, curvature, &mut costs.spectrum)
        };
        Ok(Self { tuning, whitening, point: zero.clone(), damping: 0.0, origin: zero })
    }
}

pub(super) fn overflow() -> Error {
    Error::invalid("the data's squares are beyond the range of f64; rescale the columns or use --standardize")
}

/// The factor of P at zero. The host sums it, since rows must be whitened before they are rounded to f32.
pub(super) fn first_penalty(context: &Context<'_>, float: Float, cost: &mut Cost) -> Result<Whitening> {
    let zero = DVector::zeros(context.dim());
    penalty_at(&mut Summation::on_host(context), &zero, 0.0, float, cost)?.ok_or_else(overflow)
}

/// The factor of P at ξ, unless the Hessian there is not finite.
pub(super) fn penalty_at(
    summation: &mut Summation<'_>,
    xi: &DVector<f64>,
    damping: f64,
    float: Float,
    cost: &mut Cost,
) -> Result<Option<Whitening>> {
    let context = summation.context;
    // The coupled prox pivots on P and its inverse, so it needs some digits left after P's condition number.
    let floor = match float {
        _ if context.objective.problem.regularizer.is_smooth() => 0.0,
        Float::F32 => 1e-6,
        Float::F64 => 1e-12,
    };
    // Once the agents have overshot, a row's vanishing curvature is no longer taken at its word.
    let weights = match context.objective.loss {
        Loss::Logistic if damping > 0.0 => RowWeights::AtLeast((damping / 128.0).min(0.25)),
        _ => RowWeights::Cautious,
    };
    let known = context.objective.loss.is_quadratic() && xi.amax() > 0.0;
    let factor = summation.factor(xi, weights, (!known).then_some(&mut *cost))?;
    let stiffness = stiffness(summation, xi, cost)?;
    Ok(factor.map(|factor| factor.penalty(context.agents(), floor, &stiffness)))
}

/// The least curvature that the penalty should have on each coordinate. While agents sit at opposite
/// ends of a box, their duals move by its width a round, which in a narrow one would take for ever.
fn stiffness(summation: &mut Summation<'_>, xi: &DVector<f64>, cost: &mut Cost) -> Result<DVector<f64>> {
    let context = summation.context;
    let (objective, d) = (&context.objective, context.dim());
    if !objective.problem.regularizer.is_bounded() {
        return Ok(DVector::zeros(d));
    }
    context.charge(cost, d);
    let (scatter, terms) = (summation.scatter(xi)?, objective.terms(&objective.balanced));
    // The sum of the sizes of the agents' own gradients, which their duals have to balance.
    let duals = scatter * (context.agents() as f64).sqrt();
    Ok(DVector::from_fn(d, |j, _| duals[j] / (NARROW * (terms[j].upper - terms[j].lower))))
}

/// `curvature` is that of a typical agent in a typical direction.
fn tune(context: &Context<'_>, spectrum: Spectrum, curvature: f64, cost: &mut Cost) -> Tuning {
    let (graph, settings, variant) = (context.graph, context.settings, context.variant);
    let degree = (2.0 * graph.edges() as f64 / graph.agents() as f64).max(1.0);
    // A product is an exchange of one number, and Lanczos takes two sums for each.
    cost.operations += spectrum.products;
    cost.floats_sent += spectrum.products * (2 * graph.edges() + 4 * (graph.agents() - 1)) as u64;
    // A large μ_z speeds up agreement and slows down the mean. These rules balance the two.
    let (mu_z, slowness) = match (settings.mu_z, variant.anchor) {
        (Some(mu_z), _) => (mu_z, (graph.agents() as f64).sqrt()),
        (None, Anchor::All) => {
            let slowness = spectrum.value.sqrt().recip();
            // An edge is active when either end wakes: 2 − p times for each step that an agent takes.
            let mean_rate = settings.rates().iter().sum::<f64>() / settings.rates().len() as f64;
            ((1.2 * slowness + 1.5) * curvature / degree / (2.0 - mean_rate).sqrt(), slowness)
        }
        (None, _) => (1.5 * curvature / spectrum.value, degree / spectrum.value),
    };
    let mu_theta = settings.mu_theta.unwrap_or(match variant.anchor {
        // A coordinate at a kink has only μ_θ to hold it there. To any other, μ_θ is a drag.
        Anchor::All if context.objective.problem.regularizer.is_smooth() => 0.3 * curvature,
        Anchor::All => 0.6 * curvature,
        _ => 8.0 * mu_z,
    });
    let relaxes = variant.adaptive && variant.synchronous && variant.penalty == Penalty::Curvature;
    let awake = settings.rates().iter().fold(1.0, |least: f64, &rate| least.min(rate));
    Tuning {
        mu_z,
        mu_theta,
        epsilon: settings.epsilon.unwrap_or(1e-3 * mu_z),
        relaxation: settings.relaxation.unwrap_or(if relaxes { RELAXATION } else { 1.0 }),
        pace: (2.0 + slowness) / (awake * (1.0 - settings.link_failure)),
    }
}
