//! Sums over rows at one point: for each agent, or for all together.

use std::ops::Range;

use nalgebra::DMatrix;
use wgpu::Buffer;

use super::launch::{Call, Upkeep};
use super::operands::{Operands, View};
use crate::Result;
use crate::backend::LossSums;
use crate::backend::gpu::buffers::{STORAGE, in_two_parts};
use crate::backend::gpu::config::TERMS;
use crate::backend::gpu::kernels::FAN;
use crate::backend::gpu::kernels::UpkeepKernel;
use crate::backend::gpu::rows::RowBlock;
use crate::backend::gpu::uniforms::Task;
use crate::linalg::triangle;
use crate::problem::RowWeights;

/// A point and a choice of weights, as `weigh.wgsl` takes them.
pub(super) struct Weighing {
    table: Buffer,
    choice: u32,
}

/// What is summed over a slot's rows.
#[derive(Clone, Copy)]
pub(super) enum Summand {
    /// The gradient, and the three scalars of [`LossSums`].
    LossSums,
    /// Σ w·aaᵀ over this many fields of the rows' records, packed.
    Products(usize),
}

impl Summand {
    pub fn len(self, d: usize) -> usize {
        match self {
            Self::LossSums => d + 3,
            Self::Products(order) => triangle(order),
        }
    }
}

/// A block whose rows' terms are in working memory, until the next block is weighed.
pub(super) struct Weighed<'a> {
    pub block: &'a RowBlock,
    terms: Buffer,
}

impl Weighed<'_> {
    /// The buffers of `common/lists.wgsl`, and an output.
    pub fn buffers<'b>(&'b self, output: &'b Buffer) -> [(&'static str, &'b Buffer); 4] {
        [
            ("input", &self.block.working),
            ("lists", &self.block.lists),
            ("terms", &self.terms),
            ("output", output),
        ]
    }

    /// The task and the input for a kernel over the lists from this agent's on.
    pub fn from(&self, agent: usize) -> (Task, View) {
        let task = Task { start: (agent - self.block.agents.start) as u32, ..Task::default() };
        (task, View { lanes: self.block.lanes as u32, ..View::new(self.block.records, self.block.offset, 0) })
    }
}

/// How some agents' rows are dealt to slots; `common/lists.wgsl` explains it.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    pub parts: usize,
    pub group: usize,
    pub longest: usize,
}

