//! The rows of a range of agents, read in working coordinates without a second copy of the data.

use std::ops::Range;

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};

use super::{Basis, Dataset, Values};

/// Which rows each agent holds. A *slot* is a place in the list of all rows, agent after agent.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Holdings {
    /// Agent i holds the slots `starts[i]..starts[i + 1]`.
    pub starts: Vec<u32>,
    /// The data set's row in each slot; `None` when slots and rows are the same.
    pub order: Option<Vec<u32>>,
}

impl Holdings {
    pub fn agents(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn slots_of(&self, agent: usize) -> Range<usize> {
        self.starts[agent] as usize..self.starts[agent + 1] as usize
    }

    #[inline]
    pub fn row_in(&self, slot: usize) -> usize {
        self.order.as_ref().map_or(slot, |order| order[slot] as usize)
    }
}

/// A view of the agents' rows in one basis.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub data: &'a Dataset,
    pub holdings: &'a Holdings,
    pub basis: &'a Basis,
    /// Under logistic loss, the label that is read as 1; the other is read as 0.
    pub positive: Option<f64>,
    /// What is subtracted from any other target; see [`Scalings::target_origin`](super::Scalings::target_origin).
    pub target_origin: f64,
}

/// Some consecutive slots' rows. Reusing one across reads saves its allocations.
#[derive(Default)]
pub(crate) struct Block {
    /// One row of d numbers after another.
    pub features: Vec<f64>,
    pub targets: Vec<f64>,
    centred: Vec<f64>,
    /// One sparse row with its zeros.
    filled: Vec<f64>,
}

impl Rows<'_> {
    /// d, the length of a row.
    pub fn dim(&self) -> usize {
        self.basis.dim()
    }

    pub fn agents(&self) -> usize {
        self.holdings.agents()
    }

    /// The number of rows that all these agents hold.
    pub fn len(&self) -> usize {
        self.holdings.starts[self.agents()] as usize
    }

    pub fn slots_of(&self, agent: usize) -> Range<usize> {
        self.holdings.slots_of(agent)
    }

    /// The slots of some consecutive agents.
    pub fn slots_of_all(&self, agents: Range<usize>) -> Range<usize> {
        self.holdings.starts[agents.start] as usize..self.holdings.starts[agents.end] as usize
    }

    /// The target in a slot, as the loss takes it.
    pub fn target(&self, slot: usize) -> f64 {
        let target = self.data.targets()[self.holdings.row_in(slot)];
        self.positive.map_or(target - self.target_origin, |label| f64::from(target == label))
    }

    /// The entries that the data stores for these slots.
    pub fn stored_in(&self, slots: Range<usize>) -> usize {
        match self.data.values() {
            Values::Dense(_) => slots.len() * self.data.features(),
            Values::Sparse(matrix) => {
                slots.map(|slot| matrix.entries_of(self.holdings.row_in(slot)).len()).sum()
            }
        }
    }

    /// Fills `block` with these slots. Whitening is a matrix product, so reading some hundreds of
    /// slots at once, across agents, is much faster than reading a few.
    pub fn read(&self, slots: Range<usize>, block: &mut Block) {
        let (d, count, basis) = (self.dim(), slots.len(), self.basis);
        block.targets.clear();
        block.targets.extend(slots.clone().map(|slot| self.target(slot)));
        block.features.resize(d * count, 0.0);
        let Some(whitening) = &basis.whitening else {
            let scale = |row: &[f64], scaled: &mut [f64]| basis.scale_row(row, scaled);
            return self.map_rows(slots, &mut block.filled, &mut block.features, scale);
        };
        // aᵀξ = (R⁻ᵀa)ᵀy. The scales go into the matrix, which saves a division for each entry.
        let matrix =
            DMatrix::from_fn(d, d, |i, j| whitening.backward[(j, i)] / basis.scale.get(j).unwrap_or(&1.0));
        block.centred.resize(d * count, 0.0);
        self.map_rows(slots, &mut block.filled, &mut block.centred, |row, centred| {
            basis.centre_row(row, centred)
        });
        let centred = DMatrixView::from_slice(&block.centred, d, count);
        DMatrixViewMut::from_slice(&mut block.features, d, count).gemm(1.0, &matrix, &centred, 0.0);
    }

    /// Has `map` write d numbers for each slot's row. `filled` is working memory.
    fn map_rows(
        &self,
        slots: Range<usize>,
        filled: &mut Vec<f64>,
        out: &mut [f64],
        map: impl Fn(&[f64], &mut [f64]),
    ) {
        let (features, values) = (self.data.features(), self.data.values().dense());
        for (slot, out) in slots.zip(out.chunks_exact_mut(self.dim())) {
            let row = self.holdings.row_in(slot);
            if self.data.is_stored_sparse() {
                filled.clear();
                filled.resize(features, 0.0);
                self.data.scatter(row, filled);
                map(filled, out);
            } else {
                map(&values[row * features..][..features], out);
            }
        }
    }
}
