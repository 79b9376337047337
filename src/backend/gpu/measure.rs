//! The sums of a check. They are taken on the device, and a few numbers come back, all with one wait.
//!
//! The host knows the point from which the agents' spread is wanted only after it has seen their sums. So the device
//! measures the spread about the mean m, and the host moves it: Σ‖xᵢ − c‖² = Σ‖xᵢ − m‖² + n‖m − c‖².

use nalgebra::DVector;
use wgpu::Buffer;

use super::binder::Binder;
use super::buffers::STORAGE;
use super::config::KernelConfig;
use super::declaration::{Declaration, Kind, Per};
use super::device::Device;
use super::dispatch::{Dispatch, Step, in_round};
use super::kernels::{FAN, Kernel, SparseKernel};
use super::limits::MAX_DIM;
use super::named::NamedBuffers;
use super::records::RecordLayout;
use super::store::RecordsIn;
use super::submitter::Submitter;
use super::uniforms::Task;
use crate::Result;
use crate::backend::{Job, Spread};
use crate::problem::Units;

/// The buffers of a check that sums this many numbers for each agent.
pub(super) fn declare(config: &KernelConfig, summed: usize) -> Declaration {
    // Two distances, and the levels of all sums.
    Declaration::new("check", Kind::Blocks)
        .per(Per::Agent, config.bytes(2) + config.bytes(summed + 2).div_ceil(FAN - 1))
}

/// All that a check takes from the agents' state.
pub(super) struct Sampler {
    config: KernelConfig,
    /// The totals of the runner's records, and then those of the two distances.
    sums: Reduction,
    totals_len: usize,
    /// The places among the reduction's results of the records that start with x.
    iterates: Vec<usize>,
    units: Option<Units>,
    /// The units: as a matrix, unless the vectors are too long for `spread`.
    table: Buffer,
    /// The reduction's results, if the state has not changed since.
    sample: Option<Vec<Folded>>,
}

impl Sampler {
    /// For totals of this length, to which records have yet to be added.
    pub fn new(binder: &Binder, job: &Job<'_>, totals_len: usize) -> Result<Self> {
        let config = binder.config;
        let table_len = if config.dim > MAX_DIM { 2 * config.dim } else { config.dim * config.dim };
        let table = binder.device.allocate(STORAGE, config.bytes(job.units.map_or(0, |_| table_len)))?;
        let (sums, iterates) = Default::default();
        let mut sampler = Self { config, sums, totals_len, iterates, units: None, table, sample: None };
        sampler.set_units(&binder.device, job).map(|()| sampler)
    }

    /// Adds the sum of these records to the totals from `offset` on.
    pub fn add(&mut self, binder: &mut Binder, records: RecordsIn<'_>, offset: usize) -> Result<()> {
        self.sums.add(binder, records, true, offset).map(drop)
    }

    /// The same for records that start with x, as the totals do.
    pub fn add_iterates(&mut self, binder: &mut Binder, records: RecordsIn<'_>) -> Result<()> {
        let (buffer, layout, count) = records;
        self.iterates.push(self.sums.results.len());
        let folded = self.sums.add(binder, records, true, 0)?;
        let distances = binder.device.allocate(STORAGE, self.config.bytes(2 * count))?;
        let task = Task {
            count: count as u32,
            has_units: self.units.is_some().into(),
            width: layout.width as u32,
            interleave: layout.interleave as u32,
            ..Task::default()
        };
        let buffers =
            NamedBuffers::of(&[("folded", &folded), ("table", &self.table), ("distances", &distances)])
                .with_part("records", buffer, self.config.bytes(count * self.config.dim));
        let kernel =
            if self.config.dim > MAX_DIM { Kernel::Sparse(SparseKernel::Spread) } else { Kernel::Spread };
        self.sums.dispatches.push(binder.bind(kernel, count, task, &buffers)?);
        self.sums.add(binder, (&distances, RecordLayout::plain(2), count), false, self.totals_len).map(drop)
    }

    pub fn set_units(&mut self, device: &Device, job: &Job<'_>) -> Result<()> {
        let values: Vec<f64> = match job.units {
            Some(Units::Scaling { factors, absorbed }) if self.config.dim > MAX_DIM => {
                [&factors[..], absorbed].concat()
            }
            Some(units) => units.to_matrix().data.into(),
            None => Vec::new(),
        };
        (self.units, self.sample) = (job.units.cloned(), None);
        device.write_reals(&self.table, self.config.float, &values)
    }

    /// To be called whenever the state changes.
    pub fn forget(&mut self) {
        self.sample = None;
    }