impl Upkeep<'_> {
    pub fn loss_sums<'b>(
        &mut self,
        blocks: impl Iterator<Item = &'b RowBlock>,
        point: &[f64],
    ) -> Result<LossSums> {
        let weighing = self.weighing(point, RowWeights::Exact)?;
        let mut gradient = self.total(blocks, &weighing, Summand::LossSums)?;
        let scalars = gradient.split_off(point.len());
        Ok(LossSums { gradient, value: scalars[0], squares: scalars[1], curvature: scalars[2] })
    }

    pub fn hessian<'b>(
        &mut self,
        blocks: impl Iterator<Item = &'b RowBlock>,
        point: &[f64],
        weights: RowWeights,
    ) -> Result<DMatrix<f64>> {
        let (d, weighing) = (point.len(), self.weighing(point, weights)?);
        let packed = self.total(blocks, &weighing, Summand::Products(d))?;
        Ok(DMatrix::from_fn(d, d, |i, j| packed[triangle(i.max(j)) + i.min(j)]))
    }

    pub(super) fn weighing(&self, point: &[f64], weights: RowWeights) -> Result<Weighing> {
        // The choices of `weigh.wgsl`.
        const LEAST: u32 = 0;
        const EXACT: u32 = 1;
        const CAUTIOUS: u32 = 2;
        const SQUARED_SLOPE: u32 = 3;
        let (choice, least) = match (weights, self.binder.loss.curvature_bound()) {
            (RowWeights::Worst, Some(bound)) => (LEAST, bound),
            (RowWeights::Exact, _) => (EXACT, 0.0),
            (RowWeights::Cautious | RowWeights::Worst, _) => (CAUTIOUS, 0.0),
            (RowWeights::AtLeast(floor), _) => (CAUTIOUS, floor),
            (RowWeights::SquaredSlope, _) => (SQUARED_SLOPE, 0.0),
        };
        let mut values = in_two_parts(self.config().float, point);
        values.push(least);
        Ok(Weighing { table: self.table(&values)?, choice })
    }

    pub(super) fn weigh<'b>(&mut self, block: &'b RowBlock, weighing: &Weighing) -> Result<Weighed<'b>> {
        let (d, terms) = (self.config().dim, self.binder.scratch("terms", TERMS * block.count)?);
        let input = View::new(block.records, block.offset, 0);
        let operands = Operands { input, choice: weighing.choice, ..Operands::new(block.count, d) };
        let buffers = [("input", &block.working), ("terms", &terms), ("table", &weighing.table)];
        self.launch(Call {
            steps: 8 * d,
            ..Call::new(UpkeepKernel::Weigh, block.count, operands, &buffers)
        })?;
        Ok(Weighed { block, terms })
    }

    /// Sums these agents' rows into slots. Returns their buffer and their number.
    pub(super) fn sum_into_slots(
        &mut self,
        rows: &Weighed<'_>,
        agents: Range<usize>,
        Slots { parts, group, longest }: Slots,
        summand: Summand,
    ) -> Result<(Buffer, usize)> {
        let (d, count) = (self.config().dim, agents.len().div_ceil(group) * parts);
        let slots = self.binder.scratch("slots", count * summand.len(d))?;
        let (kernel, length, threads) = match summand {
            Summand::LossSums => (UpkeepKernel::Slopes, d, summand.len(d)),
            Summand::Products(order) => (UpkeepKernel::Products, order, triangle(order.div_ceil(4))),
        };
        let (task, input) = rows.from(agents.start);
        let operands = Operands {
            input,
            parts: parts as u32,
            group: group as u32,
            ..Operands::new(agents.len(), length)
        };
        let (steps, buffers) = (8 * group * longest.div_ceil(parts), rows.buffers(&slots));
        self.launch(Call { task, steps, ..Call::new(kernel, count * threads, operands, &buffers) })?;
        Ok((slots, count))
    }

    /// Sums each run of `parts` among `count` slots of `len` numbers, onto the output or in place of it.
    pub(super) fn add_parts(
        &mut self,
        (slots, count, len): (&Buffer, usize, usize),
        parts: usize,
        (output, view): (&Buffer, View),
        accumulates: bool,
    ) -> Result<()> {
        let operands = Operands {
            output: view,
            parts: parts as u32,
            choice: accumulates.into(),
            ..Operands::new(count, len)
        };
        let (threads, buffers) = (count.div_ceil(parts) * len, [("input", slots), ("output", output)]);
        self.launch(Call {
            steps: 4 * parts,
            ..Call::new(UpkeepKernel::AddParts, threads, operands, &buffers)
        })
    }

    /// The sum over all rows. Only that leaves the device.
    fn total<'b>(
        &mut self,
        blocks: impl Iterator<Item = &'b RowBlock>,
        weighing: &Weighing,
        summand: Summand,
    ) -> Result<Vec<f64>> {
        let (config, len) = (self.config(), summand.len(self.config().dim));
        let (total, most_slots) = (self.binder.device.allocate(STORAGE, config.bytes(len))?, self.batch(len));
        for block in blocks {
            let rows = self.weigh(block, weighing)?;
            for span in &block.spans {
                let (parts, group) = (span.parts(config.dim).min(most_slots), span.group(config.dim));
                for agents in batches(span.agents.clone(), most_slots / parts * group) {
                    let slots = Slots { parts, group, longest: span.longest };
                    let (slots, count) = self.sum_into_slots(&rows, agents, slots, summand)?;
                    self.add_all(slots, count, len, &total)?;
                }
            }
        }
        self.read(&total, len)
    }

    /// Adds `count` slots to `total`, by a tree.
    fn add_all(&mut self, mut slots: Buffer, mut count: usize, len: usize, total: &Buffer) -> Result<()> {
        let mut fewer = self.binder.scratch("matrices", count.div_ceil(FAN) * len)?;
        while count > FAN {
            self.add_parts((&slots, count, len), FAN, (&fewer, View::plain(len)), false)?;
            count = count.div_ceil(FAN);
            std::mem::swap(&mut slots, &mut fewer);
        }
        self.add_parts((&slots, count, len), FAN, (total, View::plain(len)), true)
    }
}

/// Cuts a range into pieces of at most this length.
pub(super) fn batches(all: Range<usize>, most: usize) -> impl Iterator<Item = Range<usize>> {
    all.clone().step_by(most).map(move |first| first..all.end.min(first + most))
}
