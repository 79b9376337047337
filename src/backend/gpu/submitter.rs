//! Submits dispatches, proves that they ran, and reads results back.

use std::iter::Peekable;
use std::ops::Range;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use bytemuck::Zeroable;
use wgpu::{Buffer, BufferUsages};

use super::Device;
use super::binder::Dispatch;
use super::buffers::{READBACK, STORAGE, UNIFORM, widen};
use super::compile::window_layout;
use super::uniforms::{Status, TEAM_SCATTERED, WINDOW_BYTES, WindowWriter};
use crate::Result;
use crate::float::Float;
use crate::krylov::MOST_SOLVE_STEPS;

/// Far below the two seconds after which Windows resets a GPU, and far above a submit's overhead.
const SUBMIT_SECONDS: f64 = 0.1;
/// The most dispatches in a submit.
const BATCH: usize = 1024;
/// The cost that the first submit may have.
const FIRST_BUDGET: f64 = 8e6;
/// A readback buffer up to this size is kept for the next submit.
const KEPT_BYTES: usize = 4 << 20;

/// The steps of conjugate gradients between two looks at whether any agent needs more. An agent that is done takes
/// none of them, so this changes no result.
const SOLVE_STEPS_A_SUBMIT: usize = 4;

/// A dispatch, and the round that it is part of.
pub(super) type Step<'a> = (&'a Dispatch, u32);

pub(super) fn in_round<'a>(
    dispatches: impl IntoIterator<Item = &'a Dispatch>,
    round: u32,
) -> impl Iterator<Item = Step<'a>> {
    dispatches.into_iter().map(move |dispatch| (dispatch, round))
}

/// Some bytes of a buffer.
pub(super) type Extent<'a> = (&'a Buffer, Range<usize>);

pub(super) struct Submitter {
    pub device: Device,
    pub status: Buffer,
    /// What the status must count.
    finished: u32,
    /// The status when it was last read, and its counts that have not yet been asked for.
    seen: Status,
    pub inexact_proxes: u64,
    pub inexact_solves: u64,
    /// Absent if kernels read nothing that changes with the round.
    write_window: Option<WindowWriter>,
    windows: Buffer,
    window: wgpu::BindGroup,
    readback: Buffer,
    /// The cost that the next submit may have. It starts small and follows the measured speed.
    budget: f64,
}

