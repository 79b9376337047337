//! The local penalty during a run. Checks change nothing, unless f32 has to give way to f64.

use nalgebra::DMatrixViewMut;

use super::basis::{PosedUnits, working_basis};
use super::record::LocalRecord;
use super::revisions::RevisionRounds;
use super::round::LocalRound;
use crate::Result;
use crate::float::Float;
use crate::linalg::triangle;
use crate::method::{
    Anchor, Controller, NetworkSums, Parameters, Penalty, ReportedPoint, Round, Setup, State,
};
use crate::problem::{WorkingCoordinates, WorkingPoint};
use crate::sections::{InvalidSection, Sections};

/// A matrix from f32 may be indefinite by about this share of its diagonal.
const ROUNDING_OF_A_MATRIX: f64 = 8.0 * f32::EPSILON as f64;

pub(super) struct LocalParameters {
    pub mu: f64,
    pub relaxation: f64,
    pub mixing_time: f64,
    pub shared_curvature: Vec<f64>,
}

impl LocalParameters {
    pub fn restore(saved: &Sections, d: usize) -> std::result::Result<Self, InvalidSection> {
        let shared_curvature = match saved.0.contains_key("shared curvature") {
            true => saved.list("shared curvature", triangle(d), f64::is_finite)?.to_vec(),
            false => Vec::new(),
        };
        match saved.array("parameters", |number| number.is_finite() && number > 0.0)? {
            [mu, relaxation, mixing_time] if relaxation < 2.0 => {
                Ok(Self { mu, relaxation, mixing_time, shared_curvature })
            }
            _ => Err(InvalidSection("parameters")),
        }
    }
}

#[derive(Clone)]
pub(super) struct LocalController<'a> {
    setup: Setup<'a>,
    mixing_time: f64,
    coordinates: WorkingCoordinates,
    round: LocalRound,
}

impl<'a> LocalController<'a> {
    pub fn new(setup: Setup<'a>, parameters: LocalParameters, revisions: RevisionRounds) -> Self {
        let (basis, agents) = (working_basis(setup.scalings), setup.graph.agents() as f64);
        let terms = setup.scalings.terms(&setup.problem.regularizer, &basis);
        let round = LocalRound {
            record: LocalRecord { dim: setup.dim(), links_fail: setup.options.link_failure > 0.0 },
            mu: parameters.mu,
            relaxation: parameters.relaxation,
            mean_degree: setup.graph.mean_degree(),
            terms: terms.iter().map(|term| term.times(agents.recip())).collect(),
            posed: PosedUnits::new(&setup.scalings.posed, &basis),
            revisions,
            shared_curvature: parameters.shared_curvature,
            // Working columns have a size of about 1, so this is about a gradient step.
            report_step: agents / setup.rows.max(1) as f64,
        };
        let coordinates = WorkingCoordinates::in_basis(setup.scalings, basis);
        Self { setup, mixing_time: parameters.mixing_time, coordinates, round }
    }

    /// Undoes what rounding to f32 has done to Σφᵢ = 0 and to the matrices' definiteness.
    fn mend(&self, records: &mut [f64], sums: &mut dyn NetworkSums) {
        let record = self.round.record;
        let (agents, private) = (records.len() / record.len(), record.message_len());
        let mut records = DMatrixViewMut::from_slice(records, record.len(), agents);
        let mut phi = records.rows_mut(private + record.phi().start, record.dim);
        let mean = sums.mean_over_agents(phi.column_sum().data.into());
        phi.row_iter_mut().zip(mean).for_each(|(mut entries, mean)| entries.add_scalar_mut(-mean));
        let in_message = (record.penalty().start..private).step_by(triangle(record.dim));
        for matrix in in_message.chain([private + record.penalty_sum().start]) {
            for k in 0..record.dim {
                records.row_mut(matrix + triangle(k) + k).scale_mut(1.0 + ROUNDING_OF_A_MATRIX);
            }
        }
    }
}

impl Controller for LocalController<'_> {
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
        Round::Local(&self.round)
    }

    fn mixing_time(&self) -> f64 {
        self.mixing_time
    }

    fn reported_point(&self, mean_input: WorkingPoint, _: u32) -> ReportedPoint {
        let (scalings, terms) = (self.setup.scalings, &self.round.terms);
        let mut working = mean_input.clone();
        for (value, term) in working.0.iter_mut().zip(terms) {
            *value = term.without_ridge().times(self.round.report_step).prox(*value);
        }
        let mut point = self.coordinates.to_balanced(&working);
        // The change of basis must not round a coordinate off its bound.
        for (j, balanced) in
            scalings.terms(&self.setup.problem.regularizer, &scalings.balanced).iter().enumerate()
        {
            if working[j] == terms[j].lower {
                point.0[j] = balanced.lower;
            } else if working[j] == terms[j].upper {
                point.0[j] = balanced.upper;
            }
        }
        ReportedPoint { point, mean_input, retabulated: None }
    }

    fn parameters(&self, _: f64) -> Parameters {
        Parameters {
            penalty: Some(Penalty::Local),
            anchor: Some(Anchor::All),
            mu_z: Some(self.round.mu),
            relaxation: Some(self.round.relaxation),
            ..Parameters::default()
        }
    }

    fn save(&self, sections: &mut Sections) {
        sections.put("parameters", [self.round.mu, self.round.relaxation, self.mixing_time]);
        self.round.revisions.save(sections);
        if !self.round.shared_curvature.is_empty() {
            sections.put("shared curvature", self.round.shared_curvature.clone());
        }
    }

    fn change_precision(
        &mut self,
        (float, round): (Float, u32),
        state: Option<&mut State>,
        sums: &mut dyn NetworkSums,
    ) -> Result<f64> {
        if let (Float::F64, Some(State::Records(records))) = (float, state) {
            self.mend(records, sums);
            // Revisions replace what f32 has made of the weak directions.
            self.restart(round, sums)?;
        }
        Ok(1.0)
    }

    fn restart(&mut self, round: u32, _: &mut dyn NetworkSums) -> Result<()> {
        self.round.revisions.begin_again(round, self.setup.options.delivery_rate());
        Ok(())
    }
}
