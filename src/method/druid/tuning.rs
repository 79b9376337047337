//! The automatic parameters. docs/algorithm.md gives the reasons for each rule.

use super::variant::Variant;
use crate::Result;
use crate::method::seam::mixing_time;
use crate::method::{Anchor, GraphSpectrum, NetworkSums, Penalty, Setup};
use crate::network::Graph;
use crate::network::spectrum::{self, Estimate};

/// More would speed up the slow modes further, but those of agents with much curvature decay as |1 − α|.
const RELAXATION: f64 = 1.5;
/// With every agent an anchor, μ_z is this multiple of 1/√λ₂ plus this constant, over the mean degree.
const MU_Z_SLOPE: f64 = 1.2;
const MU_Z_OFFSET: f64 = 1.5;
/// A coordinate at a kink has only μ_θ to hold it there. To any other, μ_θ is a drag.
const MU_THETA_SMOOTH: f64 = 0.3;
const MU_THETA_WITH_KINKS: f64 = 0.6;
/// An agent that has a rare feature has far more than the mean curvature there. Without a ridge term to even that
/// out, the diagonal penalty counts on this much.
const DIAGONAL_WITH_KINKS: f64 = 2.0;
/// With one anchor: μ_z times √(λ₂(L)·λ_max(L_u)), and μ_θ over μ_z.
const PUBLISHED_MU_Z: f64 = 1.5;
const PUBLISHED_MU_THETA: f64 = 8.0;
/// ε over μ_z.
const EPSILON_SHARE: f64 = 1e-3;

/// The parameters that all agents share, in working coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Tuning {
    pub mu_z: f64,
    pub mu_theta: f64,
    /// What every agent adds to its Hessian. Gradient steps add more.
    pub epsilon: f64,
    pub relaxation: f64,
    pub mixing_time: f64,
}

/// What the automatic μ_z needs: λ₂ of the normalised Laplacian if every agent is an anchor, and else
/// √(λ₂(L)·λ_max(L_u)).
pub(super) fn measure_graph(graph: &Graph, anchor: Anchor) -> Estimate {
    if anchor == Anchor::All {
        return spectrum::normalised_gap(graph);
    }
    let (least, largest) = (spectrum::algebraic_connectivity(graph), spectrum::unsigned_radius(graph));
    Estimate { value: (least.value * largest.value).sqrt(), products: least.products + largest.products }
}

impl Tuning {
    pub fn new(
        setup: &Setup<'_>,
        variant: Variant,
        spectrum: GraphSpectrum,
        sums: &mut dyn NetworkSums,
    ) -> Result<Self> {
        let (graph, options, all_anchors) = (setup.graph, setup.options, variant.anchor == Anchor::All);
        let are_all_given = options.mu_z.is_some() && (options.mu_theta.is_some() || !all_anchors);
        // That of a typical agent in a typical direction, which the whitening makes 1.
        let curvature = match variant.penalty {
            Penalty::Diagonal if !setup.problem.regularizer.is_smooth() => DIAGONAL_WITH_KINKS,
            _ if variant.penalty.follows_mean_hessian() || are_all_given => 1.0,
            _ => sums.typical_curvature()?,
        };
        let Estimate { value: eigenvalue, products } =
            spectrum.unwrap_or(Estimate { value: 1.0, products: 0 });
        sums.costs().spectrum.count_products(graph, products, spectrum::SUMS_A_PRODUCT);
        let degree = graph.mean_degree();

        // A large μ_z speeds up agreement and slows down the mean. These rules balance the two.
        let (mu_z, rounds_to_cross) = match options.mu_z {
            Some(mu_z) => (mu_z, (graph.agents() as f64).sqrt()),
            None if all_anchors => {
                let rounds_to_cross = eigenvalue.sqrt().recip();
                let activity = options.activations_a_step().sqrt();
                (
                    (MU_Z_SLOPE * rounds_to_cross + MU_Z_OFFSET) * curvature / degree / activity,
                    rounds_to_cross,
                )
            }
            None => (PUBLISHED_MU_Z * curvature / eigenvalue, degree / eigenvalue),
        };
        let mu_theta =
            options.mu_theta.unwrap_or(match (all_anchors, setup.problem.regularizer.is_smooth()) {
                (true, true) => MU_THETA_SMOOTH * curvature,
                (true, false) => MU_THETA_WITH_KINKS * curvature,
                (false, _) => PUBLISHED_MU_THETA * mu_z,
            });
        let relaxes =
            variant.is_adaptive && options.is_synchronous() && variant.penalty.follows_mean_hessian();
        Ok(Self {
            mu_z,
            mu_theta,
            epsilon: options.epsilon.unwrap_or(EPSILON_SHARE * mu_z),
            relaxation: options.relaxation.unwrap_or(if relaxes { RELAXATION } else { 1.0 }),
            mixing_time: mixing_time(rounds_to_cross, options),
        })
    }
}
