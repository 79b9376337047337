//! A program on the device.

use std::ops::Range;

use super::generate::cuts;
use super::passes::{PassBinder, Passes, declare};
use crate::Result;
use crate::backend::gpu::buffers::{STORAGE, UNIFORM};
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::device::Device;
use crate::backend::gpu::dispatch::in_round;
use crate::backend::gpu::loaded::{Loaded, Needs};
use crate::backend::gpu::pack;
use crate::backend::gpu::profile::Profile;
use crate::backend::gpu::store::cut_pages;
use crate::backend::gpu::uniforms::{Launch, Window, WindowOfRound};
use crate::backend::gpu::upkeep::operands::View;
use crate::backend::{Halo, Job, RowSums, Runner, Spread, Sums};
use crate::float::Float;
use crate::method::program::{MOST_ROUND_COEFFICIENTS, ProgramRound, Segments};
use crate::method::{State, Workload};

pub(in crate::backend::gpu) struct ProgramRunner {
    loaded: Loaded,
    round: ProgramRound,
    segments: Segments,
    passes: Passes,
}

impl ProgramRunner {
    pub fn new(
        device: &Device,
        mut config: KernelConfig,
        job: &Job<'_>,
        round: &ProgramRound,
    ) -> Result<Self> {
        config.mixes_apart = cut_pages(&config, job).concat().len() > 1;
        let segments = round.program.segments(cuts(&config), job.loss.is_quadratic());
        config.workload = Workload::Program(segments.size);
        config.has_round_coefficients = !segments.round_coefficients.is_empty();
        config.check_one_agent(0)?;
        let regularizer = pack::prox::share_table(&round.regularizer, config.float)?;
        let regularizer = &device.upload_reals(STORAGE | UNIFORM, config.float, &regularizer)?;
        let needs = Needs {
            config,
            buffers: declare(&config),
            window_of_round: window_of_round(job, round, &segments, config.float),
            totals_len: config.state().width,
        };
        let mut loaded = Loaded::new(device, job, needs)?;

        let ((mut upkeep, store, _), len) = (loaded.upkeep(), segments.agent_coefficients.len());
        for shard in &store.shards {
            let own = round.of_agents(&segments.agent_coefficients, job.part, shard.agents.clone());
            let fields = (
                &shard.buffers["state"],
                View::new(config.state(), 0, segments.size.stored_vectors * config.dim),
            );
            upkeep.write_fields(fields, (shard.agents.len(), len), |place, k| own[place * len + k])?;
        }
        let Loaded { binder, submitter, store, objectives, sampler, .. } = &mut loaded;
        store.states().try_for_each(|states| sampler.add_iterates(binder, states))?;
        let mut pass_binder =
            PassBinder { binder, round, segments: &segments, store, objectives, regularizer };
        let (setup, passes) = (pass_binder.setup()?, Passes::new(&mut pass_binder)?);
        submitter.run(in_round(&setup, 0))?;
        Ok(Self { loaded, round: round.clone(), segments, passes })
    }

    fn run(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>, is_checked: bool) -> Result<()> {
        self.round.check_rounds(rounds.clone(), &mut self.round.coefficients.clone())?;
        self.loaded.advance(self.passes.of(&self.segments, rounds), halo, is_checked)
    }

    /// The first so many vectors of each agent's record.
    fn read(&mut self, vectors: usize) -> Result<Vec<f64>> {
        let Loaded { store, submitter, .. } = &mut self.loaded;
        store.read(submitter, store.states(), vectors * store.config.dim)
    }
}

/// The window has any coefficients that vary with the round: the previous round's, and then this one's.
fn window_of_round(job: &Job<'_>, round: &ProgramRound, segments: &Segments, float: Float) -> WindowOfRound {
    let (first, mut values, varying) =
        (Launch::first(job), round.coefficients.clone(), segments.round_coefficients.clone());
    Box::new(move |number| {
        let mut window = Window::new(first.after(number));
        let halves = window.coefficients(float).chunks_exact_mut(MOST_ROUND_COEFFICIENTS * float.bytes());
        for (number, half) in
            [number.saturating_sub(1), number].into_iter().zip(halves).filter(|_| !varying.is_empty())
        {
            values.set_round(number);
            for (&coefficient, bytes) in varying.iter().zip(half.chunks_exact_mut(float.bytes())) {
                match float {
                    Float::F32 => bytes.copy_from_slice(&(values.get(coefficient) as f32).to_ne_bytes()),
                    Float::F64 => bytes.copy_from_slice(&values.get(coefficient).to_ne_bytes()),
                }
            }
        }
        window
    })
}

impl Runner for ProgramRunner {
    fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.run(rounds, halo, false)
    }

    fn advance_to_check(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.run(rounds, halo, true)
    }

    fn sums(&mut self) -> Result<Sums> {
        let (d, totals) = (self.loaded.store.config.dim, self.loaded.totals()?);
        let vector = |k: usize| totals[k * d..][..d].to_vec();
        Ok(Sums { x: vector(0), prox_input: vector(self.round.prox_input()) })
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        self.loaded.spread(centre)
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        self.read(1)
    }

    fn export(&mut self) -> Result<State> {
        self.read(self.segments.size.state_vectors).map(State::Records)
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let (mut upkeep, store, _) = self.loaded.upkeep();
        let len = self.segments.size.state_vectors * store.config.dim;
        let records = state.records(store.owned_agents() * len)?;
        store.shards.iter().try_for_each(|shard| {
            let (fields, own) = (
                (&shard.buffers["state"], View::new(store.config.state(), 0, 0)),
                &records[shard.agents.start * len..],
            );
            upkeep.write_fields(fields, (shard.agents.len(), len), |place, k| own[place * len + k])
        })
    }

    fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        self.loaded.row_sums()
    }

    fn take_inexact_solves(&mut self) -> u64 {
        std::mem::take(&mut self.loaded.submitter.inexact_solves)
    }

    fn profile(&mut self, rounds: Range<u32>) -> Result<Option<Profile>> {
        let passes = self.passes.of(&self.segments, rounds.clone());
        self.loaded.profile((passes, rounds.len()), self.passes.of_one_round()).map(Some)
    }
}
