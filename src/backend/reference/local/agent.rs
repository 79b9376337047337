//! What one agent holds. [`LocalRecord`] describes each part.

use nalgebra::{DMatrix, DVector};

use crate::backend::reference::objective::LocalObjective;
use crate::linalg::{pack, unpack};
use crate::method::local::LocalRecord;

#[derive(Clone)]
pub(super) struct Message {
    pub x: DVector<f64>,
    pub revised_in: f64,
    pub penalty: DMatrix<f64>,
    /// Only if links fail.
    pub previous_penalty: Option<DMatrix<f64>>,
}

pub(super) struct Agent {
    pub objective: LocalObjective,
    /// Its number of neighbours, but at least 1.
    pub degree: f64,
    pub message: Message,
    pub private: Private,
}

pub(super) struct Private {
    pub phi: DVector<f64>,
    pub gap: DVector<f64>,
    pub multiplier: DVector<f64>,
    pub disagreement: DVector<f64>,
    pub revisions: f64,
    pub undelivered: f64,
    pub penalty_sum: DMatrix<f64>,
}

impl Message {
    pub fn from_numbers(record: LocalRecord, numbers: &[f64]) -> Self {
        Self {
            x: DVector::from_column_slice(&numbers[record.x()]),
            revised_in: numbers[record.revised_in()],
            penalty: unpack(record.dim, &numbers[record.penalty()]),
            previous_penalty: record
                .links_fail
                .then(|| unpack(record.dim, &numbers[record.previous_penalty()])),
        }
    }

    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        self.x
            .iter()
            .copied()
            .chain([self.revised_in])
            .chain(pack(&self.penalty))
            .chain(self.previous_penalty.iter().flat_map(pack))
    }

    /// The matrix that a neighbour has from this agent, if any.
    pub fn received_penalty(&self, has_latest: bool) -> Option<&DMatrix<f64>> {
        let matrix = if has_latest { Some(&self.penalty) } else { self.previous_penalty.as_ref() };
        matrix.filter(|matrix| matrix[0] != 0.0)
    }
}

impl Private {
    pub fn from_numbers(record: LocalRecord, numbers: &[f64]) -> Self {
        let [phi, gap, multiplier, disagreement] =
            [record.phi(), record.gap(), record.multiplier(), record.disagreement()]
                .map(|part| DVector::from_column_slice(&numbers[part]));
        let (revisions, undelivered) = (numbers[record.revisions()], numbers[record.undelivered()]);
        let penalty_sum = unpack(record.dim, &numbers[record.penalty_sum()]);
        Self { phi, gap, multiplier, disagreement, revisions, undelivered, penalty_sum }
    }

    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        let vectors = [&self.phi, &self.gap, &self.multiplier, &self.disagreement];
        vectors
            .into_iter()
            .flatten()
            .copied()
            .chain([self.revisions, self.undelivered])
            .chain(pack(&self.penalty_sum))
    }
}
