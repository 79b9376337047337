//! The local penalty before a run.

use nalgebra::DVector;

use super::basis::working_basis;
use super::controller::{LocalController, LocalParameters};
use super::revisions::RevisionRounds;
use crate::error::require;
use crate::float::Float;
use crate::linalg::pack;
use crate::method::seam::mixing_time;
use crate::method::{
    Algorithm, Anchor, Controller, DualUpdate, GraphSpectrum, Method, NetworkSums, Options, Penalty,
    Properties, Setup,
};
use crate::method::{Parameter, overflow};
use crate::network::Graph;
use crate::network::spectrum;
use crate::problem::{BalancedPoint, Regularizer, RowWeights};
use crate::sections::{InvalidSection, Sections};
use crate::{Error, Result};

/// μ is 1/√ν plus this, over the mean degree.
const MU_OFFSET: f64 = 0.6;
/// More would speed up the slow modes further, but those of agents unlike their neighbours decay as |1 − α|.
const RELAXATION: f64 = 1.45;
/// Curvature fades by about six times with each hop from the nearest rows. Past this many, too little is left.
const MOST_HOPS_TO_ROWS: u32 = 2;
/// With the mean Hessian for all agents, this multiple of it makes the edges as stiff as the default variant's.
const SHARED_OVER_MEAN: f64 = 1.2;

pub(in crate::method) struct LocalAlgorithm {
    properties: Properties,
    needs_spectrum: bool,
}

impl LocalAlgorithm {
    /// Refuses what this variant cannot do, and what it would ignore.
    pub fn new(options: &Options, regularizer: &Regularizer) -> Result<Self> {
        require(options.method == Method::Newton, || {
            format!(
                "`penalty=local` needs each agent's Hessian, so it is for newton and not {}",
                options.method
            )
        })?;
        let refused = [
            (options.paper, "is not the published method", "`paper`"),
            (matches!(options.anchor, Some(Anchor::Agent(_))), "has no single anchor", "`anchor`"),
            (options.mu_theta.is_some(), "has no θ", "`mu_theta`"),
            (options.epsilon.is_some(), "damps its own steps", "`epsilon`"),
            (options.program_parameters[Parameter::Step].is_some(), "is set by `mu_z`", "`step`"),
            (options.dual_update != DualUpdate::Edge, "updates its duals by edge", "`dual_update=agent`"),
            (matches!(regularizer, Regularizer::Custom(_)), "needs a built-in regularizer", "a custom prox"),
        ];
        if let Some((_, reason, option)) = refused.into_iter().find(|(is_given, ..)| *is_given) {
            return Err(Error::invalid(format!("`penalty=local` {reason}, so it cannot take {option}")));
        }
        let properties = Properties {
            identity: format!("local:{}", options.method),
            workload: options.workload()?,
            penalty: Penalty::Local,
            anchor: Anchor::All,
            is_adaptive: false,
            // Its penalties go on adapting.
            has_schedule: true,
            warnings: Vec::new(),
            settling: None,
            remedy_for_blow_up: options.mu_z.map(|_| "try a larger `mu_z`, or the automatic one"),
        };
        Ok(Self { properties, needs_spectrum: options.mu_z.is_none() })
    }
}

impl Algorithm for LocalAlgorithm {
    fn properties(&self) -> &Properties {
        &self.properties
    }

    fn measure_graph(&self, graph: &Graph) -> GraphSpectrum {
        self.needs_spectrum.then(|| spectrum::algebraic_connectivity(graph))
    }

    fn start<'a>(
        &self,
        setup: Setup<'a>,
        connectivity: GraphSpectrum,
        _: Float,
        sums: &mut dyn NetworkSums,
    ) -> Result<Box<dyn Controller + 'a>> {
        let (graph, options) = (setup.graph, setup.options);
        let mut rounds_to_cross = (graph.agents() as f64).sqrt();
        if let Some(connectivity) = connectivity {
            sums.costs().spectrum.count_products(graph, connectivity.products, spectrum::SUMS_A_PRODUCT);
            rounds_to_cross = (graph.mean_degree() / connectivity.value).sqrt();
        }
        let mu = (rounds_to_cross + MU_OFFSET) / graph.mean_degree() / options.activations_a_step().sqrt();
        let parameters = LocalParameters {
            mu: options.mu_z.unwrap_or(mu),
            relaxation: options.relaxation.unwrap_or(if options.is_synchronous() { RELAXATION } else { 1.0 }),
            mixing_time: mixing_time(rounds_to_cross, options),
            shared_curvature: shared_curvature(&setup, sums)?,
        };
        Ok(Box::new(LocalController::new(setup, parameters, RevisionRounds::new(options.delivery_rate()))))
    }

    fn resume<'a>(
        &self,
        setup: Setup<'a>,
        saved: &Sections,
        _: Float,
        _: &mut dyn NetworkSums,
    ) -> std::result::Result<Box<dyn Controller + 'a>, InvalidSection> {
        Ok(Box::new(LocalController::new(
            setup,
            LocalParameters::restore(saved, setup.dim())?,
            RevisionRounds::restore(saved)?,
        )))
    }
}

/// See [`LocalRound::shared_curvature`](super::LocalRound::shared_curvature).
fn shared_curvature(setup: &Setup<'_>, sums: &mut dyn NetworkSums) -> Result<Vec<f64>> {
    if sums.hops_to_rows() <= MOST_HOPS_TO_ROWS {
        return Ok(Vec::new());
    }
    let start = BalancedPoint::zero(setup.dim());
    let factor = sums
        .mean_hessian(&start, RowWeights::Cautious, 0.0, &DVector::zeros(setup.dim()))?
        .ok_or_else(overflow)?;
    let root = factor.forward * working_basis(setup.scalings).change_to(&setup.scalings.balanced);
    Ok(pack(&(root.tr_mul(&root) * SHARED_OVER_MEAN)).collect())
}
