//! DRUID before a run.

use nalgebra::DVector;

use super::controller::DruidController;
use super::parameters::DruidParameters;
use super::penalty::PenaltyFactor;
use super::refresh::RefreshSchedule;
use super::round::Update;
use super::tuning::{self, Tuning};
use super::variant::Variant;
use crate::Result;
use crate::float::Float;
use crate::method::{
    Algorithm, Controller, GraphSpectrum, NetworkSums, Options, Properties, Setup, Workload,
};
use crate::network::Graph;
use crate::problem::{BalancedPoint, Regularizer, WorkingPoint};
use crate::sections::{InvalidSection, Sections};

const PRINTED_RULE: &str =
    "`dual_update=agent` is the rule as the paper prints it; it breaks Σφ = 0 and does not reach the optimum";

pub(in crate::method) struct DruidAlgorithm {
    variant: Variant,
    properties: Properties,
    needs_spectrum: bool,
}

impl DruidAlgorithm {
    pub fn new(update: Update, options: &Options, regularizer: &Regularizer) -> Result<Self> {
        let variant = Variant::resolve(update, options, regularizer)?;
        let properties = Properties {
            identity: options.method.to_string(),
            workload: Workload::Druid(update),
            penalty: variant.penalty,
            anchor: variant.anchor,
            is_adaptive: variant.is_adaptive,
            has_schedule: false,
            warnings: options.uses_printed_rule().then(|| PRINTED_RULE.into()).into_iter().collect(),
            settling: None,
            remedy_for_blow_up: variant
                .is_tuned_by_hand
                .then_some("try a larger `epsilon`, or automatic parameters"),
        };
        Ok(Self { variant, properties, needs_spectrum: options.mu_z.is_none() })
    }
}

impl Algorithm for DruidAlgorithm {
    fn properties(&self) -> &Properties {
        &self.properties
    }

    fn changes_basis(&self, setup: &Setup<'_>) -> bool {
        self.variant.refreshes(setup.loss, &setup.problem.regularizer)
    }

    fn measure_graph(&self, graph: &Graph) -> GraphSpectrum {
        (self.needs_spectrum && graph.edges() > 0).then(|| tuning::measure_graph(graph, self.variant.anchor))
    }

    fn start<'a>(
        &self,
        setup: Setup<'a>,
        spectrum: GraphSpectrum,
        float: Float,
        sums: &mut dyn NetworkSums,
    ) -> Result<Box<dyn Controller + 'a>> {
        let parameters = DruidParameters {
            penalty: PenaltyFactor::first(self.variant.penalty, &setup, float, sums)?,
            tuning: Tuning::new(&setup, self.variant, spectrum, sums)?,
            curvature_point: BalancedPoint::zero(setup.dim()),
            damping: 0.0,
            prox_origin: WorkingPoint(DVector::zeros(setup.dim())),
        };
        let refresh =
            RefreshSchedule::new(0, if self.changes_basis(&setup) { sums.objective_at_start() } else { 0.0 });
        Ok(Box::new(DruidController::new(setup, self.variant, (parameters, refresh), float, sums)))
    }

    fn resume<'a>(
        &self,
        setup: Setup<'a>,
        saved: &Sections,
        float: Float,
        sums: &mut dyn NetworkSums,
    ) -> std::result::Result<Box<dyn Controller + 'a>, InvalidSection> {
        let chosen = (
            DruidParameters::restore(saved, self.variant.penalty, setup.dim())?,
            RefreshSchedule::restore(saved)?,
        );
        Ok(Box::new(DruidController::new(setup, self.variant, chosen, float, sums)))
    }
}
