//! The buffers of a program, and the dispatches of every pass. Those are bound once, when a job is loaded.

use std::ops::Range;

use wgpu::Buffer;

use super::generate::{neighbour_sums, pass_kernel};
use super::transfers::Transfers;
use crate::Result;
use crate::backend::gpu::arrangement::Source;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::buffers::UNIFORM;
use crate::backend::gpu::config::{DRUID_CONSTANTS, KernelConfig};
use crate::backend::gpu::declaration::{Declaration, Kind, Per};
use crate::backend::gpu::dispatch::Dispatch;
use crate::backend::gpu::edges::Edges;
use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::measure;
use crate::backend::gpu::named::NamedBuffers;
use crate::backend::gpu::objectives::{self, Objectives, OverRows};
use crate::backend::gpu::phases::Phases;
use crate::backend::gpu::sparse::Vectors;
use crate::backend::gpu::store::{self, Shard, Store};
use crate::backend::gpu::uniforms::Task;
use crate::method::program::{Boundary, Instruction, Pass, ProgramRound, Segment, Segments};

/// Exchanges use the pages' two buffers in turn, so that a pass can write messages while others read the last ones.
const MESSAGES: [&str; 2] = ["even messages", "odd messages"];

pub(in crate::backend::gpu) fn declare(config: &KernelConfig) -> Vec<Declaration> {
    let mut buffers = store::declare(config, &MESSAGES);
    // A factor stays in `work` from one pass to the next.
    buffers.extend(objectives::declare(config, false, Kind::Shard));
    if matches!(config.source, Source::Split | Source::Sparse) {
        // Where the kernels of their own go over the rows.
        buffers.push(Declaration::new("points", Kind::Shard).per(Per::Agent, config.bytes(config.dim)));
    }
    buffers.push(measure::declare(config, config.state().width));
    buffers
}

pub(super) struct Passes {
    /// The first pass of a call, which closes no round.
    opening: Phases,
    /// For the rounds of a call in turn. There are two if each leaves the message buffers swapped.
    rounds: Vec<BoundRound>,
}

struct BoundRound {
    /// A pass for each segment but the last.
    passes: Vec<Phases>,
    /// The last pass of a call that stops where this round would start.
    closing: Phases,
}

impl Passes {
    pub fn new(binder: &mut PassBinder<'_>) -> Result<Self> {
        let (segments, mut rounds) = (binder.segments, Vec::new());
        for parity in 0..1 + segments.size.messages.exchanges % 2 {
            let (mut passes, mut outbox) = (Vec::new(), parity);
            for at in 0..segments.round.len() - 1 {
                let pass = binder.bind(at == 0, Some(at), outbox)?;
                outbox ^= usize::from(pass.sent.is_some());
                passes.push(pass);
            }
            rounds.push(BoundRound { passes, closing: binder.bind(true, None, parity)? });
        }
        Ok(Self { opening: binder.bind(false, Some(0), 0)?, rounds })
    }

    /// The passes that run these rounds, each with its round.
    pub fn of(
        &self,
        segments: &Segments,
        rounds: Range<u32>,
    ) -> impl Iterator<Item = (&Phases, u32)> + use<'_> {
        let first = rounds.start;
        segments.passes(rounds).map(move |Pass { round, closes_previous, segment }| {
            let bound = &self.rounds[(round - first) as usize % self.rounds.len()];
            let pass = match segment {
                Some(0) if !closes_previous => &self.opening,
                Some(at) => &bound.passes[at],
                None => &bound.closing,
            };
            (pass, round)
        })
    }

    /// The dispatches of a round in the middle of a call.
    pub fn of_one_round(&self) -> impl Iterator<Item = &Dispatch> {
        self.rounds[0].passes.iter().flat_map(Phases::all)
    }
}

pub(super) struct PassBinder<'a> {
    pub binder: &'a mut Binder,
    pub round: &'a ProgramRound,
    pub segments: &'a Segments,
    pub store: &'a Store,
    pub objectives: &'a [Objectives],
    pub regularizer: &'a Buffer,
}

