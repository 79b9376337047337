//! Each agent's own matrix: its inverse, and the bound on its eigenvalues.

use std::ops::Range;

use wgpu::Buffer;

use super::constants::Constants;
use super::launch::{Call, Upkeep};
use super::operands::{Operands, View};
use super::sums::{Slots, Summand, Weighed, Weighing, batches};
use crate::Result;
use crate::backend::gpu::kernels::UpkeepKernel;
use crate::backend::gpu::rows::{Parcel, RowBlock};
use crate::linalg::triangle;
use crate::problem::{BOUND_SQUARINGS, RowWeights};

/// Packed matrices in working memory, one for each of some agents, and room for as many again.
struct Matrices {
    agents: Range<usize>,
    order: usize,
    current: Buffer,
    spare: Buffer,
}

impl Matrices {
    fn entries(&self) -> usize {
        self.agents.len() * triangle(self.order)
    }

    fn operands(&self) -> Operands {
        Operands::new(self.agents.len(), self.order)
    }
}

/// Goes over a parcel's rows, and weighs a block again only if another came in between.
struct Cursor<'a> {
    weighing: &'a Weighing,
    last: Option<Weighed<'a>>,
}

impl<'a> Cursor<'a> {
    fn weigh(&mut self, upkeep: &mut Upkeep<'_>, block: &'a RowBlock) -> Result<&Weighed<'a>> {
        let known = self.last.take().filter(|last| std::ptr::eq(last.block, block));
        Ok(self.last.insert(known.map_or_else(|| upkeep.weigh(block, self.weighing), Ok)?))
    }
}

impl Upkeep<'_> {
    /// Writes Aᵀb and AᵀA into the agents' constants or, for Newton, H⁻¹Aᵀb and H⁻¹.
    pub(super) fn reduce_rows(&mut self, constants: &Constants, parcel: &Parcel) -> Result<()> {
        let (d, inverts) = (self.config().dim, self.config().inverts());
        let weighing = self.weighing(&vec![0.0; d], RowWeights::Exact)?;
        let mut cursor = Cursor { weighing: &weighing, last: None };
        for agents in batches(parcel.agents.clone(), self.batch(triangle(d + 1))) {
            // With the target as a further column, one matrix has both AᵀA and Aᵀb.
            let mut matrices = self.matrices(agents.clone(), d + 1)?;
            self.sum_products(&matrices, parcel, &mut cursor)?;
            for pivot in (0..d as u32).filter(|_| inverts) {
                let input = constants.shifts().skip(agents.start);
                let operands = Operands { input, choice: pivot, ..matrices.operands() };
                self.replace(&mut matrices, UpkeepKernel::Sweep, operands, ("data", &constants.data))?;
            }
            let (input, output) = (View::plain(d), constants.matrices().skip(agents.start));
            let operands = Operands {
                input,
                output,
                choice: inverts.into(),
                ..Operands::new(agents.len(), d + triangle(d))
            };
            let buffers = [("input", &matrices.current), ("output", &constants.data)];
            self.launch(Call::new(UpkeepKernel::KeepMatrix, operands.fields(), operands, &buffers))?;
        }
        Ok(())
    }

    /// Writes each agent's Mᵢ to `bounds`, whose first record is that of the parcel's first agent.
    pub(super) fn bound(
        &mut self,
        parcel: &Parcel,
        weighing: &Weighing,
        bounds: (&Buffer, View),
    ) -> Result<()> {
        let (d, mut cursor) = (self.config().dim, Cursor { weighing, last: None });
        // AᵀA and AAᵀ have the same largest eigenvalue, so take the smaller of them.
        let longest = parcel.blocks.iter().flat_map(|block| &block.spans).map(|span| span.longest).max();
        let few_rows = match (&parcel.blocks[..], longest) {
            ([block], Some(longest)) if longest < d => Some((block, longest.max(1))),
            _ => None,
        };
        let order = few_rows.map_or(d, |(_, longest)| longest);
        for agents in batches(parcel.agents.clone(), self.batch(triangle(order))) {
            let mut matrices = self.matrices(agents.clone(), order)?;
            if let Some((block, _)) = few_rows {
                let rows = cursor.weigh(self, block)?;
                let ((task, input), buffers) = (rows.from(agents.start), rows.buffers(&matrices.current));
                let operands = Operands { input, choice: d as u32, ..matrices.operands() };
                let call = Call::new(UpkeepKernel::RowProducts, matrices.entries(), operands, &buffers);
                self.launch(Call { task, steps: d, ..call })?;
            } else {
                self.sum_products(&matrices, parcel, &mut cursor)?;
            }

            let traces = self.binder.scratch("traces", agents.len())?;
            let output = bounds.1.skip(agents.start - parcel.agents.start);
            // The Frobenius norm that `local_bound` ends with is the trace of one more square.
            for squarings in 0..=BOUND_SQUARINGS as u32 + 1 {
                let operands = Operands { output, choice: squarings, ..matrices.operands() };
                if squarings > 0 {
                    self.replace(&mut matrices, UpkeepKernel::Square, operands, ("traces", &traces))?;
                }
                let buffers = [("input", &matrices.current), ("output", bounds.0), ("traces", &traces)];
                self.launch(Call {
                    steps: order,
                    ..Call::new(UpkeepKernel::Trace, agents.len(), operands, &buffers)
                })?;
            }
        }
        Ok(())
    }

    fn matrices(&mut self, agents: Range<usize>, order: usize) -> Result<Matrices> {
        let reals = agents.len() * triangle(order);
        let (current, spare) =
            (self.binder.scratch("matrices", reals)?, self.binder.scratch("slots", reals)?);
        Ok(Matrices { agents, order, current, spare })
    }

    /// Sets each agent's matrix to Σ w·aaᵀ over the first fields of its rows.
    fn sum_products<'b>(
        &mut self,
        matrices: &Matrices,
        parcel: &'b Parcel,
        cursor: &mut Cursor<'b>,
    ) -> Result<()> {
        let (wanted, len) = (&matrices.agents, triangle(matrices.order));
        let overlap = |agents: &Range<usize>| agents.start.max(wanted.start)..agents.end.min(wanted.end);
        self.clear((&matrices.current, View::plain(len)), wanted.len(), len)?;
        for block in parcel.blocks.iter().filter(|block| !overlap(&block.agents).is_empty()) {
            let rows = cursor.weigh(self, block)?;
            for span in &block.spans {
                let parts = span.parts(self.config().dim).min(self.batch(len));
                for agents in batches(overlap(&span.agents), self.batch(len) / parts) {
                    let output = (&matrices.current, View::plain(len).skip(agents.start - wanted.start));
                    let slots = Slots { parts, group: 1, longest: span.longest };
                    let (slots, count) =
                        self.sum_into_slots(rows, agents, slots, Summand::Products(matrices.order))?;
                    self.add_parts((&slots, count, len), parts, output, true)?;
                }
            }
        }
        Ok(())
    }

    /// Replaces the matrices by what a kernel makes of them and of one `further` buffer.
    fn replace(
        &mut self,
        matrices: &mut Matrices,
        kernel: UpkeepKernel,
        operands: Operands,
        further: (&'static str, &Buffer),
    ) -> Result<()> {
        let buffers = [("input", &matrices.current), ("output", &matrices.spare), further];
        let steps = if kernel == UpkeepKernel::Square { matrices.order } else { 1 };
        self.launch(Call { steps, ..Call::new(kernel, matrices.entries(), operands, &buffers) })?;
        std::mem::swap(&mut matrices.current, &mut matrices.spare);
        Ok(())
    }
}
