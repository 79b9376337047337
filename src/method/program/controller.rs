//! A program during a run. Its parameters never change.

use nalgebra::{DMatrix, DMatrixViewMut, DVector};

use super::definition::Program;
use super::round::{ProgramRound, RegularizerShare};
use crate::Result;
use crate::float::Float;
use crate::method::parameter::{Parameter, ParameterValues};
use crate::method::seam::mixing_time;
use crate::method::{Controller, NetworkSums, Parameters, ReportedPoint, Round, Setup, State};
use crate::problem::{WorkingCoordinates, WorkingPoint};
use crate::sections::{InvalidSection, Sections, is_finite_and_not_negative};

/// A prox with this step only moves a point into the regularizer's domain.
const PROJECTION_STEP: f64 = 1e-200;

#[derive(Clone)]
pub(super) struct ProgramController {
    round: ProgramRound,
    coordinates: WorkingCoordinates,
    parameters: ParameterValues,
    mixing_time: f64,
    pub caveat: Option<String>,
}

impl ProgramController {
    pub fn new(
        program: &Program,
        parameters: ParameterValues,
        regularizer: RegularizerShare,
        setup: &Setup<'_>,
    ) -> Result<Self> {
        Ok(Self {
            round: ProgramRound::new(program, parameters, regularizer, (setup.graph, setup.part))?,
            coordinates: WorkingCoordinates::in_basis(setup.scalings, setup.scalings.posed.clone()),
            parameters,
            // A guess, since a program's rate is not known: the diameter of a grid.
            mixing_time: mixing_time((setup.graph.agents() as f64).sqrt(), setup.options),
            caveat: None,
        })
    }
}

/// α and ε share a section. Each other parameter has one of its own name.
fn has_own_section(parameter: Parameter) -> bool {
    !matches!(parameter, Parameter::Step | Parameter::Epsilon)
}

/// The opposite of [`ProgramController::save`].
pub(super) fn read_parameters(
    program: &Program,
    saved: &Sections,
) -> std::result::Result<ParameterValues, InvalidSection> {
    let [step, epsilon] = saved.array("parameters", is_finite_and_not_negative)?;
    let mut values = ParameterValues::default();
    for parameter in Parameter::ALL.into_iter().filter(|&parameter| program.has(parameter)) {
        values[parameter] = Some(match parameter {
            Parameter::Step => step,
            Parameter::Epsilon => epsilon,
            _ => saved.list(parameter.name(), 1, |value| parameter.check(value).is_ok())?[0],
        });
    }
    Ok(values)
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
        let (program, values) = (&self.round.program, self.parameters);
        Parameters {
            step: values[Parameter::Step],
            epsilon: values[Parameter::Epsilon],
            consensus_step: values[Parameter::ConsensusStep],
            averaging: values[Parameter::Averaging],
            momentum: values[Parameter::Momentum],
            strong_convexity: values[Parameter::StrongConvexity],
            gossip_steps: values[Parameter::GossipSteps].map(|steps| steps as u32),
            gossip_interval: values[Parameter::GossipLeast]
                .zip(values[Parameter::GossipLargest])
                .map(Into::into),
            compress: program.compression,
            batch: program.batch,
            step_decay: (program.step_decay > 0.0).then_some(program.step_decay),
            ..Parameters::default()
        }
    }

    fn caveat(&self) -> Option<&str> {
        self.caveat.as_deref()
    }

    fn save(&self, sections: &mut Sections) {
        let shared = [Parameter::Step, Parameter::Epsilon].map(|it| self.parameters[it].unwrap_or(0.0));
        sections.put("parameters", shared);
        for (parameter, value) in self.parameters.iter().filter(|&(parameter, _)| has_own_section(parameter))
        {
            sections.put(parameter.name(), [value]);
        }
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
            DVector::from_column_slice((&means * self.round.invariant_correction().transpose()).as_slice());
        records.column_iter_mut().for_each(|mut record| record -= &excess);
        // Only a vector on which all agree has a disagreement that is known without an exchange.
        if let Some([vector, disagreement]) = self.round.program.kept_disagreement {
            for mut record in records.column_iter_mut() {
                record.rows_mut(vector * d, d).copy_from(&means.column(vector));
                record.rows_mut(disagreement * d, d).fill(0.0);
            }
        }
        Ok(1.0)
    }
}
