//! All that follows from a job's rows, basis and shift rule.

use std::ops::Range;

use wgpu::Buffer;

use super::launch::{Call, Upkeep};
use super::operands::{Operands, View};
use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::arrangement::Source;
use crate::backend::gpu::kernels::UpkeepKernel;
use crate::backend::gpu::records::RecordLayout;
use crate::backend::gpu::rows::Parcel;
use crate::backend::gpu::store::Shard;
use crate::backend::gpu::uniforms::Task;
use crate::method::Round;
use crate::method::druid::{DruidRound, Shifts};
use crate::problem::RowWeights;

/// A shard's [records of constants](crate::backend::gpu::config::KernelConfig::constants).
pub(in crate::backend::gpu) struct Constants {
    /// Fused rows follow the records.
    pub data: Buffer,
    records: RecordLayout,
    /// Each agent's εᵢ, of which the report needs only the largest.
    pub epsilons: Buffer,
    /// The shard's, which says who is an anchor.
    task: Task,
}

impl Constants {
    pub(super) fn shifts(&self) -> View {
        View::new(self.records, 0, 0)
    }

    pub(super) fn ceilings(&self) -> View {
        View::new(self.records, 0, 1)
    }

    fn degrees(&self) -> View {
        View::new(self.records, 0, 2)
    }

    pub(super) fn matrices(&self) -> View {
        View::new(self.records, 0, 3)
    }
}

impl Upkeep<'_> {
    /// A shard's constants, with only the degrees filled in.
    pub fn constants(&mut self, job: &Job<'_>, shard: &Shard) -> Result<Constants> {
        let [data, epsilons] = ["data", "epsilons"].map(|name| shard.buffers[name].clone());
        let constants = Constants { data, records: self.config().constants(), epsilons, task: shard.task };
        let degree = |place: usize, _| job.part.neighbours(shard.agents.start + place).len() as f64;
        self.write_fields((&constants.data, constants.degrees()), (shard.agents.len(), 1), degree)?;
        Ok(constants)
    }

    /// Fills in the shifts of these agents from the host, which has worked them out.
    pub fn write_shifts(
        &mut self,
        constants: &Constants,
        shifts: &Shifts,
        agents: Range<usize>,
    ) -> Result<()> {
        for (view, values) in [(constants.shifts(), &shifts.values), (constants.ceilings(), &shifts.ceilings)]
        {
            if let Some(values) = values.get(agents.clone()) {
                self.write_fields((&constants.data, view), (values.len(), 1), |place, _| values[place])?;
            }
        }
        self.binder.device.write_reals(&constants.epsilons, self.config().float, &[shifts.largest_epsilon])
    }

    /// Works out a parcel's rows in the job's basis, its agents' shifts, and any matrices.
    pub fn derive(&mut self, job: &Job<'_>, constants: &Constants, parcel: &Parcel) -> Result<()> {
        self.derive_rows(job, parcel)?;
        if let Round::Druid(druid) = job.round {
            self.derive_shifts(druid, constants, parcel)?;
        }
        if self.config().source == Source::Gram {
            self.reduce_rows(constants, parcel)?;
        }
        self.flush()
    }

    fn derive_rows(&mut self, job: &Job<'_>, parcel: &Parcel) -> Result<()> {
        let d = job.dim();
        let whitenings =
            job.first_basis.and_then(|first| first.whitening.as_ref()).zip(job.rows.basis.whitening.as_ref());
        // A row R₀⁻ᵀa becomes R⁻ᵀa.
        let change =
            whitenings.filter(|(first, now)| first != now).map(|(first, now)| &first.forward * &now.backward);
        let map = change.map(|change| self.affine_map(&change.transpose(), None)).transpose()?;
        for block in &parcel.blocks {
            let Some(first) = &block.first else { continue };
            let from = |field| (first, View::new(block.records, 0, field));
            let to = |field| (&block.working, View::new(block.records, block.offset, field));
            match &map {
                Some(map) => {
                    self.map(map, from(0), to(0), block.count)?;
                    self.copy(from(d), to(d), block.count, 1)?;
                }
                None => self.copy(from(0), to(0), block.count, d + 1)?,
            }
        }
        Ok(())
    }

    fn derive_shifts(&mut self, druid: &DruidRound, constants: &Constants, parcel: &Parcel) -> Result<()> {
        let (rule, count) = (&druid.shift_rule, parcel.agents.len());
        let wanted = [
            druid.needs_bounds().then_some(rule.weights),
            druid.caps_damping(&self.binder.loss).then_some(RowWeights::Worst),
        ];
        let bounds = self.binder.scratch("bounds", if wanted == [None; 2] { 0 } else { 2 * count })?;
        let mut measured = 0;
        for (field, weights) in wanted.into_iter().enumerate() {
            let Some(weights) = weights else { continue };
            let weighing = self.weighing(&rule.point, weights)?;
            self.bound(parcel, &weighing, (&bounds, View::new(RecordLayout::plain(2), 0, field)))?;
            measured |= 1 << field;
        }
        let output = constants.shifts().skip(parcel.agents.start);
        let operands = Operands { output, choice: measured, ..Operands::new(count, 1) };
        let table = self.table(&[rule.epsilon, rule.share, rule.damping])?;
        let buffers = [
            ("input", &bounds),
            ("output", &constants.data),
            ("epsilons", &constants.epsilons),
            ("table", &table),
        ];
        self.launch(Call {
            task: constants.task,
            ..Call::new(UpkeepKernel::Shifts, count, operands, &buffers)
        })
    }
}
