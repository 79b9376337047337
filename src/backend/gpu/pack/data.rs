//! What never changes during a job: the agents' constants, and their rows or Gram matrices.

use std::ops::Range;

use nalgebra::{DMatrix, DMatrixView, DVector, DVectorView};
use rayon::prelude::*;

use super::bands;
use crate::backend::gpu::plan::{Plan, Records, Source};
use crate::backend::{Job, Method};
use crate::problem::{Block, Rows};

/// The rows that are read, and whitened, at once.
const READ_AHEAD: usize = 512;

/// The records of constants of these agents.
pub fn constants(plan: &Plan, job: &Job<'_>, agents: Range<usize>) -> Vec<f64> {
    let records = plan.constants();
    let mut data = vec![0.0; records.len(agents.len())];
    let groups = data.par_chunks_mut(records.len(1)).enumerate();
    groups.for_each_init(
        || Cursor::new(job.rows),
        |cursor, (group, data)| {
            let members = agents.clone().skip(group * records.interleave).take(records.interleave);
            for (place, agent) in members.enumerate() {
                let ceiling = job.ceilings.get(agent).copied().unwrap_or(0.0);
                let scalars = [job.shifts[agent], ceiling, job.part.neighbours(agent).len() as f64];
                let put = |(field, value)| data[records.at(place, field)] = value;
                if plan.source == Source::Gram {
                    let (offset, matrix) = reduce(job, agent, cursor);
                    let entries = offset.iter().copied().chain(bands(plan.dim).map(|at| matrix[at]));
                    scalars.into_iter().chain(entries).enumerate().for_each(put);
                } else {
                    scalars.into_iter().enumerate().for_each(put);
                }
            }
        },
    );
    data
}

/// An agent's Aᵀb and AᵀA or, for Newton, H⁻¹Aᵀb and H⁻¹. This is done once for a job and in f64,
/// so that f32 kernels get the correctly rounded result.
fn reduce(job: &Job<'_>, agent: usize, cursor: &mut Cursor<'_>) -> (DVector<f64>, DMatrix<f64>) {
    let d = job.dim();
    let (mut moment, mut gram) = (DVector::zeros(d), DMatrix::zeros(d, d));
    cursor.visit(job.rows.slots_of(agent), |_, features, targets| {
        let columns = DMatrixView::from_slice(features, d, targets.len());
        gram.gemm(1.0, &columns, &columns.transpose(), 1.0);
        moment.gemv(1.0, &columns, &DVectorView::from_slice(targets, targets.len()), 1.0);
    });
    if job.method != Method::Newton {
        return (moment, gram);
    }
    (0..d).for_each(|j| gram[(j, j)] += job.shifts[agent]);
    match gram.cholesky() {
        Some(factor) => (factor.solve(&moment), factor.inverse()),
        // As on the reference backend, the NaN shows as divergence.
        None => (moment * f64::NAN, DMatrix::zeros(d, d)),
    }
}

/// Appends these agents' rows to `data`, interleaved as their records are. Returns where each
/// agent's start and how many it has.
pub fn append_rows(plan: &Plan, rows: Rows<'_>, agents: Range<usize>, data: &mut Vec<f64>) -> Vec<[u32; 2]> {
    let (interleave, width) = (plan.constants().interleave, plan.dim + 1);
    let mut lists = Vec::with_capacity(agents.len());
    let mut cursor = Cursor::new(rows);
    for first in agents.clone().step_by(interleave) {
        let group = first..agents.end.min(first + interleave);
        let longest = group.clone().map(|agent| rows.slots_of(agent).len()).max().unwrap_or(0);
        let (start, records) = (data.len(), Records { width: longest * width, interleave });
        data.resize(start + records.len(1), 0.0);
        for (place, slots) in group.map(|agent| rows.slots_of(agent)).enumerate() {
            lists.push([(start + place) as u32, slots.len() as u32]);
            cursor.copy(slots, &mut data[start..], place, interleave);
        }
    }
    lists
}

/// The rows in these slots, each followed by its target.
pub fn plain_rows(rows: Rows<'_>, slots: Range<usize>) -> Vec<f64> {
    let width = rows.dim() + 1;
    let mut data = vec![0.0; slots.len() * width];
    data.par_chunks_mut(READ_AHEAD * width).enumerate().for_each_init(
        || Cursor::new(rows),
        |cursor, (piece, data)| {
            let first = slots.start + piece * READ_AHEAD;
            cursor.copy(first..first + data.len() / width, data, 0, 1);
        },
    );
    data
}

/// Reads rows ahead, across agents. Blocks start at fixed slots, so that no sum depends on which
/// thread got which agents.
struct Cursor<'a> {
    rows: Rows<'a>,
    block: Block,
    held: Range<usize>,
}

impl<'a> Cursor<'a> {
    fn new(rows: Rows<'a>) -> Self {
        Self { rows, block: Block::default(), held: 0..0 }
    }

    /// Hands these slots over in runs: the number of rows before the run, its features and its targets.
    fn visit(&mut self, slots: Range<usize>, mut take: impl FnMut(usize, &[f64], &[f64])) {
        let (d, mut next) = (self.rows.dim(), slots.start);
        while next < slots.end {
            if !self.held.contains(&next) {
                let start = next - next % READ_AHEAD;
                self.held = start..self.rows.len().min(start + READ_AHEAD);
                self.rows.read(self.held.clone(), &mut self.block);
            }
            let run = next - self.held.start..slots.end.min(self.held.end) - self.held.start;
            take(
                next - slots.start,
                &self.block.features[run.start * d..run.end * d],
                &self.block.targets[run.clone()],
            );
            next += run.len();
        }
    }

    /// Writes these slots' rows and targets to every `stride`-th number of `data`, from `first` on.
    fn copy(&mut self, slots: Range<usize>, data: &mut [f64], first: usize, stride: usize) {
        let d = self.rows.dim();
        self.visit(slots, |before, features, targets| {
            let values =
                features.chunks_exact(d).zip(targets).flat_map(|(row, target)| row.iter().chain([target]));
            let start = first + before * (d + 1) * stride;
            values.enumerate().for_each(|(i, &value)| data[start + i * stride] = value);
        });
    }
}
