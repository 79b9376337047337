//! A program behind the solver's two traits. Its parameters never change during a run.

use nalgebra::{DMatrix, DMatrixViewMut, DVector};

use super::coefficients::Input;
use super::definition::Program;
use super::round::{ProgramRound, RegularizerShare, StepAndEpsilon};
use super::steps::StepSurvey;
use crate::error::require;
use crate::float::Float;
use crate::method::network_sums::overflow;
use crate::method::seam::mixing_time;
use crate::method::{
    Algorithm, Anchor, Controller, DualUpdate, GraphSpectrum, Method, NetworkSums, Options, Parameters,
    Penalty, Properties, ReportedPoint, Round, Setup, State, Workload,
};
use crate::problem::{Regularizer, WorkingCoordinates, WorkingPoint};
use crate::sections::{InvalidSection, Sections, is_finite_and_not_negative};
use crate::{Error, Result};

/// The default ε, as a share of α.
const EPSILON_SHARE: f64 = 1e-3;
/// A prox with this step only moves a point into the regularizer's domain.
const PROJECTION_STEP: f64 = 1e-200;

pub(in crate::method) struct ProgramAlgorithm {
    program: Program,
    properties: Properties,
}

impl ProgramAlgorithm {
    /// Refuses what the program cannot do, and what it would ignore.
    pub fn new(program: Program, options: &Options, regularizer: &Regularizer) -> Result<Self> {
        let (name, is_custom) = (program.name(), options.method == Method::Custom);
        require(program.has_prox() || regularizer.is_smooth(), || {
            format!(
                "{name} needs a smooth problem, so it cannot take the regularizer {regularizer}; use none or ridge"
            )
        })?;
        let (has_step, has_epsilon) = (program.uses(Input::Step), program.uses(Input::Epsilon));
        let synchronous = "is synchronous";
        let own = match (has_step, has_epsilon) {
            (true, true) => "is set by --step and --epsilon",
            (true, false) => "is set by --step",
            (false, _) => "has no parameter",
        };
        let refused = [
            (options.has_sleeping_agents(), synchronous, "--active"),
            (options.link_failure > 0.0, synchronous, "--link-failure"),
            (options.dual_update != DualUpdate::default(), synchronous, "--dual-update"),
            (options.paper, own, "--paper"),
            (options.penalty.is_some(), own, "--penalty"),
            (options.anchor.is_some(), own, "--anchor"),
            (options.mu_z.is_some(), own, "--mu-z"),
            (options.mu_theta.is_some(), own, "--mu-theta"),
            (options.relaxation.is_some(), own, "--relaxation"),
            (options.epsilon.is_some() && !has_epsilon, own, "--epsilon"),
            (options.step.is_some() && !has_step, own, "--step"),
        ];
        if let Some((_, reason, option)) = refused.into_iter().find(|(is_given, ..)| *is_given) {
            let kind = if is_custom { "program" } else { "baseline" };
            return Err(Error::invalid(format!("the {kind} {name} {reason}, so it cannot take {option}")));
        }
        let properties = Properties {
            // A baseline's name fixes what it does.
            identity: if is_custom { format!("{name} {}", program.fingerprint()) } else { name.to_owned() },
            workload: Workload::Program(program.size()),
            penalty: Penalty::Scalar,
            anchor: Anchor::All,
            is_adaptive: false,
            warning: None,
            remedy_for_blow_up: Some(if has_step { "try a smaller --step" } else { "try smaller steps" }),
        };
        Ok(Self { program, properties })
    }

    fn regularizer_share(setup: &Setup<'_>) -> RegularizerShare {
        let (regularizer, scalings) = (&setup.problem.regularizer, setup.scalings);
        let terms = scalings.terms(regularizer, &scalings.posed);
        RegularizerShare::new(regularizer, &terms, scalings.penalised(), setup.graph.agents())
    }