    /// Runs these steps, and samples the state that they leave.
    pub fn take_after<'a>(
        &mut self,
        submitter: &mut Submitter,
        steps: impl Iterator<Item = Step<'a>>,
    ) -> Result<()> {
        self.sample = None;
        self.sample = Some(self.sums.run_after(submitter, steps, &self.config)?);
        Ok(())
    }

    fn sample(&mut self, submitter: &mut Submitter) -> Result<&[Folded]> {
        if self.sample.is_none() {
            self.take_after(submitter, std::iter::empty())?;
        }
        submitter.device.healthy()?;
        Ok(self.sample.as_deref().unwrap_or_default())
    }

    /// The totals of the runner's records, and then those of the two distances.
    pub fn totals(&mut self, submitter: &mut Submitter) -> Result<Vec<f64>> {
        let len = self.totals_len + 2;
        Ok(totals(self.sample(submitter)?, len))
    }

    pub fn spread(&mut self, submitter: &mut Submitter, centre: &[f64]) -> Result<Spread> {
        let about_means = self.totals(submitter)?.split_off(self.totals_len);
        let (mut working, mut centred) = (about_means[0], about_means[1]);
        for folded in self.sample.iter().flat_map(|sample| self.iterates.iter().map(|&place| &sample[place]))
        {
            let count = folded.subtracted as f64;
            let offset =
                DVector::from_fn(centre.len(), |j, _| (folded.first[j] - centre[j]) + folded.sums[j] / count);
            working += count * offset.norm_squared();
            centred += count
                * self
                    .units
                    .as_ref()
                    .map_or_else(|| offset.norm_squared(), |it| it.times(&offset).norm_squared());
        }
        Ok(Spread { working, centred })
    }
}

/// Sums over the records of some buffers.
#[derive(Default)]
pub(super) struct Reduction {
    dispatches: Vec<Dispatch>,
    /// The last level of each buffer's sum, with all of its result but the numbers.
    results: Vec<(Buffer, usize, Folded)>,
}

/// The sum of one buffer's records.
#[derive(Clone, Default)]
pub(super) struct Folded {
    /// The sums of their differences from the `first`, which was `subtracted` so many times.
    sums: Vec<f64>,
    first: Vec<f64>,
    subtracted: usize,
    /// Where it goes among the totals.
    offset: usize,
}

impl Reduction {
    /// Adds the sum of these records to the totals from `offset` on, and returns the buffer of its last level.
    /// `fold.wgsl` explains `centred`.
    pub fn add(
        &mut self,
        binder: &mut Binder,
        (buffer, records, mut count): RecordsIn<'_>,
        centred: bool,
        offset: usize,
    ) -> Result<Buffer> {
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
            let buffers = NamedBuffers::of(&[("records", &buffer), ("folded", &folded)]);
            self.dispatches.push(binder.bind(Kernel::Fold, count * width, task, &buffers)?);
            (buffer, task) = (folded, Task { interleave: 1, centred: 0, level: task.level + 1, ..task });
        }
        self.results.push((buffer.clone(), width, Folded { subtracted, offset, ..Folded::default() }));
        Ok(buffer)
    }

    /// Runs these steps, and then the sums.
    pub fn run_after<'a>(
        &self,
        submitter: &mut Submitter,
        steps: impl Iterator<Item = Step<'a>>,
        config: &KernelConfig,
    ) -> Result<Vec<Folded>> {
        let extents: Vec<_> =
            self.results.iter().map(|(last, width, _)| (last, 0..config.bytes(2 * width))).collect();
        let mut values = Vec::new();
        // The map shortens the steps' lifetime to that of the sums' own.
        let steps = steps.map(|step| Step { ..step }).chain(in_round(&self.dispatches, 0));
        submitter.read(steps, &extents, config.float, &mut values)?;
        let mut values = values.into_iter();
        let filled = |(_, width, folded): &(Buffer, usize, Folded)| {
            let [sums, first] = [(); 2].map(|()| values.by_ref().take(*width).collect());
            Folded { sums, first, ..*folded }
        };
        Ok(self.results.iter().map(filled).collect())
    }
}

pub(super) fn totals(all: &[Folded], len: usize) -> Vec<f64> {
    let mut totals = vec![0.0; len];
    for Folded { sums, first, subtracted, offset } in all {
        for ((total, sum), first) in totals[*offset..].iter_mut().zip(sums).zip(first) {
            *total += sum + if *subtracted > 0 { *subtracted as f64 * first } else { 0.0 };
        }
    }
    totals
}
