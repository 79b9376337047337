//! DRUID on the device.

use std::ops::Range;

use wgpu::Buffer;

use super::round::add_shard;
use super::store::Store;
use crate::backend::cpu::local_bounds;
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
use crate::backend::gpu::uniforms::Tick;
use crate::backend::gpu::upkeep::Upkeep;
use crate::backend::gpu::{pack, traffic};
use crate::backend::{Halo, Job, RowSums, Runner, Spread, Sums, Transition};
use crate::method::druid::DruidRound;
use crate::method::{Round, State};
use crate::problem::Basis;
use crate::problem::prox::Prox;
use crate::{Error, Result};

pub(in crate::backend::gpu) struct DruidRunner {
    loaded: Loaded,
    store: Store,
    phases: Phases,
    /// Over x, then over θ and λ.
    sums: Reduction,
    /// Over the state records, which start with φ.
    state_sums: Reduction,
    distances: Distances,
    prox_table: Buffer,
    /// The basis in which the device keeps a second copy of the rows, if it does.
    first_basis: Option<Basis>,
    druid: DruidRound,
    least_bytes: usize,
}

impl DruidRunner {
    pub fn new(
        device: &Device,
        config: KernelConfig,
        (job, druid): (&Job<'_>, &DruidRound),
        binding: usize,
    ) -> Result<Self> {
        let prox_table =
            device.upload_reals(STORAGE, config.float, &pack::prox::table(&druid.prox, config.float)?)?;
        let first = Tick::first(job, druid.dual_update);
        let submitter =
            Submitter::new(device, config.draws.then(|| Tick::writer(move |round| first.after(round))))?;
        let binder = Binder::new(device, config, binding, job, &submitter.status)?;
        let mut loaded = Loaded { binder, submitter, objectives: Vec::new() };

        let (store, mut phases) = (Store::new(device, config, (job, druid), binding)?, Phases::default());
        // The device has kernels for the bounds Mᵢ of dense rows only.
        let shifts = job.is_sparse.then(|| druid.shifts((job.rows, job.loss, job.part), local_bounds));
        for shard in &store.shards {
            let (own, access) =
                Objectives::load(&mut loaded.upkeep(), job, shard.agents.clone(), shard.task)?;
            if let Some(shifts) = &shifts {
                loaded.upkeep().write_shifts(&own.constants, shifts, shard.agents.clone())?;
            }
            add_shard(
                (&mut phases, &mut loaded.binder),
                (job, druid),
                (&store, shard),
                (&own, access),
                &prox_table,
            )?;
            loaded.objectives.push(own);
        }

        let (binder, d) = (&mut loaded.binder, config.dim);
        let (mut sums, mut state_sums) = (Reduction::default(), Reduction::default());
        store.pages.records().try_for_each(|records| sums.add(binder, records, true, 0))?;
        for shard in &store.shards {
            if !shard.anchored.is_empty() {
                sums.add(binder, (&shard.anchors, config.anchors(), shard.anchored.len()), true, d)?;
            }
            state_sums.add(binder, (&shard.state, config.state(), shard.agents.len()), false, 0)?;
        }
        let mut runner = Self {
            distances: Distances::new(binder, job, store.pages.records())?,
            first_basis: job.first_basis.cloned(),
            druid: druid.clone(),
            least_bytes: traffic::least(&config, job),
            loaded,
            store,
            phases,
            sums,
            state_sums,
            prox_table,
        };
        runner.reset_models()?;
        device.complete(None).map(|()| runner)
    }

    fn reset_models(&mut self) -> Result<()> {
        let Loaded { binder, submitter, objectives } = &mut self.loaded;
        let (mut upkeep, mut shards) =
            (Upkeep::new(binder, submitter), self.store.shards.iter().zip(&*objectives));
        shards.try_for_each(|(shard, objectives)| upkeep.reset_models(shard, &objectives.constants))
    }
}

impl Runner for DruidRunner {
    fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.phases.advance((&mut self.loaded.submitter, &self.store.pages), rounds, halo)
    }

    fn sums(&mut self) -> Result<Sums> {
        let d = self.store.config.dim;
        let sums = self.sums.run(&mut self.loaded.submitter, &self.store.config, 3 * d)?;
        Ok(Sums::of_druid([&sums[..d], &sums[d..2 * d], &sums[2 * d..]], self.druid.mu_theta))
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        self.distances.spread(&mut self.loaded.submitter, centre)
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        self.store.iterates(&mut self.loaded.submitter)
    }

    fn export(&mut self) -> Result<State> {
        self.store.export(&mut self.loaded.submitter).map(State::Druid)
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let state = state.of_druid()?;
        self.store.import(&self.loaded.submitter.device, state)?;
        if state.memory.is_empty() { self.reset_models() } else { Ok(()) }
    }

    /// It can if it has the rows in the job's first basis.
    fn revise(&mut self, job: &Job<'_>, transition: &Transition) -> Result<bool> {
        let has_rows = self.first_basis.is_some() && self.first_basis.as_ref() == job.first_basis;
        let (Round::Druid(druid), true) = (job.round, has_rows) else { return Ok(false) };
        self.set_prox(&druid.prox)?;
        self.druid.clone_from(druid);
        let Loaded { binder, submitter, objectives } = &mut self.loaded;
        binder.write_settings(job)?;
        self.distances.write_units(&submitter.device, job)?;
        let mut upkeep = Upkeep::new(binder, submitter);
        match transition {
            Transition::Restart => upkeep.restart(&self.store)?,
            Transition::Continue(Some(change)) => upkeep.change_basis(&self.store, change)?,
            Transition::Continue(None) => {}
        }
        for Objectives { constants, parcels } in &*objectives {
            parcels.iter().try_for_each(|parcel| upkeep.derive(job, constants, parcel))?;
        }
        self.reset_models().map(|()| true)
    }

    fn set_prox(&mut self, prox: &Prox) -> Result<()> {
        let config = self.store.config;
        let table = pack::prox::table(prox, config.float)?;
        if matches!(prox, Prox::Coupled(_)) != config.coupled {
            return Err(Error::invalid("the gpu backend needs a new job for another kind of prox"));
        }
        self.loaded.submitter.device.write_reals(&self.prox_table, config.float, &table)
    }

    fn phi_sum(&mut self) -> Result<Vec<f64>> {
        let config = &self.store.config;
        let mut totals = self.state_sums.run(&mut self.loaded.submitter, config, config.state().width)?;
        totals.truncate(config.dim);
        Ok(totals)
    }

    fn largest_epsilon(&mut self) -> Result<f64> {
        if self.druid.shift_rule.is_constant() {
            return Ok(self.druid.shift_rule.epsilon);
        }
        let (config, mut epsilons) = (self.store.config, Vec::new());
        for (shard, objectives) in self.store.shards.iter().zip(&self.loaded.objectives) {
            let extent = (&objectives.constants.epsilons, 0..config.bytes(shard.agents.len()));
            self.loaded.submitter.read([], &[extent], config.float, &mut epsilons)?;
        }
        Ok(epsilons.into_iter().fold(0.0, f64::max))
    }

    fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        self.loaded.row_sums()
    }

    fn take_inexact_proxes(&mut self) -> u64 {
        std::mem::take(&mut self.loaded.submitter.inexact_proxes)
    }

    fn take_inexact_solves(&mut self) -> u64 {
        std::mem::take(&mut self.loaded.submitter.inexact_solves)
    }

    fn profile(&mut self, rounds: Range<u32>) -> Result<Option<Profile>> {
        self.phases.profile(&mut self.loaded, rounds, self.least_bytes).map(Some)
    }
}
