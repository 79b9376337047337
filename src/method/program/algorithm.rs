//! A program before a run: what it needs, and the choice of its parameters.

use super::caveats::settling;
use super::coefficients::Dependence;
use super::controller::{ProgramController, read_parameters};
use super::definition::Program;
use super::refusals::{refuse_druid_options, refuse_program_options};
use super::round::RegularizerShare;
use super::survey::{Findings, Survey};
use crate::float::Float;
use crate::method::network_sums::overflow;
use crate::method::parameter::{Parameter, ParameterValues};
use crate::method::{
    Algorithm, Anchor, Controller, GraphSpectrum, Method, NetworkSums, Options, Penalty, Properties, Setup,
    Workload,
};
use crate::problem::Regularizer;
use crate::sections::{InvalidSection, Sections};
use crate::{Error, Result};

/// The default ε of a program that has a step, as a share of that.
const EPSILON_SHARE: f64 = 1e-3;
/// If a parameter overflows, one that the user has set this far from 1 is the likelier cause than the data.
const EXTREME: f64 = 1e100;

pub(in crate::method) struct ProgramAlgorithm {
    /// As it was written.
    program: Program,
    properties: Properties,
}

impl ProgramAlgorithm {
    /// Refuses what the program cannot do, and what it would ignore.
    pub fn new(program: &Program, options: &Options, regularizer: &Regularizer) -> Result<Self> {
        let (name, is_custom) = (program.name(), options.method == Method::Custom);
        let subject = format!("the {} {name}", if is_custom { "program" } else { "baseline" });
        refuse_druid_options(&subject, program, options, regularizer)?;
        refuse_program_options(&subject, Some(program), options)?;

        let has_biased_compression = program.needs_unbiased_compression()
            && options.compression.is_some_and(|compression| !compression.is_random());
        let gaps = program.guarantees.map_or(Vec::new(), |it| it.gaps(name, options, has_biased_compression));
        // NIDS's automatic consensus step is proved to be stable.
        let is_consensus_step_safe =
            options.method == Method::Nids && options.given()[Parameter::ConsensusStep].is_none();
        let remedy = if program.has(Parameter::ConsensusStep) && !is_consensus_step_safe {
            "try a smaller `consensus_step` or `step`"
        } else if program.has(Parameter::Step) {
            "try a smaller `step`"
        } else if program.has(Parameter::GossipSteps) {
            "try a larger `epsilon` or more `gossip_steps`"
        } else {
            "try smaller steps"
        };
        let properties = Properties {
            // A baseline's name fixes what it does.
            identity: if is_custom { format!("{name} {}", program.fingerprint()) } else { name.to_owned() },
            workload: Workload::Program(program.with_options(options).size()),
            penalty: Penalty::Scalar,
            anchor: Anchor::All,
            is_adaptive: false,
            has_schedule: options.decays()
                || (is_custom && !program.coefficients(Dependence::Round).is_empty()),
            settling: settling(name, program.guarantees, options, !gaps.is_empty()),
            warnings: gaps,
            remedy_for_blow_up: Some(remedy),
        };
        Ok(Self { program: program.clone(), properties })
    }

    fn choose_parameters(&self, setup: &Setup<'_>, sums: &mut dyn NetworkSums) -> Result<Findings> {
        let (given, &Options { search_factors, link_failure, compression, batch, .. }) =
            (setup.options.given(), setup.options);
        let mut survey = Survey {
            given,
            search_factors,
            link_failure,
            compression,
            batch,
            graph: setup.graph,
            loss: setup.loss,
            posed: &setup.scalings.posed,
            sums,
            ridge: regularizer_share(setup).ridge_in_objective(&self.program),
            largest_ridge: 2.0 * setup.problem.regularizer.term().ridge / setup.graph.agents() as f64,
            findings: Findings::default(),
        };
        (self.program.parameter_rule)(&mut survey)?;
        if let Some(step) =
            survey.findings.chosen[Parameter::Step].filter(|_| self.program.has(Parameter::Epsilon))
        {
            survey.choose(Parameter::Epsilon, |_| Ok(EPSILON_SHARE * step))?;
        }
        let is_in_range = |(parameter, value): (Parameter, f64)| match parameter {
            Parameter::Step => value.is_normal() && value.recip().is_normal(),
            _ => value.is_finite(),
        };
        if !survey.findings.chosen.iter().all(is_in_range) {
            return Err(cause_of_overflow(given));
        }
        Ok(survey.findings)
    }

    fn controller(&self, setup: &Setup<'_>, parameters: ParameterValues) -> Result<ProgramController> {
        ProgramController::new(
            &self.program.for_run(setup.options, parameters)?,
            parameters,
            regularizer_share(setup),
            setup,
        )
    }
}

fn cause_of_overflow(given: ParameterValues) -> Error {
    let is_extreme =
        |&(_, value): &(Parameter, f64)| value > EXTREME || (value > 0.0 && value < 1.0 / EXTREME);
    given.iter().find(is_extreme).map_or_else(overflow, |(parameter, value)| {
        Error::invalid(format!("{} {value:e} is beyond the range of f64", parameter.option()))
    })
}

fn regularizer_share(setup: &Setup<'_>) -> RegularizerShare {
    let (regularizer, scalings) = (&setup.problem.regularizer, setup.scalings);
    let terms = scalings.terms(regularizer, &scalings.posed);
    RegularizerShare::new(regularizer, &terms, scalings.penalised(), setup.graph.agents())
}

impl Algorithm for ProgramAlgorithm {
    fn properties(&self) -> &Properties {
        &self.properties
    }

    fn start<'a>(
        &self,
        setup: Setup<'a>,
        _: GraphSpectrum,
        _: Float,
        sums: &mut dyn NetworkSums,
    ) -> Result<Box<dyn Controller + 'a>> {
        let Findings { chosen, caveat, .. } = self.choose_parameters(&setup, sums)?;
        let mut controller = self.controller(&setup, chosen)?;
        controller.caveat = caveat;
        Ok(Box::new(controller))
    }

    fn resume<'a>(
        &self,
        setup: Setup<'a>,
        saved: &Sections,
        _: Float,
        _: &mut dyn NetworkSums,
    ) -> std::result::Result<Box<dyn Controller + 'a>, InvalidSection> {
        let controller = self.controller(&setup, read_parameters(&self.program, saved)?);
        Ok(Box::new(controller.map_err(|_| InvalidSection("parameters"))?))
    }
}