impl<'a> PassBinder<'a> {
    fn shards(&self) -> impl Iterator<Item = (&'a Shard, &'a OverRows)> + use<'a> {
        self.store.shards.iter().zip(self.objectives.iter().map(|objectives| &objectives.over_rows))
    }

    /// The dispatches that factor constant Hessians or take a first gradient, at the points that a new job has, which
    /// are zero.
    pub fn setup(&mut self) -> Result<Vec<Dispatch>> {
        let mut dispatches = Vec::new();
        for (shard, over_rows) in self.shards().filter(|_| self.segments.setup.is_some()) {
            dispatches.extend(self.over_rows(
                shard,
                over_rows,
                self.store.config.workload.uses_hessians(),
            )?);
            dispatches.push(self.generated(shard, None, Task { opens: 1, ..shard.task }, 0)?);
        }
        Ok(dispatches)
    }

    /// `outbox` is the message buffer that the next exchange uses.
    fn bind(&mut self, closes: bool, opens: Option<usize>, outbox: usize) -> Result<Phases> {
        let (segments, store, mut pass) = (self.segments, self.store, Phases::default());
        let first_run = if closes { Some(segments.round.len() - 1) } else { opens };
        let before = first_run.and_then(|at| segments.boundary_before(at)).unwrap_or(&Boundary::Pause);
        let after = opens.map_or(&Boundary::Pause, |at| &segments.round[at].boundary);
        for (shard, over_rows) in self.shards() {
            if !store.config.mixes_apart {
                self.mix(shard, &shard.edges[0], (before, outbox ^ 1), closes, &mut pass.own)?;
            }
            let task = Task { closes: closes.into(), opens: opens.is_some().into(), ..shard.task };
            pass.own.push(self.generated(shard, Some(opens.unwrap_or(0)), task, outbox)?);
            match (after, over_rows) {
                (&Boundary::Rows { with_hessian, .. }, _) => {
                    pass.own.extend(self.over_rows(shard, over_rows, with_hessian)?)
                }
                (&Boundary::WholeVector { compressor, .. }, OverRows::Sparse(sparse)) => {
                    pass.own.push(match compressor {
                        Some(compressor) => sparse.compress(self.binder, compressor)?,
                        None => sparse.solve(self.binder)?,
                    })
                }
                _ => {}
            }
            for edges in shard.edges.iter().filter(|_| store.config.mixes_apart) {
                self.mix(shard, edges, (after, outbox), false, pass.over_edges_into(edges.0, store))?;
            }
        }
        if let Boundary::Exchange { message, .. } = after {
            pass.sent = Some((MESSAGES[outbox], message.len() * store.config.vector_stride()));
        }
        Ok(pass)
    }

    /// The kernel of [`pass_kernel`] for this segment.
    fn generated(&mut self, shard: &Shard, at: Option<usize>, task: Task, outbox: usize) -> Result<Dispatch> {
        let (config, segments) = (self.store.config, self.segments);
        let kernel = pass_kernel(&config, segments, at, self.round.program.has_prox());
        let mut values: Vec<f64> =
            kernel.fixed_coefficients.iter().map(|&c| self.round.coefficients.get(c)).collect();
        values.resize(values.len().next_multiple_of(4), 0.0);
        let coefficients = self.binder.device.upload_reals(UNIFORM, config.float, &values)?;
        let ends_at_rows = at.is_some_and(|at| matches!(segments.round[at].boundary, Boundary::Rows { .. }));
        let own = [
            ("edges", &shard.edges[0].1.words),
            ("regularizer", self.regularizer),
            ("coefficients", &coefficients),
        ];
        let buffers = (shard.buffers.and(&NamedBuffers::of(&own)))
            .with_alias("outbox", if ends_at_rows { "points" } else { MESSAGES[outbox] })
            .with_alias("peers", MESSAGES[outbox ^ 1]);
        let buffers = self.with_traffic(buffers, shard, task.closes != 0, at.filter(|_| task.opens != 0));
        self.binder.bind_generated((Kernel::Pass, &kernel.text), shard.agents.len(), task, &buffers)
    }

    fn over_rows(
        &mut self,
        shard: &Shard,
        over_rows: &OverRows,
        with_hessian: bool,
    ) -> Result<Vec<Dispatch>> {
        match over_rows {
            OverRows::None => Ok(Vec::new()),
            OverRows::Dense(kernels) => {
                let buffers = shard.buffers.clone().with_alias("iterates", "points");
                kernels.bind(self.binder, Task { first: 0, ..shard.task }, &buffers, with_hessian)
            }
            OverRows::Sparse(sparse) => {
                let points =
                    Vectors { buffer: &shard.buffers["points"], start: 0, stride: self.store.config.dim };
                sparse.gradient(self.binder, points, with_hessian)
            }
        }
    }

    /// Adds what the sums of an exchange, whose messages are in this buffer, need besides a pass: the sums
    /// over hubs' chunks and, if the job mixes apart, the sums themselves. `closes` says that it belongs to the round
    /// before that of the pass.
    fn mix(
        &mut self,
        shard: &Shard,
        (page, edges): &(usize, Edges),
        (exchange, buffer): (&Boundary, usize),
        closes: bool,
        list: &mut Vec<Dispatch>,
    ) -> Result<()> {
        let (config, agents) = (self.store.config, shard.agents.len());
        let vector = config.bytes(config.dim);
        for sum in neighbour_sums(&config, self.segments, exchange) {
            let wanted = self.binder.device.upload(UNIFORM, &[sum])?;
            let peers = &self.store.pages[*page].buffers[MESSAGES[buffer]];
            let own = NamedBuffers::of(&[("peers", peers), ("edges", &edges.words), ("wanted", &wanted)]);
            let buffers = shard.buffers.and(&own).with_alias("messages", MESSAGES[buffer]);
            if edges.chunks > 0 {
                let task = Task {
                    count: edges.chunks as u32,
                    start: edges.descriptions,
                    closes: closes.into(),
                    ..shard.task
                };
                let buffers = edges.for_hubs(&buffers, vector).moving("messages", edges.chunks * vector);
                list.push(self.binder.bind(Kernel::MixHubs, edges.chunks, task, &buffers)?);
            }
            if config.mixes_apart {
                let resumes = *page != shard.page;
                let buffers = edges.for_agents(&buffers, vector).moving("messages", agents * vector);
                let buffers = buffers.moving("state", agents * vector * (1 + usize::from(resumes)));
                list.push(self.binder.bind(
                    Kernel::Mix,
                    agents,
                    Task { resumes: resumes.into(), ..shard.task },
                    &buffers,
                )?);
            }
        }
        Ok(())
    }

    /// Says how much of each buffer a pass moves that may close a round, and may run a segment of the next.
    fn with_traffic(
        &self,
        buffers: NamedBuffers,
        shard: &Shard,
        closes: bool,
        opened: Option<usize>,
    ) -> NamedBuffers {
        let (config, agents) = (&self.store.config, shard.agents.len());
        let run: Vec<usize> =
            closes.then_some(self.segments.round.len() - 1).into_iter().chain(opened).collect();
        let total = |count: &dyn Fn(&Segment) -> usize| {
            run.iter().map(|&at| count(&self.segments.round[at])).sum::<usize>()
        };
        let instructions = |counts: fn(&Instruction) -> bool| {
            total(&|segment| {
                segment.instructions.iter().filter(|(instruction, _)| counts(instruction)).count()
            })
        };
        let gradients = instructions(|it| matches!(it, Instruction::Derivatives { .. }));
        let solves = instructions(|it| matches!(it, Instruction::Solve(_)));
        let sums: usize =
            run.iter().filter_map(|&at| self.segments.boundary_before(at)).map(|it| it.sums().len()).sum();
        let [in_record, read_back] =
            Transfers { config, segments: self.segments }.vectors_moved(closes, opened);
        let (sent, vector) =
            (total(&|segment| segment.boundary.outgoing().len()), config.bytes(config.vector_stride()));
        let rows = match config.workload.batch() {
            Some(batch) => config.bytes(agents * batch as usize * config.rows().width),
            // No program reads DRUID's constants.
            None => buffers.used_bytes("data") - config.bytes(agents * DRUID_CONSTANTS),
        };
        (shard.edges[0].1.for_agents(&buffers, sums * vector))
            .also_reading("peers", agents * read_back * vector)
            .moving("state", config.bytes(agents * in_record * config.dim))
            .moving("outbox", agents * sent * vector)
            .moving("data", gradients * rows)
            .passing("work", gradients + solves)
    }
}
