//! The reductions of a check. They run on the device, and a few numbers come back.

use wgpu::Buffer;

use super::binder::{Binder, Dispatch};
use super::buffers::{STORAGE, in_two_parts};
use super::config::{KernelConfig, RecordLayout};
use super::device::Device;
use super::kernels::{FAN, Kernel, SparseKernel};
use super::limits::{BINDING, MAX_DIM};
use super::submitter::{Submitter, in_round};
use super::uniforms::Task;
use crate::Result;
use crate::backend::{Job, Spread};
use crate::problem::Units;

/// So many records in a buffer.
pub(super) type RecordsIn<'a> = (&'a Buffer, RecordLayout, usize);

/// The agents' distances from a centre.
pub(super) struct Distances {
    config: KernelConfig,
    reduction: Reduction,
    /// The centre in two parts, then any units: as a matrix, unless the vectors are too long for `spread`.
    table: Buffer,
}

impl Distances {
    /// The records of `iterates` start with x.
    pub fn new<'a>(
        binder: &mut Binder,
        job: &Job<'_>,
        iterates: impl Iterator<Item = RecordsIn<'a>>,
    ) -> Result<Self> {
        let (config, mut reduction) = (binder.config, Reduction::default());
        let (kernel, units_len) = match config.dim > MAX_DIM {
            true => (Kernel::Sparse(SparseKernel::Spread), 2 * config.dim),
            false => (Kernel::Spread, config.dim * config.dim),
        };
        let table_len = 2 * config.dim + job.units.map_or(0, |_| units_len);
        let table = binder.device.allocate(STORAGE, config.bytes(table_len))?;
        for (records, layout, count) in iterates {
            let distances = binder.device.allocate(STORAGE, config.bytes(2 * count))?;
            let task = Task {
                count: count as u32,
                has_units: job.units.is_some().into(),
                width: layout.width as u32,
                interleave: layout.interleave as u32,
                ..Task::default()
            };
            let buffers = [("records", records), ("table", &table), ("distances", &distances)];
            reduction.dispatches.push(binder.bind(kernel, count, task, &buffers, 0)?);
            reduction.add(binder, (&distances, RecordLayout::plain(2), count), false, 0)?;
        }
        let distances = Self { config, reduction, table };
        distances.write_units(&binder.device, job).map(|()| distances)
    }

    pub fn write_units(&self, device: &Device, job: &Job<'_>) -> Result<()> {
        let mut values = vec![0.0; 2 * self.config.dim];
        match job.units {
            Some(Units::Scaling { factors, absorbed }) if self.config.dim > MAX_DIM => {
                values.extend(factors.iter().chain(absorbed))
            }
            Some(units) => values.extend(&units.to_matrix()),
            None => {}
        }
        device.write_reals(&self.table, self.config.float, &values)
    }

    pub fn spread(&self, submitter: &mut Submitter, centre: &[f64]) -> Result<Spread> {
        submitter.device.write_reals(
            &self.table,
            self.config.float,
            &in_two_parts(self.config.float, centre),
        )?;
        let totals = self.reduction.run(submitter, &self.config, 2)?;
        Ok(Spread { working: totals[0], file: totals[1] })
    }
}

/// Sums over the records of some buffers.
#[derive(Default)]
pub(super) struct Reduction {
    dispatches: Vec<Dispatch>,
    results: Vec<Folded>,
}

/// The last level of one buffer's sum: a record of sums, then the record that they are relative to.
struct Folded {
    buffer: Buffer,
    width: usize,
    /// How many times that second record was subtracted.
    subtracted: usize,
    /// Where the sums go among the totals.
    offset: usize,
}

impl Reduction {
    /// Adds the sum of these records to the totals from `offset` on. `fold.wgsl` explains `centred`.
    pub fn add(
        &mut self,
        binder: &mut Binder,
        (buffer, records, mut count): RecordsIn<'_>,
        centred: bool,
        offset: usize,
    ) -> Result<()> {
        let (width, subtracted) = (records.width, if centred { count } else { 0 });
        let mut buffer = buffer.clone();
        let mut task = Task {
            width: width as u32,
            interleave: records.interleave as u32,
            level: 0,
            centred: centred.into(),
            ..Task::default()
        };
        while task.level == 0 || count > 1 {
            task.count = count as u32;
            count = count.div_ceil(FAN);
            let folded = binder.device.allocate(STORAGE, binder.config.bytes((count + 1) * width))?;
            let buffers = [("records", &buffer), ("folded", &folded)];
            self.dispatches.push(binder.bind(Kernel::Fold, count * width, task, &buffers, 0)?);
            (buffer, task) = (folded, Task { interleave: 1, centred: 0, level: task.level + 1, ..task });
        }
        self.results.push(Folded { buffer, width, subtracted, offset });
        Ok(())
    }

    pub fn run(&self, submitter: &mut Submitter, config: &KernelConfig, length: usize) -> Result<Vec<f64>> {
        let extents: Vec<_> =
            self.results.iter().map(|last| (&last.buffer, 0..config.bytes(2 * last.width))).collect();
        let mut values = Vec::new();
        // No more than a binding's worth comes back at a time.
        let (mut steps, largest) =
            (in_round(&self.dispatches, 0), extents.iter().map(|(_, bytes)| bytes.len()).max());
        for extents in extents.chunks((BINDING / largest.unwrap_or(1)).max(1)) {
            submitter.read(&mut steps, extents, config.float, &mut values)?;
        }
        let (mut totals, mut values) = (vec![0.0; length], values.as_slice());
        for &Folded { width, subtracted, offset, .. } in &self.results {
            for field in 0..width {
                let removed = if subtracted > 0 { subtracted as f64 * values[width + field] } else { 0.0 };
                totals[offset + field] += values[field] + removed;
            }
            values = &values[2 * width..];
        }
        Ok(totals)
    }
}