impl Submitter {
    pub fn new(device: &Device, write_window: Option<WindowWriter>) -> Result<Self> {
        let windows = device.allocate(UNIFORM, BATCH * WINDOW_BYTES)?;
        let size = wgpu::BufferSize::new(WINDOW_BYTES as u64);
        let resource =
            wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &windows, offset: 0, size });
        let window = device.raw.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &window_layout(&device.raw),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource }],
        });
        // Counting from 1 tells a readback of zeros from a true one.
        let seen = Status { finished: 1, ..Status::zeroed() };
        let status = device.upload(STORAGE, &[seen])?;
        let readback = device.allocate(READBACK, size_of::<Status>())?;
        Ok(Self {
            device: device.clone(),
            status,
            finished: 1,
            seen,
            inexact_proxes: 0,
            inexact_solves: 0,
            write_window,
            windows,
            window,
            readback,
            budget: FIRST_BUDGET,
        })
    }

    /// Runs the steps in order, in submits of about [`SUBMIT_SECONDS`], and waits for them.
    pub fn run<'a>(&mut self, steps: impl Iterator<Item = Step<'a>>) -> Result<()> {
        let mut steps = steps.peekable();
        if steps.peek().is_none() {
            self.device.healthy()
        } else {
            self.read(steps, &[], Float::F32, &mut Vec::new())
        }
    }

    /// The same, and the last submit also appends some reals to `values`.
    pub fn read<'a>(
        &mut self,
        steps: impl IntoIterator<Item = Step<'a>>,
        extents: &[Extent<'_>],
        float: Float,
        values: &mut Vec<f64>,
    ) -> Result<()> {
        let mut steps = steps.into_iter().peekable();
        loop {
            let (batch, cost) = self.next_batch(&mut steps);
            let solving = batch.last().copied().filter(|(last, _)| !last.solve_step.is_empty());
            let (is_last, started) = (steps.peek().is_none() && solving.is_none(), Instant::now());
            self.submit(&batch, if is_last { extents } else { &[] }, |bytes| widen(float, bytes, values))?;
            if !batch.is_empty() {
                let affordable = cost * SUBMIT_SECONDS / started.elapsed().as_secs_f64();
                self.budget = affordable.min(self.budget.max(8.0 * cost));
            }
            if is_last {
                return Ok(());
            }
            solving.into_iter().try_for_each(|start| self.finish_solves(start))?;
        }
    }

    /// Takes the solves that this step has started to their end.
    fn finish_solves(&mut self, (start, round): Step<'_>) -> Result<()> {
        let steps: Vec<_> =
            (0..SOLVE_STEPS_A_SUBMIT).flat_map(|_| in_round(&start.solve_step, round)).collect();
        for _ in 0..MOST_SOLVE_STEPS.div_ceil(SOLVE_STEPS_A_SUBMIT) {
            if self.seen.unfinished_solves == 0 {
                break;
            }
            self.submit(&steps, &[], |_| ())?;
        }
        Ok(())
    }

    /// Submits the steps, none of which may start solves, and does not wait. The next submit that does proves that they ran.
    pub fn start<'a>(&mut self, steps: impl Iterator<Item = Step<'a>>) -> Result<()> {
        let mut steps = steps.peekable();
        while steps.peek().is_some() {
            let (batch, _) = self.next_batch(&mut steps);
            let commands = self.encode(&batch, None)?.finish();
            self.device.queue.submit([commands]);
        }
        self.device.healthy()
    }

    /// Runs a few dispatches in one submit, whatever they cost.
    pub fn run_at_once(&mut self, dispatches: &[Dispatch]) -> Result<()> {
        self.submit(&in_round(dispatches, 0).collect::<Vec<_>>(), &[], |_| ())
    }

    /// The next steps that the budget allows, but at least one if there is any, and their cost.
    fn next_batch<'a>(&self, steps: &mut Peekable<impl Iterator<Item = Step<'a>>>) -> (Vec<Step<'a>>, f64) {
        let (mut batch, mut cost) = (Vec::new(), 0.0);
        while let Some(step) = steps
            .next_if(|step| batch.is_empty() || (batch.len() < BATCH && cost + step.0.cost <= self.budget))
        {
            cost += step.0.cost;
            batch.push(step);
            if !step.0.solve_step.is_empty() {
                break;
            }
        }
        (batch, cost)
    }

    /// Runs one step by itself, and returns its seconds by the device's own clock. Any solves that it starts are timed
    /// by the host's.
    pub fn time(&mut self, step: Step<'_>) -> Result<f64> {
        let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        let queries = self.device.raw.create_query_set(&descriptor);
        let resolved = self.device.allocate(BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC, 16)?;
        let mut encoder = self.encode(&[step], Some(&queries))?;
        encoder.resolve_query_set(&queries, 0..2, &resolved, 0);
        let [start, end]: [u64; 2] =
            self.finish(encoder, &[(&resolved, 0..16)], bytemuck::pod_read_unaligned)?;
        let clock = Instant::now();
        self.finish_solves(step)?;
        let in_solves = if step.0.solve_step.is_empty() { 0.0 } else { clock.elapsed().as_secs_f64() };
        Ok(in_solves
            + end.saturating_sub(start) as f64 * f64::from(self.device.queue.get_timestamp_period()) * 1e-9)
    }

    fn submit<T>(
        &mut self,
        steps: &[Step<'_>],
        extents: &[Extent<'_>],
        take: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        let encoder = self.encode(steps, None)?;
        self.finish(encoder, extents, take)
    }

    fn encode(
        &mut self,
        steps: &[Step<'_>],
        queries: Option<&wgpu::QuerySet>,
    ) -> Result<wgpu::CommandEncoder> {
        self.device.healthy()?;
        let mut encoder = self.device.raw.create_command_encoder(&Default::default());
        let (Some(&(_, first)), Some(&(_, last))) = (steps.first(), steps.last()) else {
            return Ok(encoder);
        };
        if let Some(write_window) = &mut self.write_window {
            let mut windows = vec![[0; WINDOW_BYTES]; (last - first) as usize + 1];
            (first..=last).zip(&mut windows).for_each(|(round, window)| write_window(round, window));
            self.device.write(&self.windows, 0, windows.as_flattened())?;
        }
        let timestamp_writes = queries.map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        });
        let mut pass =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        for &(dispatch, round) in steps {
            pass.set_pipeline(&dispatch.pipeline);
            pass.set_bind_group(0, &dispatch.bindings, &[]);
            pass.set_bind_group(1, &self.window, &[(round - first) * WINDOW_BYTES as u32]);
            pass.dispatch_workgroups(dispatch.grid[0], dispatch.grid[1], 1);
        }
        drop(pass);
        self.finished = self.finished.wrapping_add(steps.len() as u32);
        Ok(encoder)
    }

    /// Submits, waits, checks the status and only then hands the extents' bytes to `take`.
    fn finish<T>(
        &mut self,
        mut encoder: wgpu::CommandEncoder,
        extents: &[Extent<'_>],
        take: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        let device = &self.device;
        let size = extents.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() + size_of::<Status>();
        let readback = match self.readback.size() >= size as u64 {
            true => self.readback.clone(),
            false => device.allocate(READBACK, size)?,
        };
        let mut end = 0;
        for (buffer, bytes) in [(&self.status, 0..size_of::<Status>())].iter().chain(extents) {
            encoder.copy_buffer_to_buffer(buffer, bytes.start as u64, &readback, end, bytes.len() as u64);
            end += bytes.len() as u64;
        }
        device.count_transfer(size);
        let (sender, mapped) = mpsc::channel();
        encoder.map_buffer_on_submit(&readback, wgpu::MapMode::Read, 0..end, move |outcome| {
            drop(sender.send(outcome))
        });
        device.complete(Some(encoder.finish()))?;
        // Another thread that polls the same device may be the one to call back, a moment later.
        let outcome = mapped.recv_timeout(Duration::from_secs(30)).map_err(|error| device.failure(&error))?;
        outcome.map_err(|error| device.failure(&error))?;

        let view = readback.get_mapped_range(0..end).map_err(|error| device.failure(&error))?;
        let (status, bytes) = view.split_at(size_of::<Status>());
        let taken = match bytemuck::pod_read_unaligned(status) {
            Status { finished, .. } if finished != self.finished => {
                Err(device.failure(&"a submit did not complete"))
            }
            now @ Status { fault: 0, .. } => {
                self.inexact_proxes += u64::from(now.inexact_proxes.wrapping_sub(self.seen.inexact_proxes));
                self.inexact_solves += u64::from(now.inexact_solves.wrapping_sub(self.seen.inexact_solves));
                self.seen = now;
                Ok(take(bytes))
            }
            Status { fault: TEAM_SCATTERED, .. } => {
                Err(device.failure(&"its subgroups are not runs of threads; set DRUID_SUBGROUPS=0"))
            }
            _ => {
                Err(device
                    .failure(&"its driver cut a long loop short; use a newer driver or the cpu backend"))
            }
        };
        drop(view);
        readback.unmap();
        if size <= KEPT_BYTES {
            self.readback = readback;
        }
        taken
    }
}
