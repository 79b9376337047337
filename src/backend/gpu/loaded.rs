//! What every job has on the device, whatever its round, and the one loop that runs its rounds.

use nalgebra::DMatrix;

use super::arrangement::Source;
use super::binder::Binder;
use super::config::KernelConfig;
use super::declaration::Declaration;
use super::device::Device;
use super::dispatch::{Dispatch, Step, in_round};
use super::least_traffic::least_traffic;
use super::measure::Sampler;
use super::objectives::Objectives;
use super::phases::Phases;
use super::profile::Profile;
use super::rows::RowBlock;
use super::store::Store;
use super::submitter::{Extent, Submitter};
use super::uniforms::WindowOfRound;
use super::upkeep::Upkeep;
use crate::backend::{Halo, Job, LossSums, RowSums, Spread};
use crate::problem::{Loss, RowWeights};
use crate::{Error, Result};

pub(super) struct Loaded {
    pub binder: Binder,
    pub submitter: Submitter,
    pub store: Store,
    /// For each shard.
    pub objectives: Vec<Objectives>,
    pub sampler: Sampler,
    /// The first so many agents are those whose messages other ranks need.
    boundary: usize,
    least_bytes: usize,
}

/// What a runner tells about itself before it is loaded.
pub(super) struct Needs {
    pub config: KernelConfig,
    pub buffers: Vec<Declaration>,
    pub window_of_round: WindowOfRound,
    /// The length of the totals of a check.
    pub totals_len: usize,
}

impl Loaded {
    /// With all state at zero. The device may still be at work on the rows.
    pub fn new(device: &Device, job: &Job<'_>, needs: Needs) -> Result<Self> {
        let Needs { config, buffers, window_of_round, totals_len } = needs;
        let mut submitter = Submitter::new(device, config.limits, window_of_round)?;
        let mut binder = Binder::new(device, config, job)?;
        let mut store = Store::new(&mut binder, job, &buffers)?;
        let mut upkeep = Upkeep::new(&mut binder, &mut submitter);
        let objectives = store.shards.iter_mut().map(|shard| Objectives::load(&mut upkeep, job, shard));
        Ok(Self {
            objectives: objectives.collect::<Result<_>>()?,
            sampler: Sampler::new(&binder, job, totals_len)?,
            binder,
            submitter,
            store,
            boundary: job.part.boundary,
            least_bytes: least_traffic(&config, job),
        })
    }

    /// For work that changes the state. It also lends what that work needs to know.
    pub fn upkeep(&mut self) -> (Upkeep<'_>, &Store, &[Objectives]) {
        self.sampler.forget();
        (Upkeep::new(&mut self.binder, &mut self.submitter), &self.store, &self.objectives)
    }

    /// Runs these phases, each in its round, and waits for them. If a check follows, the same wait serves that too.
    pub fn advance<'a>(
        &mut self,
        all: impl Iterator<Item = (&'a Phases, u32)>,
        halo: Option<&mut dyn Halo>,
        is_checked: bool,
    ) -> Result<()> {
        self.sampler.forget();
        let steps: Box<dyn Iterator<Item = Step<'a>>> = match halo {
            None => Box::new(all.flat_map(|(phases, round)| in_round(phases.all(), round))),
            Some(halo) => Box::new(self.advance_with(all, halo)?.into_iter()),
        };
        if is_checked {
            self.sampler.take_after(&mut self.submitter, steps)
        } else {
            self.submitter.run(steps)
        }
    }

    /// The host waits for the device once an exchange, for the boundary's messages. The device then works on the
    /// interior while the host is inside the exchange. Returns the steps after the last one.
    fn advance_with<'a>(
        &mut self,
        all: impl Iterator<Item = (&'a Phases, u32)>,
        halo: &mut dyn Halo,
    ) -> Result<Vec<Step<'a>>> {
        let (store, config, mut pending) = (&self.store, self.store.config, Vec::new());
        for (phases, round) in all {
            pending.extend(in_round(&phases.own, round));
            let Some((name, len)) = phases.sent else { continue };
            let with_boundary = store.owned_pages().iter().filter(|page| page.agents.start < self.boundary);
            let extents: Vec<Extent<'_>> = with_boundary
                .map(|page| {
                    let agents = page.agents.end.min(self.boundary) - page.agents.start;
                    (&page.buffers[name], 0..config.bytes(agents * len))
                })
                .collect();
            let mut outgoing = Vec::with_capacity(self.boundary * len);
            self.submitter.read(pending.drain(..), &extents, config.float, &mut outgoing)?;
            self.submitter.start(in_round(&phases.interior, round))?;
            halo.send(&outgoing, len)?;
            let mut incoming = halo.receive()?;
            for page in &store.pages[store.owned_pages..] {
                let own = incoming.split_off(..page.agents.len() * len);
                let own = own.ok_or_else(|| Error::invalid("the gpu backend was given too few messages"))?;
                self.submitter.device.write_reals(&page.buffers[name], config.float, own)?;
            }
            pending.extend(in_round(&phases.frontier, round));
        }
        Ok(pending)
    }

    pub fn totals(&mut self) -> Result<Vec<f64>> {
        self.sampler.totals(&mut self.submitter)
    }

    pub fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        self.sampler.spread(&mut self.submitter, centre)
    }

    /// Runs the phases of this many `rounds` one kernel at a time. `of_one_round` are the dispatches of a typical one.
    pub fn profile<'a>(
        &mut self,
        (all, rounds): (impl Iterator<Item = (&'a Phases, u32)>, usize),
        of_one_round: impl Iterator<Item = &'a Dispatch>,
    ) -> Result<Profile> {
        self.sampler.forget();
        let steps = all.flat_map(|(phases, round)| in_round(phases.all(), round));
        let dispatches: Vec<_> = of_one_round.collect();
        Profile::measure(
            (&mut self.binder, &mut self.submitter),
            (steps, rounds),
            &dispatches,
            self.least_bytes,
        )
    }

    /// Itself, if it has dense rows, and WGSL for all that is summed over them.
    pub fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        let is_dense = matches!(self.binder.config.source, Source::Fused | Source::Split);
        let has_rows = is_dense || blocks(&self.objectives).next().is_some();
        (has_rows && !matches!(self.binder.loss, Loss::Custom(_))).then_some(self)
    }
}

impl RowSums for Loaded {
    fn loss_sums(&mut self, point: &[f64]) -> Result<LossSums> {
        Upkeep::new(&mut self.binder, &mut self.submitter).loss_sums(blocks(&self.objectives), point)
    }

    fn hessian(&mut self, point: &[f64], weights: RowWeights) -> Result<DMatrix<f64>> {
        Upkeep::new(&mut self.binder, &mut self.submitter).hessian(blocks(&self.objectives), point, weights)
    }
}

fn blocks(objectives: &[Objectives]) -> impl Iterator<Item = &RowBlock> {
    objectives.iter().flat_map(|shard| &shard.parcels).flat_map(|parcel| &parcel.blocks)
}
