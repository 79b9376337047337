//! Records steps as commands, and later proves from the kernels' own reports that they ran.

use std::mem::offset_of;

use bytemuck::Zeroable;
use wgpu::{Buffer, CommandEncoder};

use super::Device;
use super::buffers::{STORAGE, UNIFORM};
use super::compile::launch_layout;
use super::dispatch::Step;
use super::uniforms::{Launch, Status, TEAM_SCATTERED, Window, WindowOfRound};
use super::waves::waves;
use crate::Result;

/// The most steps in a submit.
pub(super) const MOST_STEPS: usize = 1024;
/// The steps of a wave report to different buffers, since a shared one would put barriers between them. A wave that is
/// wider than this has a barrier now and then.
const MOST_STATUSES: usize = 64;

pub(super) struct Recorder {
    device: Device,
    grid_side: usize,
    window_of_round: WindowOfRound,
    /// A window for each step of a submit.
    windows: Buffer,
    /// Each with the bind group of it and the windows.
    statuses: Vec<(Buffer, wgpu::BindGroup)>,
    /// What they must count together.
    finished: u32,
}

impl Recorder {
    pub fn new(device: &Device, grid_side: usize, window_of_round: WindowOfRound) -> Result<Self> {
        let windows = device.allocate(UNIFORM, MOST_STEPS * size_of::<Window>())?;
        let (device, statuses) = (device.clone(), Vec::new());
        let mut recorder = Self { device, grid_side, window_of_round, windows, statuses, finished: 0 };
        recorder.add_status().map(|()| recorder)
    }

    fn add_status(&mut self) -> Result<()> {
        // Counting from 1 tells a readback of zeros from a true one.
        let status = self.device.upload(STORAGE, &[Status { finished: 1, ..Status::zeroed() }])?;
        self.finished = self.finished.wrapping_add(1);
        let size = wgpu::BufferSize::new(size_of::<Window>() as u64);
        let window =
            wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &self.windows, offset: 0, size });
        let group = self.device.raw.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &launch_layout(&self.device.raw),
            entries: &[
                wgpu::BindGroupEntry { binding: 0, resource: status.as_entire_binding() },
                wgpu::BindGroupEntry { binding: 1, resource: window },
            ],
        });
        self.statuses.push((status, group));
        Ok(())
    }

    /// The commands of these steps, which must be the next to be submitted. Any `timestamps` are those of a lone step.
    pub fn record(
        &mut self,
        steps: &[Step<'_>],
        timestamps: Option<&wgpu::QuerySet>,
    ) -> Result<CommandEncoder> {
        self.device.healthy()?;
        let waves = waves(steps);
        while self.statuses.len() < waves.iter().map(Vec::len).max().unwrap_or(0).min(MOST_STATUSES) {
            self.add_status()?;
        }
        let (mut encoder, mut windows) =
            (self.device.raw.create_command_encoder(&Default::default()), Vec::new());
        // A pass has a cost, and a wave of one step gains nothing from one.
        for waves in waves.chunk_by(|_, next| next.len() == 1) {
            let timestamp_writes = timestamps.map(|query_set| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(0),
                end_of_pass_write_index: Some(1),
            });
            let mut pass =
                encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            for (place, step) in waves.iter().flat_map(|wave| wave.iter().enumerate()) {
                let ([width, height], counts_every_group) =
                    (step.grid(self.grid_side), step.counts_every_group());
                let mut window = (self.window_of_round)(step.round);
                let (first_group, counted) =
                    (step.groups.start as u32, if counts_every_group { width * height } else { 1 });
                window.launch =
                    Launch { first_group, counts_every_group: counts_every_group.into(), ..window.launch };
                self.finished = self.finished.wrapping_add(counted as u32);

                pass.set_pipeline(&step.dispatch.pipeline);
                pass.set_bind_group(0, &step.dispatch.bindings, &[]);
                let offset = if step.dispatch.uses_immediates {
                    pass.set_immediates(0, bytemuck::bytes_of(&window.launch));
                    0
                } else {
                    windows.push(window);
                    (windows.len() - 1) * size_of::<Window>()
                };
                pass.set_bind_group(1, &self.statuses[place % MOST_STATUSES].1, &[offset as u32]);
                pass.dispatch_workgroups(width as u32, height as u32, 1);
            }
        }
        self.device.write_each((&self.windows, 0), windows.len(), |at| windows[at])?;
        Ok(encoder)
    }

    /// The bytes of all statuses.
    pub fn status_bytes(&self) -> usize {
        self.statuses.len() * size_of::<Status>()
    }

    /// Copies the statuses to the start of a buffer.
    pub fn copy_statuses(&self, encoder: &mut CommandEncoder, readback: &Buffer) {
        let size = size_of::<Status>() as u64;
        for (place, (status, _)) in (0..).zip(&self.statuses) {
            encoder.copy_buffer_to_buffer(status, 0, readback, place * size, size);
            encoder.clear_buffer(
                status,
                offset_of!(Status, longest_solve) as u64,
                Some(size_of::<u32>() as u64),
            );
        }
    }

    /// Adds up those copies. It fails unless all that has been recorded has run as it should.
    pub fn verify(&self, statuses: &[u8]) -> Result<Status> {
        let statuses = statuses.chunks_exact(size_of::<Status>()).map(bytemuck::pod_read_unaligned::<Status>);
        let total = statuses.fold(Status::zeroed(), |total, status| Status {
            finished: total.finished.wrapping_add(status.finished),
            fault: total.fault.max(status.fault),
            inexact_proxes: total.inexact_proxes.wrapping_add(status.inexact_proxes),
            inexact_solves: total.inexact_solves.wrapping_add(status.inexact_solves),
            unfinished_solves: total.unfinished_solves.wrapping_add(status.unfinished_solves),
            longest_solve: total.longest_solve.max(status.longest_solve),
        });
        let cause = match total.fault {
            _ if total.finished != self.finished => "a submit did not complete",
            0 => return Ok(total),
            TEAM_SCATTERED => "its subgroups are not runs of threads; set DRUID_SUBGROUPS=0",
            _ => "its driver cut a long loop short; use a newer driver or the cpu backend",
        };
        Err(self.device.failure(&cause))
    }
}
