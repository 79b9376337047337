//! A program on the device.

use std::ops::Range;

use super::generate::cuts;
use super::passes::{PassBinder, Passes};
use super::store::{Store, cut_pages};
use crate::Result;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::device::Device;
use crate::backend::gpu::loaded::Loaded;
use crate::backend::gpu::measure::{Distances, Reduction};
use crate::backend::gpu::profile::Profile;
use crate::backend::gpu::submitter::{Step, Submitter, in_round};
use crate::backend::gpu::traffic;
use crate::backend::gpu::uniforms::{ProgramSeeds, WindowWriter};
use crate::backend::{Halo, Job, RowSums, Runner, Spread, Sums};
use crate::float::Float;
use crate::method::program::{MOST_ROUND_COEFFICIENTS, ProgramRound, Segments};
use crate::method::{State, Workload};

pub(in crate::backend::gpu) struct ProgramRunner {
    loaded: Loaded,
    round: ProgramRound,
    segments: Segments,
    store: Store,
    passes: Passes,
    /// Over the agents' records.
    sums: Reduction,
    distances: Distances,
    owned: usize,
    /// The agents whose messages other ranks need.
    boundary: usize,
    least_bytes: usize,
}

impl ProgramRunner {
    pub fn new(
        device: &Device,
        mut config: KernelConfig,
        (job, round): (&Job<'_>, &ProgramRound),
        binding: usize,
    ) -> Result<Self> {
        let segments = round.program.segments(cuts(&config), job.loss.is_quadratic());
        config.workload = Workload::Program(segments.size);
        config.mixes_apart = cut_pages(&config, job, binding).concat().len() > 1;
        config.check_one_agent(0)?;
        let submitter = Submitter::new(device, window_writer(job, round, &segments, &config))?;
        let binder = Binder::new(device, config, binding, job, &submitter.status)?;
        let mut loaded = Loaded { binder, submitter, objectives: Vec::new() };
        let store = Store::new(&mut loaded, job, round, &segments)?;

        let (binder, has_prox) = (&mut loaded.binder, round.program.has_prox());
        let mut pass_binder = PassBinder { binder, job, round, segments: &segments, has_prox, store: &store };
        loaded.submitter.run(in_round(&pass_binder.setup()?, 0))?;
        let passes = Passes::new(&mut pass_binder)?;

        let records = || store.shards.iter().map(|shard| (&shard.state, config.state(), shard.agents.len()));
        let mut sums = Reduction::default();
        records().try_for_each(|records| sums.add(&mut loaded.binder, records, true, 0))?;
        let distances = Distances::new(&mut loaded.binder, job, records())?;
        device.complete(None)?;
        Ok(Self {
            loaded,
            round: round.clone(),
            segments,
            store,
            passes,
            sums,
            distances,
            owned: job.part.owned(),
            boundary: job.part.boundary,
            least_bytes: traffic::least(&config, job),
        })
    }

    /// The host waits for the device once an exchange, for the boundary's messages. The device then sums
    /// over the owned neighbours while the host is inside the exchange.
    fn advance_with(&mut self, rounds: Range<u32>, halo: &mut dyn Halo) -> Result<()> {
        let (submitter, Store { config, pages, owned_pages, .. }) = (&mut self.loaded.submitter, &self.store);
        let mut pending: Vec<Step<'_>> = Vec::new();
        for (pass, round) in self.passes.of(&self.segments, rounds) {
            pending.extend(in_round(&pass.local, round));
            let Some((buffer, len)) = pass.sent else { continue };
            let mut outgoing = Vec::with_capacity(self.boundary * len);
            for page in pages[..*owned_pages].iter().filter(|page| page.agents.start < self.boundary.max(1)) {
                let bytes = config.bytes((page.agents.end.min(self.boundary) - page.agents.start) * len);
                submitter.read(
                    pending.drain(..),
                    &[(&page.messages[buffer], 0..bytes)],
                    config.float,
                    &mut outgoing,
                )?;
            }
            submitter.start(in_round(&pass.interior, round))?;
            halo.send(&outgoing, len)?;
            let incoming = halo.receive()?;
            for page in &pages[*owned_pages..] {
                let own = &incoming[(page.agents.start - self.owned) * len..][..page.agents.len() * len];
                submitter.device.write_reals(&page.messages[buffer], config.float, own)?;
            }
            pending.extend(in_round(&pass.frontier, round));
        }
        submitter.run(pending.into_iter())
    }

    fn record_len(&self) -> usize {
        self.segments.size.state_vectors * self.store.config.dim
    }
}

/// Fills `this_round`, if the program draws or has coefficients that vary with the round.
fn window_writer(
    job: &Job<'_>,
    round: &ProgramRound,
    segments: &Segments,
    config: &KernelConfig,
) -> Option<WindowWriter> {
    let (mut values, varying) = (round.coefficients.clone(), segments.round_coefficients.clone());
    if varying.is_empty() && !config.needs_agent_ids() {
        return None;
    }
    let (schedule, float) = (job.schedule.clone(), config.float);
    Some(Box::new(move |number, window| {
        let (coefficients, seeds) = window.split_at_mut(2 * MOST_ROUND_COEFFICIENTS * float.bytes());
        seeds[..size_of::<ProgramSeeds>()]
            .copy_from_slice(bytemuck::bytes_of(&ProgramSeeds::of(&schedule, number)));
        let halves = coefficients.chunks_exact_mut(MOST_ROUND_COEFFICIENTS * float.bytes());
        for (number, half) in [number.saturating_sub(1), number].into_iter().zip(halves) {
            values.set_round(number);
            for (&coefficient, bytes) in varying.iter().zip(half.chunks_exact_mut(float.bytes())) {
                match float {
                    Float::F32 => bytes.copy_from_slice(&(values.get(coefficient) as f32).to_ne_bytes()),
                    Float::F64 => bytes.copy_from_slice(&values.get(coefficient).to_ne_bytes()),
                }
            }
        }
    }))
}

impl Runner for ProgramRunner {
    fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.round.check_rounds(rounds.clone(), &mut self.round.coefficients.clone())?;
        if let Some(halo) = halo {
            return self.advance_with(rounds, halo);
        }
        let passes = self.passes.of(&self.segments, rounds);
        self.loaded.submitter.run(passes.flat_map(|(pass, round)| in_round(pass.all(), round)))
    }