    fn controller(&self, setup: &Setup<'_>, parameters: StepAndEpsilon) -> Result<ProgramController> {
        let share = Self::regularizer_share(setup);
        Ok(ProgramController {
            round: ProgramRound::new(&self.program, parameters, share, (setup.graph, setup.part))?,
            coordinates: WorkingCoordinates::new(setup.scalings, None),
            parameters,
            // A guess, since a program's rate is not known: the diameter of a grid.
            mixing_time: mixing_time((setup.graph.agents() as f64).sqrt(), setup.options),
        })
    }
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
        let step = match setup.options.step {
            Some(step) => step,
            None if self.program.uses(Input::Step) => {
                let ridge = Self::regularizer_share(&setup).ridge_in_objective(&self.program);
                let ridge = ridge.into_iter().fold(0.0, f64::max);
                let (graph, loss, posed) = (setup.graph, setup.loss, &setup.scalings.posed);
                (self.program.step_rule)(&mut StepSurvey { graph, loss, posed, sums, ridge })?
            }
            None => 1.0,
        };
        if !(step.is_normal() && step.recip().is_normal()) {
            let too_extreme = |step| Error::invalid(format!("--step {step:e} is beyond the range of f64"));
            return Err(setup.options.step.map_or_else(overflow, too_extreme));
        }
        let epsilon = setup.options.epsilon.unwrap_or(EPSILON_SHARE * step);
        Ok(Box::new(self.controller(&setup, StepAndEpsilon(step, epsilon))?))
    }

    fn resume<'a>(
        &self,
        setup: Setup<'a>,
        saved: &Sections,
        _: Float,
        _: &mut dyn NetworkSums,
    ) -> std::result::Result<Box<dyn Controller + 'a>, InvalidSection> {
        let [step, epsilon] = saved.array("parameters", is_finite_and_not_negative)?;
        let controller = self.controller(&setup, StepAndEpsilon(step, epsilon));
        Ok(Box::new(controller.map_err(|_| InvalidSection("parameters"))?))
    }
}

#[derive(Clone)]
struct ProgramController {
    round: ProgramRound,
    coordinates: WorkingCoordinates,
    parameters: StepAndEpsilon,
    mixing_time: f64,
}

impl Controller for ProgramController {
    fn boxed_clone<'s>(&self) -> Box<dyn Controller + 's>
    where
        Self: 's,
    {
        Box::new(self.clone())
    }

    fn coordinates(&self) -> &WorkingCoordinates {
        &self.coordinates
    }

    fn round(&self) -> Round<'_> {
        Round::Program(&self.round)
    }

    fn mixing_time(&self) -> f64 {
        self.mixing_time
    }

    fn reported_point(&self, mean_input: WorkingPoint, rounds_done: u32) -> ReportedPoint {
        let step =
            self.round.program.last_prox.zip(rounds_done.checked_sub(1)).map(|((_, step), last_round)| {
                let mut values = self.round.coefficients.clone();
                values.set_round(last_round);
                values.get(step)
            });
        let mut point = mean_input.clone();
        if self.round.program.has_prox() {
            let step = step.filter(|&step| step > 0.0 && step.is_finite()).unwrap_or(PROJECTION_STEP);
            self.round.regularizer.prox(step, point.0.as_mut_slice());
        }
        ReportedPoint { point: self.coordinates.to_balanced(&point), mean_input, retabulated: None }
    }

    fn parameters(&self, _: f64) -> Parameters {
        let (program, StepAndEpsilon(step, epsilon)) = (&self.round.program, self.parameters);
        Parameters {
            step: program.uses(Input::Step).then_some(step),
            epsilon: program.uses(Input::Epsilon).then_some(epsilon),
            ..Parameters::default()
        }
    }

    fn save(&self, sections: &mut Sections) {
        let StepAndEpsilon(step, epsilon) = self.parameters;
        sections.put("parameters", [step, epsilon]);
    }

    fn change_precision(
        &mut self,
        (float, _): (Float, u32),
        state: Option<&mut State>,
        sums: &mut dyn NetworkSums,
    ) -> Result<f64> {
        let (Float::F64, Some(State::Records(records))) = (float, state) else { return Ok(1.0) };
        let (d, count) = (self.coordinates.basis.dim(), self.round.program.next_state.len());
        let agents = records.len() / (d * count);
        let mut records = DMatrixViewMut::from_slice(records, d * count, agents);
        let means = DMatrix::from_vec(d, count, sums.mean_over_agents(records.column_sum().data.into()));
        let excess =
            DVector::from_column_slice((means * self.round.invariant_correction().transpose()).as_slice());
        records.column_iter_mut().for_each(|mut record| record -= &excess);
        Ok(1.0)
    }
}
