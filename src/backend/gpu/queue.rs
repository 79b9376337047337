//! Submitting to a device's queue, and waiting for it.
//!
//! Both go through wgpu-core. wgpu's own `Device::poll` panics when the device has been lost.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use wgpu::wgt::PollType;

use super::device::Device;
use crate::Result;

/// The number of a submit. Submits end in order.
pub(super) type Submit = u64;

impl Device {
    /// Submits the pending writes and any commands, and does not wait.
    pub(super) fn submit(&self, commands: Option<wgpu::CommandBuffer>) -> Result<Submit> {
        self.healthy()?;
        let commands = commands.as_ref().and_then(wgpu::CommandBuffer::as_core);
        let number = self.queue.as_core().and_then(|queue| queue.submit(commands.as_slice()));
        self.healthy()?;
        let number = number.ok_or_else(|| self.failure(&"a submit was refused"))?;
        self.progress.submitted.fetch_max(number, Ordering::Relaxed);
        let progress = Arc::downgrade(&self.progress);
        self.queue.on_submitted_work_done(move || {
            progress
                .upgrade()
                .inspect(|progress| _ = progress.completed.fetch_max(number, Ordering::Release));
        });
        Ok(number)
    }

    /// Whether it had ended by the time of the last submit or wait.
    pub(super) fn has_ended(&self, submit: Submit) -> bool {
        self.progress.completed.load(Ordering::Acquire) >= submit
    }

    /// Also maps the buffers that have been asked for and are ready.
    pub(super) fn wait_for(&self, submit: Submit) -> Result<()> {
        let poll = if self.has_ended(submit) {
            PollType::Poll
        } else {
            self.progress.waits.fetch_add(1, Ordering::Relaxed);
            PollType::Wait { submission_index: Some(submit), timeout: None }
        };
        self.raw
            .as_core()
            .map(|device| device.poll(poll))
            .transpose()
            .map_err(|error| self.failure(&error))?;
        self.healthy()
    }

    /// Frees the memory of dropped buffers, which takes all work on them to have ended.
    pub(super) fn free_dropped_buffers(&self) -> Result<()> {
        let is_unused = self.progress.submitted.load(Ordering::Relaxed) == 0;
        self.wait_for(if is_unused { 0 } else { self.submit(None)? })
    }
}
