//! Keeps the device's queue full, and reads results back.
//!
//! Steps are submitted without waiting. The host waits when it needs a result, which also proves that all earlier steps
//! ran, or when it is several submits ahead.

use std::collections::VecDeque;
use std::ops::Range;
use std::slice::from_ref;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use bytemuck::Zeroable;
use wgpu::{Buffer, BufferUsages, CommandEncoder};

use super::Device;
use super::buffers::{READBACK, widen};
use super::dispatch::{Dispatch, Step, in_round};
use super::limits::AdapterLimits;
use super::pace::{Load, Pace};
use super::queue::Submit;
use super::recorder::{MOST_STEPS, Recorder};
use super::uniforms::{Status, WindowOfRound};
use crate::Result;
use crate::float::Float;
use crate::krylov::MOST_SOLVE_STEPS;

/// With this many submits in the queue, the host waits until so many are left.
const MOST_QUEUED: usize = 8;
const LEFT_QUEUED: usize = 2;
/// Any GPU runs this many workgroups side by side, so fewer would take no less time.
const FEWEST_GROUPS: usize = 16;
/// The most bytes that come back in one submit, and those of a readback buffer that is kept for the next.
const READ_BYTES: usize = 64 << 20;
const KEPT_BYTES: usize = 4 << 20;
/// The fewest steps of conjugate gradients between two looks at whether any agent needs more. An agent that is done
/// takes none of them, so this changes no result.
const FEWEST_SOLVE_STEPS: usize = 4;

/// Some bytes of a buffer.
pub(super) type Extent<'a> = (&'a Buffer, Range<usize>);

pub(super) struct Submitter {
    pub device: Device,
    limits: AdapterLimits,
    recorder: Recorder,
    pace: Pace,
    /// The submits that are not known to have ended.
    queued: VecDeque<(Submit, Load)>,
    /// When the queue was last found empty, and the work that has ended since.
    busy_since: Instant,
    done: Load,
    /// The status when it was last read, and its counts that have not yet been asked for.
    seen: Status,
    pub inexact_proxes: u64,
    pub inexact_solves: u64,
    readback: Buffer,
}

impl Submitter {
    pub fn new(device: &Device, limits: AdapterLimits, window_of_round: WindowOfRound) -> Result<Self> {
        Ok(Self {
            device: device.clone(),
            limits,
            recorder: Recorder::new(device, limits.grid_side, window_of_round)?,
            pace: Pace::default(),
            queued: VecDeque::new(),
            busy_since: Instant::now(),
            done: Load::default(),
            seen: Status::zeroed(),
            inexact_proxes: 0,
            inexact_solves: 0,
            readback: device.allocate(READBACK, 0)?,
        })
    }

