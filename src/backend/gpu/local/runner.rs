//! The local penalty on the device.

use std::ops::Range;

use super::round::add_shard;
use super::store::Store;
use super::table::table;
use crate::Result;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::buffers::STORAGE;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::device::Device;
use crate::backend::gpu::loaded::Loaded;
use crate::backend::gpu::measure::{Distances, Reduction};
use crate::backend::gpu::objectives::Objectives;
use crate::backend::gpu::phases::Phases;
use crate::backend::gpu::profile::Profile;
use crate::backend::gpu::submitter::Submitter;
use crate::backend::gpu::traffic;
use crate::backend::gpu::uniforms::Tick;
use crate::backend::{Halo, Job, RowSums, Runner, Spread, Sums};
use crate::method::local::{LocalRecord, LocalRound};
use crate::method::{DualUpdate, State};

pub(in crate::backend::gpu) struct LocalRunner {
    loaded: Loaded,
    record: LocalRecord,
    report_step: f64,
    store: Store,
    phases: Phases,
    /// Over the agents' whole records.
    sums: Reduction,
    distances: Distances,
    least_bytes: usize,
}

impl LocalRunner {
    pub fn new(
        device: &Device,
        config: KernelConfig,
        (job, local): (&Job<'_>, &LocalRound),
        binding: usize,
    ) -> Result<Self> {
        let (record, revisions, first) =
            (local.record, local.revisions.clone(), Tick::first(job, DualUpdate::Edge));
        let tick = move |round| Tick { latest_revision: revisions.latest(round), ..first.after(round) };
        let submitter = Submitter::new(device, Some(Tick::writer(tick)))?;
        let binder = Binder::new(device, config, binding, job, &submitter.status)?;
        let mut loaded = Loaded { binder, submitter, objectives: Vec::new() };

        let table = device.upload_reals(STORAGE, config.float, &table(local, config.float))?;
        let (store, mut phases, mut sums) =
            (Store::new(&mut loaded, job, record)?, Phases::default(), Reduction::default());
        for shard in &store.shards {
            let (own, access) =
                Objectives::load(&mut loaded.upkeep(), job, shard.agents.clone(), shard.task)?;
            add_shard((&mut phases, &mut loaded.binder), job, (&store, shard), (&own, access), &table)?;
            loaded.objectives.push(own);
            let states = (&shard.state, config.state(), shard.agents.len());
            sums.add(&mut loaded.binder, states, true, record.message_len())?;
        }
        store.pages.records().try_for_each(|messages| sums.add(&mut loaded.binder, messages, true, 0))?;
        let distances = Distances::new(&mut loaded.binder, job, store.pages.records())?;
        device.complete(None)?;
        let (report_step, least_bytes) = (local.report_step, traffic::least(&config, job));
        Ok(Self { loaded, record, report_step, store, phases, sums, distances, least_bytes })
    }
}

impl Runner for LocalRunner {
    fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.phases.advance((&mut self.loaded.submitter, &self.store.pages), rounds, halo)
    }

    fn sums(&mut self) -> Result<Sums> {
        let (config, message_len) = (self.loaded.binder.config, self.record.message_len());
        let totals =
            self.sums.run(&mut self.loaded.submitter, &config, message_len + config.state().width)?;
        Ok(Sums::of_local(
            [&totals[self.record.x()], &totals[message_len..][self.record.multiplier()]],
            self.report_step,
        ))
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        self.distances.spread(&mut self.loaded.submitter, centre)
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        self.store.iterates(&mut self.loaded.submitter)
    }

    fn export(&mut self) -> Result<State> {
        self.store.export(&mut self.loaded.submitter).map(State::Records)
    }

    fn import(&mut self, state: &State) -> Result<()> {
        self.store
            .import(&mut self.loaded, state.records(self.store.pages.owned_agents() * self.record.len())?)
    }

    fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        self.loaded.row_sums()
    }

    fn take_inexact_proxes(&mut self) -> u64 {
        std::mem::take(&mut self.loaded.submitter.inexact_proxes)
    }

    fn profile(&mut self, rounds: Range<u32>) -> Result<Option<Profile>> {
        self.phases.profile(&mut self.loaded, rounds, self.least_bytes).map(Some)
    }
}
