//! What every job has on the device, whatever its round.

use nalgebra::DMatrix;

use super::binder::Binder;
use super::config::Source;
use super::objectives::Objectives;
use super::rows::RowBlock;
use super::submitter::Submitter;
use super::upkeep::Upkeep;
use crate::Result;
use crate::backend::{LossSums, RowSums};
use crate::problem::{Loss, RowWeights};

pub(super) struct Loaded {
    pub binder: Binder,
    pub submitter: Submitter,
    /// For each shard.
    pub objectives: Vec<Objectives>,
}

impl Loaded {
    pub fn upkeep(&mut self) -> Upkeep<'_> {
        Upkeep::new(&mut self.binder, &mut self.submitter)
    }

    /// Itself, if it has dense rows, and WGSL for all that is summed over them.
    pub fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        let is_dense = matches!(self.binder.config.source, Source::Fused | Source::Split);
        let has_rows = is_dense || blocks(&self.objectives).next().is_some();
        (has_rows && !matches!(self.binder.loss, Loss::Custom(_))).then_some(self)
    }
}

impl RowSums for Loaded {
    fn loss_sums(&mut self, point: &[f64]) -> Result<LossSums> {
        Upkeep::new(&mut self.binder, &mut self.submitter).loss_sums(blocks(&self.objectives), point)
    }

    fn hessian(&mut self, point: &[f64], weights: RowWeights) -> Result<DMatrix<f64>> {
        Upkeep::new(&mut self.binder, &mut self.submitter).hessian(blocks(&self.objectives), point, weights)
    }
}

fn blocks(objectives: &[Objectives]) -> impl Iterator<Item = &RowBlock> {
    objectives.iter().flat_map(|shard| &shard.parcels).flat_map(|parcel| &parcel.blocks)
}
