//! DRUID on the device.

use std::ops::Range;

use wgpu::Buffer;

use super::round::{self, Rounds};
use super::state;
use crate::backend::cpu::local_bounds;
use crate::backend::gpu::buffers::STORAGE;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::device::Device;
use crate::backend::gpu::loaded::{Loaded, Needs};
use crate::backend::gpu::measure::{Reduction, totals};
use crate::backend::gpu::objectives::Objectives;
use crate::backend::gpu::pack;
use crate::backend::gpu::profile::Profile;
use crate::backend::gpu::records::RecordLayout;
use crate::backend::gpu::uniforms::{Launch, Window};
use crate::backend::{Halo, Job, RowSums, Runner, Spread, Sums, Transition};
use crate::method::druid::DruidRound;
use crate::method::{Round, State};
use crate::problem::Basis;
use crate::problem::prox::Prox;
use crate::{Error, Result};

pub(in crate::backend::gpu) struct DruidRunner {
    loaded: Loaded,
    rounds: Rounds,
    /// Over the state records, which start with φ.
    state_sums: Reduction,
    prox_table: Buffer,
    /// The basis in which the device keeps a second copy of the rows, if it does.
    first_basis: Option<Basis>,
    druid: DruidRound,
}

impl DruidRunner {
    pub fn new(device: &Device, config: KernelConfig, job: &Job<'_>, druid: &DruidRound) -> Result<Self> {
        let prox_table =
            device.upload_reals(STORAGE, config.float, &pack::prox::table(&druid.prox, config.float)?)?;
        let first = Launch::first(job);
        let needs = Needs {
            config,
            buffers: round::declare(&config, job.first_basis.is_some()),
            window_of_round: Box::new(move |round| Window::new(first.after(round))),
            // Those of x, θ and λ.
            totals_len: 3 * config.dim,
        };
        let mut loaded = Loaded::new(device, job, needs)?;
        // The device has kernels for the bounds Mᵢ of dense rows only.
        if job.is_sparse {
            let shifts = druid.shifts((job.rows, job.loss, job.part), local_bounds);
            let (mut upkeep, store, objectives) = loaded.upkeep();
            for (shard, objectives) in store.shards.iter().zip(objectives) {
                upkeep.write_shifts(&objectives.constants, &shifts, shard.agents.clone())?;
            }
        }
        let rounds = Rounds::new(&mut loaded, druid, &prox_table)?;

        let (Loaded { binder, store, sampler, .. }, mut state_sums) = (&mut loaded, Reduction::default());
        store.messages("iterates").try_for_each(|iterates| sampler.add_iterates(binder, iterates))?;
        for shard in store.shards.iter().filter(|shard| !shard.anchors.is_empty()) {
            sampler.add(
                binder,
                (&shard.buffers["anchors"], config.anchors(), shard.anchors.len()),
                config.dim,
            )?;
        }
        store.states().try_for_each(|states| state_sums.add(binder, states, false, 0).map(drop))?;
        let (first_basis, druid) = (job.first_basis.cloned(), druid.clone());
        let mut runner = Self { loaded, rounds, state_sums, prox_table, first_basis, druid };
        runner.reset_models()?;
        runner.loaded.submitter.run([]).map(|()| runner)
    }

    fn reset_models(&mut self) -> Result<()> {
        let (mut upkeep, store, objectives) = self.loaded.upkeep();
        let mut shards = store.shards.iter().zip(objectives);
        shards.try_for_each(|(shard, objectives)| upkeep.reset_models(shard, &objectives.constants))
    }
}

impl Runner for DruidRunner {
    fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.loaded.advance(self.rounds.of(rounds), halo, false)
    }

    fn advance_to_check(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.loaded.advance(self.rounds.of(rounds), halo, true)
    }

    fn sums(&mut self) -> Result<Sums> {
        let (d, sums) = (self.loaded.store.config.dim, self.loaded.totals()?);
        Ok(Sums::of_druid([&sums[..d], &sums[d..2 * d], &sums[2 * d..3 * d]], self.druid.mu_theta))
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        self.loaded.spread(centre)
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        state::iterates(&mut self.loaded)
    }

    fn export(&mut self) -> Result<State> {
        state::export(&mut self.loaded, self.druid.update).map(State::Druid)
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let state = state.of_druid()?;
        state::import(&mut self.loaded, self.druid.update, state)?;
        if state.memory.is_empty() { self.reset_models() } else { Ok(()) }
    }

    /// It can if it has the rows in the job's first basis.
    fn revise(&mut self, job: &Job<'_>, transition: &Transition) -> Result<bool> {
        let has_rows = self.first_basis.is_some() && self.first_basis.as_ref() == job.first_basis;
        let (Round::Druid(druid), true) = (job.round, has_rows) else { return Ok(false) };
        self.set_prox(&druid.prox)?;
        self.druid.clone_from(druid);
        self.loaded.binder.write_settings(job)?;
        self.loaded.sampler.set_units(&self.loaded.binder.device, job)?;
        let (mut upkeep, store, objectives) = self.loaded.upkeep();
        match transition {
            Transition::Restart => upkeep.restart(store)?,
            Transition::Continue(Some(change)) => upkeep.change_basis(store, change)?,
            Transition::Continue(None) => {}
        }
        for Objectives { constants, parcels, .. } in objectives {
            parcels.iter().try_for_each(|parcel| upkeep.derive(job, constants, parcel))?;
        }
        self.reset_models().map(|()| true)
    }

    fn set_prox(&mut self, prox: &Prox) -> Result<()> {
        let config = self.loaded.store.config;
        let table = pack::prox::table(prox, config.float)?;
        if matches!(prox, Prox::Coupled(_)) != config.coupled {
            return Err(Error::invalid("the gpu backend needs a new job for another kind of prox"));
        }
        self.loaded.submitter.device.write_reals(&self.prox_table, config.float, &table)
    }

    fn phi_sum(&mut self) -> Result<Vec<f64>> {
        let Loaded { store, submitter, .. } = &mut self.loaded;
        Ok(totals(
            &self.state_sums.run_after(submitter, std::iter::empty(), &store.config)?,
            store.config.dim,
        ))
    }

    fn largest_epsilon(&mut self) -> Result<f64> {
        if self.druid.shift_rule.is_constant() {
            return Ok(self.druid.shift_rule.epsilon);
        }
        let Loaded { store, submitter, .. } = &mut self.loaded;
        let epsilons = store
            .shards
            .iter()
            .map(|shard| (&shard.buffers["epsilons"], RecordLayout::plain(1), shard.agents.len()));
        Ok(store.read(submitter, epsilons, 1)?.into_iter().fold(0.0, f64::max))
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
        self.loaded
            .profile((self.rounds.of(rounds.clone()), rounds.len()), self.rounds.of_one_round())
            .map(Some)
    }
}
