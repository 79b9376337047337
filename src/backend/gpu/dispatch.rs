//! A kernel bound to its buffers, and the parts in which it is launched.

use std::cell::Cell;
use std::ops::Range;

use wgpu::Buffer;

use super::kernels::Kernel;

/// Launching a kernel takes about as long as moving this many bytes.
const LAUNCH_BYTES: f64 = 1e6;

/// A kernel bound to its buffers, ready to run in any round.
pub(super) struct Dispatch {
    pub kernel: Kernel,
    pub pipeline: wgpu::ComputePipeline,
    pub uses_immediates: bool,
    pub bindings: wgpu::BindGroup,
    /// Its storage buffers, each with whether it may write to it.
    pub storage: Vec<(Buffer, bool)>,
    pub groups: usize,
    pub work: Work,
    /// If it starts solves: the dispatches of one step, which are to be repeated until all are finished.
    pub solve_step: Vec<Dispatch>,
    /// The steps that its solves took last time.
    pub expected_solve_steps: Cell<usize>,
}

/// What a dispatch asks of the device.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Work {
    /// The bytes that it moves in a usual round, by the rules of `named.rs`.
    pub bytes: f64,
    /// In proportion to its likely time: those bytes, or as many as its arithmetic is worth.
    pub cost: f64,
    /// The further bytes, or their worth, that it may move in a round with pivots, revisions or searches.
    pub rare_bytes: f64,
}

impl Dispatch {
    /// For a kernel that has nothing to do in most rounds.
    pub fn seldom_at_work(self) -> Self {
        Self { work: Work { rare_bytes: self.work.cost, ..Work::default() }, ..self }
    }
}

/// Some workgroups of a dispatch, in one round.
#[derive(Clone)]
pub(super) struct Step<'a> {
    pub dispatch: &'a Dispatch,
    pub round: u32,
    pub groups: Range<usize>,
}

pub(super) fn in_round<'a>(
    dispatches: impl IntoIterator<Item = &'a Dispatch>,
    round: u32,
) -> impl Iterator<Item = Step<'a>> {
    dispatches.into_iter().map(move |dispatch| Step { dispatch, round, groups: 0..dispatch.groups })
}

impl Step<'_> {
    pub fn work(&self) -> Work {
        let (whole, share) = (self.dispatch.work, self.groups.len() as f64 / self.dispatch.groups as f64);
        Work {
            bytes: share * whole.bytes,
            cost: share * whole.cost + LAUNCH_BYTES,
            rare_bytes: share * whole.rare_bytes,
        }
    }

    /// The width and height of its grid. That may have a few workgroups too many, which find nothing to do if they lie
    /// past the end of the dispatch.
    pub fn grid(&self, most_wide: usize) -> [usize; 2] {
        let height = self.groups.len().div_ceil(most_wide);
        [self.groups.len().div_ceil(height), height]
    }

    /// Cuts it down to at most this many workgroups, which fill their grid exactly, and returns the rest.
    pub fn split_off(&mut self, most: usize, most_wide: usize) -> Option<Self> {
        (self.groups.len() > most).then(|| {
            let height = most.div_ceil(most_wide);
            let middle = self.groups.start + if height > 1 { (height - 1) * most_wide } else { most };
            Self { groups: middle..std::mem::replace(&mut self.groups.end, middle), ..self.clone() }
        })
    }

    /// Whether a workgroup can take so long that a driver may stop it while the last one ends. Counting those of a
    /// short kernel would only slow it.
    pub fn counts_every_group(&self) -> bool {
        const LONG_WORKGROUP_BYTES: f64 = 1e5;
        let Work { cost, rare_bytes, .. } = self.dispatch.work;
        cost + rare_bytes >= LONG_WORKGROUP_BYTES * self.dispatch.groups as f64
    }
}