    /// Submits the steps, to run as if in order. It waits only for their solves, and for room in the queue.
    pub fn start<'a>(&mut self, steps: impl IntoIterator<Item = Step<'a>>) -> Result<()> {
        let last = self.submit_all_but_last(&mut steps.into_iter())?;
        if last.is_empty() { self.device.healthy() } else { self.submit_steps(&last) }
    }

    /// Runs the steps and all earlier ones to their end.
    pub fn run<'a>(&mut self, steps: impl IntoIterator<Item = Step<'a>>) -> Result<()> {
        self.read(steps, &[], Float::F32, &mut Vec::new())
    }

    /// The same, and then appends some reals to `values`. Unless they are very many, that takes no further wait.
    pub fn read<'a>(
        &mut self,
        steps: impl IntoIterator<Item = Step<'a>>,
        extents: &[Extent<'_>],
        float: Float,
        values: &mut Vec<f64>,
    ) -> Result<()> {
        let mut last = self.submit_all_but_last(&mut steps.into_iter())?;
        let pieces = extents.iter().flat_map(|(buffer, bytes)| {
            bytes
                .clone()
                .step_by(READ_BYTES)
                .map(move |start| (*buffer, start..bytes.end.min(start + READ_BYTES)))
        });
        let mut pieces = pieces.peekable();
        loop {
            let (mut together, mut bytes) = (Vec::new(), 0);
            while let Some(piece) = pieces.next_if(|(_, piece)| bytes + piece.len() <= READ_BYTES) {
                bytes += piece.1.len();
                together.push(piece);
            }
            let encoder = self.recorder.record(&last, None)?;
            self.finish(encoder, Load::of(&last), &together, |bytes| widen(float, bytes, values))?;
            last.clear();
            if pieces.peek().is_none() {
                return Ok(());
            }
        }
    }

    /// Deals the steps out to submits, and returns those of the last, to which the caller may add copies.
    fn submit_all_but_last<'a>(
        &mut self,
        steps: &mut dyn Iterator<Item = Step<'a>>,
    ) -> Result<Vec<Step<'a>>> {
        let (mut batch, mut filled, mut rest) = (Vec::new(), 0.0, None);
        while let Some(mut step) = rest.take().or_else(|| steps.next()) {
            rest = step.split_off(self.most_groups(&step), self.limits.grid_side);
            let share = self.pace.share(Load::of(from_ref(&step)));
            if !batch.is_empty() && (filled + share > 1.0 || batch.len() == MOST_STEPS) {
                self.submit_steps(&std::mem::take(&mut batch))?;
                filled = 0.0;
            }
            let (dispatch, round) = (step.dispatch, step.round);
            batch.push(step);
            filled += share;
            if rest.is_none() && !dispatch.solve_step.is_empty() {
                self.solve(std::mem::take(&mut batch), dispatch, round)?;
                filled = 0.0;
            }
        }
        Ok(batch)
    }

    /// How many of a step's workgroups one launch may have. A software adapter has no watchdog.
    fn most_groups(&self, step: &Step<'_>) -> usize {
        let share =
            if self.device.adapter().software { 0.0 } else { self.pace.share(Load::of(from_ref(step))) };
        let in_time = (step.groups.len() as f64 / share.max(1.0)) as usize;
        in_time.max(FEWEST_GROUPS).min(self.limits.launch_groups)
    }

    /// Submits `batch`, which ends by starting solves, and takes those to their end. They need about as many steps as
    /// last time, so one look is mostly enough.
    fn solve(&mut self, batch: Vec<Step<'_>>, start: &Dispatch, round: u32) -> Result<()> {
        if !batch.is_empty() {
            self.submit_steps(&batch)?;
        }
        let (mut taken, mut next) = (0, start.expected_solve_steps.get() + 1);
        loop {
            self.run((0..next).flat_map(|_| in_round(&start.solve_step, round)))?;
            taken += next;
            if self.seen.unfinished_solves == 0 || taken >= MOST_SOLVE_STEPS {
                start.expected_solve_steps.set(self.seen.longest_solve as usize);
                return Ok(());
            }
            next = FEWEST_SOLVE_STEPS.max(taken / 4);
        }
    }

    /// Runs a few dispatches in one submit, whatever they cost.
    pub fn run_at_once(&mut self, dispatches: &[Dispatch]) -> Result<()> {
        let encoder = self.recorder.record(&in_round(dispatches, 0).collect::<Vec<_>>(), None)?;
        self.finish(encoder, Load::default(), &[], |_| ())
    }

    /// Runs one step by itself, and returns its seconds by the device's own clock. Any solves that it starts are timed
    /// by the host's.
    pub fn time(&mut self, whole: Step<'_>) -> Result<f64> {
        let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        let queries = self.device.raw.create_query_set(&descriptor);
        let resolved = self.device.allocate(BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC, 16)?;
        let (Step { dispatch, round, .. }, mut rest, mut ticks) = (whole.clone(), Some(whole), 0);
        while let Some(mut step) = rest {
            rest = step.split_off(self.most_groups(&step), self.limits.grid_side);
            let encoder = self.recorder.record(from_ref(&step), Some(&queries))?;
            self.finish(encoder, Load::of(from_ref(&step)), &[], |_| ())?;
            // Metal gives zeros for timestamps that are resolved in the submit that writes them.
            let mut encoder = self.recorder.record(&[], None)?;
            encoder.resolve_query_set(&queries, 0..2, &resolved, 0);
            let [start, end]: [u64; 2] =
                self.finish(encoder, Load::default(), &[(&resolved, 0..16)], bytemuck::pod_read_unaligned)?;
            ticks += end.saturating_sub(start);
        }
        let mut seconds = ticks as f64 * f64::from(self.device.queue.get_timestamp_period()) * 1e-9;
        if !dispatch.solve_step.is_empty() {
            let clock = Instant::now();
            self.solve(Vec::new(), dispatch, round)?;
            seconds += clock.elapsed().as_secs_f64();
        }
        Ok(seconds)
    }

    fn submit_steps(&mut self, steps: &[Step<'_>]) -> Result<()> {
        let encoder = self.recorder.record(steps, None)?;
        self.submit(encoder, Load::of(steps))?;
        if self.queued.len() >= MOST_QUEUED { self.wait_until(LEFT_QUEUED) } else { Ok(()) }
    }

    fn submit(&mut self, encoder: CommandEncoder, load: Load) -> Result<()> {
        let commands = encoder.finish();
        if self.queued.is_empty() {
            (self.busy_since, self.done) = (Instant::now(), Load::default());
        }
        self.queued.push_back((self.device.submit(Some(commands))?, load));
        self.forget_ended();
        Ok(())
    }

    /// Waits until only so many submits are left in the queue.
    fn wait_until(&mut self, left: usize) -> Result<()> {
        let (clock, submits) = (Instant::now(), self.queued.range(..self.queued.len().saturating_sub(left)));
        let (last, awaited) =
            submits.fold((0, Load::default()), |(_, total), &(submit, load)| (submit, total.plus(load)));
        self.device.wait_for(last)?;
        self.forget_ended();
        self.pace.has_needed(awaited, clock.elapsed().as_secs_f64());
        Ok(())
    }

    fn forget_ended(&mut self) {
        while let Some((_, load)) = self.queued.pop_front_if(|(submit, _)| self.device.has_ended(*submit)) {
            self.done = self.done.plus(load);
            self.pace.has_done(self.done, self.busy_since.elapsed().as_secs_f64());
        }
    }

    /// Submits, waits, checks the status and only then hands the extents' bytes to `take`.
    fn finish<T>(
        &mut self,
        mut encoder: CommandEncoder,
        load: Load,
        extents: &[Extent<'_>],
        take: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        let (device, status_bytes) = (self.device.clone(), self.recorder.status_bytes());
        let size = status_bytes + extents.iter().map(|(_, bytes)| bytes.len()).sum::<usize>();
        let readback = match self.readback.size() >= size as u64 {
            true => self.readback.clone(),
            false => device.allocate(READBACK, size)?,
        };
        self.recorder.copy_statuses(&mut encoder, &readback);
        let mut end = status_bytes as u64;
        for (buffer, bytes) in extents {
            encoder.copy_buffer_to_buffer(buffer, bytes.start as u64, &readback, end, bytes.len() as u64);
            end += bytes.len() as u64;
        }
        device.count_transfer(size);
        self.submit(encoder, load)?;
        let (sender, mapped) = mpsc::channel();
        readback.map_async(wgpu::MapMode::Read, 0..end, move |outcome| drop(sender.send(outcome)));
        self.wait_until(0)?;
        // Another thread that polls the same device may be the one to call back, a moment later.
        let outcome = mapped.recv_timeout(Duration::from_secs(30)).map_err(|error| device.failure(&error))?;
        outcome.map_err(|error| device.failure(&error))?;

        let view = readback.get_mapped_range(0..end).map_err(|error| device.failure(&error))?;
        let (statuses, bytes) = view.split_at(status_bytes);
        let taken = self.recorder.verify(statuses).map(|now| {
            self.inexact_proxes += u64::from(now.inexact_proxes.wrapping_sub(self.seen.inexact_proxes));
            self.inexact_solves += u64::from(now.inexact_solves.wrapping_sub(self.seen.inexact_solves));
            self.seen = now;
            take(bytes)
        });
        drop(view);
        readback.unmap();
        if size <= KEPT_BYTES {
            self.readback = readback;
        }
        taken
    }
}
