//! The reductions of a check. They run on the device, and a few numbers come back.

use wgpu::Buffer;

use super::Device;
use super::buffers::{STORAGE, in_two_parts};
use super::config::{KernelConfig, RecordLayout};
use super::kernels::{FAN, Kernel};
use super::pipeline::{Binder, Dispatch};
use super::store::Store;
use super::submitter::{Submitter, in_round};
use super::uniforms::Task;
use crate::Result;
use crate::backend::{Job, Spread, Sums};

pub(super) struct Measures {
    config: KernelConfig,
    /// Over x, then over θ and λ.
    sums: Reduction,
    /// Over the state records, which start with φ.
    states: Reduction,
    spread: Reduction,
    /// The centre in two parts, then any matrix of units.
    table: Buffer,
}

impl Measures {
    pub fn new(binder: &mut Binder, job: &Job<'_>, store: &Store) -> Result<Self> {
        let (config, d) = (store.config, store.config.dim);
        let table = binder
            .device
            .allocate(STORAGE, config.bytes(2 * d + job.units.map_or(0, |units| units.len())))?;

        let (mut sums, mut spread) = (Reduction::default(), Reduction::default());
        for page in &store.pages {
            let count = page.agents.len();
            sums.add(binder, &page.iterates, RecordLayout::plain(d), count, true, 0)?;
            let distances = binder.device.allocate(STORAGE, config.bytes(2 * count))?;
            let task = Task { count: count as u32, has_units: job.units.is_some().into(), ..Task::default() };
            let buffers = [("iterates", &page.iterates), ("table", &table), ("distances", &distances)];
            spread.dispatches.push(binder.bind(Kernel::Spread, count, task, &buffers, 0)?);
            spread.add(binder, &distances, RecordLayout::plain(2), count, false, 0)?;
        }
        for shard in store.shards.iter().filter(|shard| !shard.anchored.is_empty()) {
            sums.add(binder, &shard.anchors, config.anchors(), shard.anchored.len(), true, d)?;
        }
        let mut states = Reduction::default();
        for shard in &store.shards {
            states.add(binder, &shard.state, config.state(), shard.agents.len(), false, 0)?;
        }
        let measures = Self { config, sums, states, spread, table };
        measures.write_units(&binder.device, job).map(|()| measures)
    }

    pub fn write_units(&self, device: &Device, job: &Job<'_>) -> Result<()> {
        let mut values = vec![0.0; 2 * self.config.dim];
        values.extend(job.units.into_iter().flatten());
        device.write_reals(&self.table, self.config.float, &values)
    }

    pub fn phi_sum(&self, submitter: &mut Submitter) -> Result<Vec<f64>> {
        let mut totals = self.states.run(submitter, &self.config, self.config.state().width)?;
        totals.truncate(self.config.dim);
        Ok(totals)
    }

    pub fn sums(&self, submitter: &mut Submitter) -> Result<Sums> {
        let d = self.config.dim;
        let totals = self.sums.run(submitter, &self.config, 3 * d)?;
        Ok(Sums {
            x: totals[..d].to_vec(),
            theta: totals[d..2 * d].to_vec(),
            lambda: totals[2 * d..].to_vec(),
        })
    }

    pub fn spread(&self, submitter: &mut Submitter, centre: &[f64]) -> Result<Spread> {
        submitter.device.write_reals(
            &self.table,
            self.config.float,
            &in_two_parts(self.config.float, centre),
        )?;
        let totals = self.spread.run(submitter, &self.config, 2)?;
        Ok(Spread { working: totals[0], file: totals[1] })
    }
}

/// Sums over the records of some buffers.
#[derive(Default)]
struct Reduction {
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
    fn add(
        &mut self,
        binder: &mut Binder,
        buffer: &Buffer,
        records: RecordLayout,
        mut count: usize,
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

    fn run(&self, submitter: &mut Submitter, config: &KernelConfig, length: usize) -> Result<Vec<f64>> {
        let extents: Vec<_> =
            self.results.iter().map(|last| (&last.buffer, 0..config.bytes(2 * last.width))).collect();
        let mut values = Vec::new();
        submitter.read(in_round(&self.dispatches, 0), &extents, config.float, &mut values)?;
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
