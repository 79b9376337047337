//! A job on the device.

use std::ops::Range;

use nalgebra::DMatrix;
use wgpu::Buffer;

use super::buffers::STORAGE;
use super::config::{KernelConfig, Source};
use super::measure::Measures;
use super::objectives::Objectives;
use super::pipeline::Binder;
use super::round::Round;
use super::rows::RowBlock;
use super::store::Store;
use super::submitter::{Submitter, in_round};
use super::uniforms::Tick;
use super::upkeep::Upkeep;
use super::{Device, pack, traffic};
use crate::backend::{Halo, Job, LossSums, RowSums, ShiftRule, State, Transition};
use crate::problem::prox::Prox;
use crate::problem::{Basis, Loss, RowWeights};
use crate::{Error, Result};

pub(super) struct Loaded {
    pub binder: Binder,
    pub submitter: Submitter,
    pub store: Store,
    /// For each shard.
    objectives: Vec<Objectives>,
    pub round: Round,
    pub measures: Measures,
    prox_table: Buffer,
    /// The basis in which the device keeps a second copy of the rows, if it does.
    first_basis: Option<Basis>,
    shift_rule: ShiftRule,
    /// The agents whose iterates other ranks need.
    boundary: usize,
    pub least_bytes: usize,
}

impl Loaded {
    pub fn new(device: &Device, config: KernelConfig, job: &Job<'_>, binding: usize) -> Result<Self> {
        let prox_table =
            device.upload_reals(STORAGE, config.float, &pack::prox::table(job.prox, config.float)?)?;
        let mut submitter = Submitter::new(device, config.draws.then(|| Tick::first(job)))?;
        let store = Store::new(device, config, job, binding)?;
        let mut binder = Binder::new(device, config, binding, job, &submitter.status)?;
        let (mut round, mut objectives) = (Round::default(), Vec::new());
        for shard in &store.shards {
            let (own, access) = Objectives::load(&mut Upkeep::new(&mut binder, &mut submitter), job, shard)?;
            round.add_shard(&mut binder, job, (&store, shard), (&own, access), &prox_table)?;
            objectives.push(own);
        }
        let mut loaded = Self {
            measures: Measures::new(&mut binder, job, &store)?,
            first_basis: job.first_basis.cloned(),
            shift_rule: job.shift_rule.clone(),
            boundary: job.part.boundary,
            least_bytes: traffic::least(&config, job),
            binder,
            submitter,
            store,
            objectives,
            round,
            prox_table,
        };
        loaded.reset_models()?;
        device.complete(None).map(|()| loaded)
    }

    /// Whether the device has the rows from which to [revise](Self::revise) the job to this one.
    pub fn can_revise(&self, job: &Job<'_>) -> bool {
        self.first_basis.is_some() && self.first_basis.as_ref() == job.first_basis
    }

    pub fn revise(&mut self, job: &Job<'_>, transition: &Transition) -> Result<()> {
        self.set_prox(job.prox)?;
        self.binder.write_settings(job)?;
        self.measures.write_units(&self.submitter.device, job)?;
        self.shift_rule.clone_from(job.shift_rule);
        let mut upkeep = Upkeep::new(&mut self.binder, &mut self.submitter);
        match transition {
            Transition::Restart => upkeep.restart(&self.store)?,
            Transition::Continue(Some(change)) => upkeep.change_basis(&self.store, change)?,
            Transition::Continue(None) => {}
        }
        for Objectives { constants, parcels } in &self.objectives {
            parcels.iter().try_for_each(|parcel| upkeep.derive(job, constants, parcel))?;
        }
        self.reset_models()
    }

    pub fn set_prox(&mut self, prox: &Prox) -> Result<()> {
        let config = self.store.config;
        let table = pack::prox::table(prox, config.float)?;
        if matches!(prox, Prox::Coupled(_)) != config.coupled {
            return Err(Error::invalid("the gpu backend needs a new job for another kind of prox"));
        }
        self.submitter.device.write_reals(&self.prox_table, config.float, &table)
    }

    /// With other ranks, the host waits for the device once a round, for the boundary's iterates. The
    /// device then works on the interior while the host is inside the exchange.
    pub fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        let Self { submitter, store, round, boundary, .. } = self;
        let Some(halo) = halo else {
            return submitter.run(rounds.flat_map(|number| in_round(round.all(), number)));
        };
        let frontier =
            |number: Option<u32>| number.into_iter().flat_map(|number| in_round(&round.frontier, number));
        let mut unfinished = None;
        for number in rounds {
            let steps = frontier(unfinished.replace(number)).chain(in_round(&round.primal, number));
            let outgoing = store.iterates_after(submitter, steps, *boundary)?;
            submitter.start(in_round(&round.interior, number))?;
            halo.send(&outgoing)?;
            store.write_iterates(&submitter.device, &store.ghost_pages, halo.receive()?)?;
        }
        store.iterates_after(submitter, frontier(unfinished), 0).map(drop)
    }

    pub fn import(&mut self, state: &State) -> Result<()> {
        self.store.import(&self.submitter.device, state)?;
        if state.memory.is_empty() { self.reset_models() } else { Ok(()) }
    }

    pub fn largest_epsilon(&mut self) -> Result<f64> {
        if self.shift_rule.is_constant() {
            return Ok(self.shift_rule.epsilon);
        }
        let (config, mut epsilons) = (self.store.config, Vec::new());
        for (shard, objectives) in self.store.shards.iter().zip(&self.objectives) {
            let extent = (&objectives.constants.epsilons, 0..config.bytes(shard.agents.len()));
            self.submitter.read([], &[extent], config.float, &mut epsilons)?;
        }
        Ok(epsilons.into_iter().fold(0.0, f64::max))
    }

    /// Whether it has its rows, and WGSL for all that is summed over them.
    pub fn can_sum_rows(&self) -> bool {
        let has_rows = self.store.config.source != Source::Gram || self.first_basis.is_some();
        has_rows && !matches!(self.binder.loss, Loss::Custom(_))
    }

    fn reset_models(&mut self) -> Result<()> {
        let mut upkeep = Upkeep::new(&mut self.binder, &mut self.submitter);
        let mut shards = self.store.shards.iter().zip(&self.objectives);
        shards.try_for_each(|(shard, objectives)| upkeep.reset_models(shard, &objectives.constants))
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