    fn sums(&mut self) -> Result<Sums> {
        let config = &self.store.config;
        let totals = self.sums.run(&mut self.loaded.submitter, config, config.state().width)?;
        let vector = |k: usize| totals[k * config.dim..][..config.dim].to_vec();
        Ok(Sums { x: vector(0), prox_input: vector(self.round.prox_input()) })
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        self.distances.spread(&mut self.loaded.submitter, centre)
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        self.store.read(&mut self.loaded.submitter, self.store.config.dim)
    }

    fn export(&mut self) -> Result<State> {
        let len = self.record_len();
        self.store.read(&mut self.loaded.submitter, len).map(State::Records)
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let len = self.record_len();
        self.store.write(&mut self.loaded, state.records(self.owned * len)?, len)
    }

    fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        self.loaded.row_sums()
    }

    fn take_inexact_solves(&mut self) -> u64 {
        std::mem::take(&mut self.loaded.submitter.inexact_solves)
    }

    fn profile(&mut self, rounds: Range<u32>) -> Result<Option<Profile>> {
        let Loaded { binder, submitter, .. } = &mut self.loaded;
        let passes = self.passes.of(&self.segments, rounds.clone());
        let steps = passes.flat_map(|(pass, round)| in_round(pass.all(), round));
        let dispatches: Vec<_> = self.passes.of_one_round().collect();
        Profile::measure((binder, submitter), (steps, rounds.len()), &dispatches, self.least_bytes).map(Some)
    }
}
