//! The dispatches of every pass. They are bound once, when a job is loaded.

use std::ops::Range;

use super::generate::{neighbour_sums, pass_kernel, stored_reads};
use super::store::{OverRows, PageEdges, Shard, Store};
use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::binder::{Binder, Dispatch};
use crate::backend::gpu::buffers::UNIFORM;
use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::sparse::Vectors;
use crate::backend::gpu::traffic;
use crate::backend::gpu::uniforms::Task;
use crate::method::program::{Boundary, Instruction, Pass, ProgramRound, Segments};

/// In the order in which they run.
#[derive(Default)]
pub(super) struct BoundPass {
    /// The agents' own work, up to and with any kernels that go over rows.
    pub local: Vec<Dispatch>,
    /// If it ends with an exchange: which of the pages' two buffers it has written, and a message's length.
    pub sent: Option<(usize, usize)>,
    /// If the job mixes apart: the sums over owned neighbours, which can overlap with the exchange, and
    /// then those over ghosts.
    pub interior: Vec<Dispatch>,
    pub frontier: Vec<Dispatch>,
}

impl BoundPass {
    pub fn all(&self) -> impl Iterator<Item = &Dispatch> {
        self.local.iter().chain(&self.interior).chain(&self.frontier)
    }
}

pub(super) struct Passes {
    /// The first pass of a call, which closes no round.
    opening: BoundPass,
    /// For the rounds of a call in turn. There are two if each leaves the message buffers swapped.
    rounds: Vec<BoundRound>,
}

struct BoundRound {
    /// A pass for each segment but the last.
    passes: Vec<BoundPass>,
    /// The last pass of a call that stops where this round would start.
    closing: BoundPass,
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
    ) -> impl Iterator<Item = (&BoundPass, u32)> + use<'_> {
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
        self.rounds[0].passes.iter().flat_map(BoundPass::all)
    }
}

pub(super) struct PassBinder<'a> {
    pub binder: &'a mut Binder,
    pub job: &'a Job<'a>,
    pub round: &'a ProgramRound,
    pub segments: &'a Segments,
    pub has_prox: bool,
    pub store: &'a Store,
}

impl PassBinder<'_> {
    /// The dispatches that factor constant Hessians or take a first gradient, at the points that a new job has, which
    /// are zero.
    pub fn setup(&mut self) -> Result<Vec<Dispatch>> {
        let mut dispatches = Vec::new();
        for shard in self.store.shards.iter().filter(|_| self.segments.setup.is_some()) {
            dispatches.extend(self.over_rows(shard, self.store.config.workload.uses_hessians())?);
            dispatches.push(self.generated(shard, None, Task { opens: 1, ..shard.task }, 0)?);
        }
        Ok(dispatches)
    }

    /// `outbox` is the message buffer that the next exchange uses.
    fn bind(&mut self, closes: bool, opens: Option<usize>, outbox: usize) -> Result<BoundPass> {
        let (segments, store, mut pass) = (self.segments, self.store, BoundPass::default());
        let first_run = if closes { Some(segments.round.len() - 1) } else { opens };
        let before = first_run.and_then(|at| segments.boundary_before(at)).unwrap_or(&Boundary::Pause);
        let after = opens.map_or(&Boundary::Pause, |at| &segments.round[at].boundary);
        for shard in &store.shards {
            if !store.config.mixes_apart {
                self.mix(shard, &shard.edges[0], (before, outbox ^ 1), closes, &mut pass.local)?;
            }
            let task = Task { closes: closes.into(), opens: opens.is_some().into(), ..shard.task };
            pass.local.push(self.generated(shard, Some(opens.unwrap_or(0)), task, outbox)?);
            if let Boundary::Rows { with_hessian, .. } = *after {
                pass.local.extend(self.over_rows(shard, with_hessian)?);
            }
            if let (&Boundary::WholeVector { compressor, .. }, Some((OverRows::Sparse(sparse), _))) =
                (after, &shard.rows)
            {
                pass.local.push(match compressor {
                    Some(compressor) => {
                        sparse.compress(self.binder, compressor, &[("edges", &shard.edges[0].words)])?
                    }
                    None => sparse.solve(self.binder, &[])?,
                });
            }
            for edges in shard.edges.iter().filter(|_| store.config.mixes_apart) {
                let list =
                    if edges.page < store.owned_pages { &mut pass.interior } else { &mut pass.frontier };
                self.mix(shard, edges, (after, outbox), false, list)?;
            }
        }
        if let Boundary::Exchange { message, .. } = after {
            pass.sent = Some((outbox, message.len() * store.config.dim));
        }
        Ok(pass)
    }

    /// The kernel of [`pass_kernel`] for this segment.
    fn generated(&mut self, shard: &Shard, at: Option<usize>, task: Task, outbox: usize) -> Result<Dispatch> {
        let (config, messages) = (self.store.config, &self.store.pages[shard.page].messages);
        let kernel = pass_kernel(&config, self.segments, at, self.has_prox);
        let mut values: Vec<f64> =
            kernel.fixed_coefficients.iter().map(|&c| self.round.coefficients.get(c)).collect();
        values.resize(values.len().next_multiple_of(4), 0.0);
        let coefficients = self.binder.device.upload_reals(UNIFORM, config.float, &values)?;
        let outgoing = match (at.map(|at| &self.segments.round[at].boundary), &shard.rows) {
            (Some(Boundary::Rows { .. }), Some((_, points))) => points,
            _ => &messages[outbox],
        };
        let mut buffers = vec![
            ("state", &shard.state),
            ("outbox", outgoing),
            ("peers", &messages[outbox ^ 1]),
            ("edges", &shard.edges[0].words),
            ("partials", &shard.edges[0].partials),
            ("regularizer", &self.store.regularizer),
            ("coefficients", &coefficients),
        ];
        buffers.extend(shard.objective.iter().map(|(name, buffer)| (*name, buffer)));
        let closing = (task.closes != 0).then_some(self.segments.round.len() - 1);
        let run = closing.into_iter().chain(at.filter(|_| task.opens != 0));
        let bytes = run.map(|at| self.bytes_of_segment(shard, at)).sum();
        self.binder.bind_generated((Kernel::Pass, &kernel.text), shard.agents.len(), task, &buffers, bytes)
    }

    fn over_rows(&mut self, shard: &Shard, with_hessian: bool) -> Result<Vec<Dispatch>> {
        let (kernels, points) = match &shard.rows {
            None => return Ok(Vec::new()),
            Some((OverRows::Dense(kernels), points)) => (kernels, points),
            Some((OverRows::Sparse(sparse), buffer)) => {
                let points = Vectors { buffer, start: 0, stride: self.store.config.dim };
                return sparse.gradient(
                    self.binder,
                    points,
                    with_hessian,
                    &[("edges", &shard.edges[0].words)],
                );
            }
        };
        let mut buffers = vec![("iterates", points)];
        buffers.extend(shard.objective.iter().map(|(name, buffer)| (*name, buffer)));
        kernels.bind(self.binder, Task { first: 0, ..shard.task }, &buffers, with_hessian)
    }

    /// Adds what the sums of an exchange, whose messages are in this buffer, need besides a pass: the sums
    /// over hubs' chunks and, if the job mixes apart, the sums themselves. `closes` says that it belongs to the round
    /// before that of the pass.
    fn mix(
        &mut self,
        shard: &Shard,
        edges: &PageEdges,
        (exchange, buffer): (&Boundary, usize),
        closes: bool,
        list: &mut Vec<Dispatch>,
    ) -> Result<()> {
        let Store { config, pages, .. } = self.store;
        let chunks = edges.counts.chunks;
        let (hub_bytes, bytes) = traffic::neighbour_sum(config, shard.agents.len(), &edges.counts);
        for sum in neighbour_sums(config, self.segments, exchange) {
            let wanted = self.binder.device.upload(UNIFORM, &[sum])?;
            let buffers = [
                ("state", &shard.state),
                ("messages", &pages[shard.page].messages[buffer]),
                ("peers", &pages[edges.page].messages[buffer]),
                ("edges", &edges.words),
                ("partials", &edges.partials),
                ("wanted", &wanted),
            ];
            if chunks > 0 {
                let task = Task {
                    count: chunks as u32,
                    start: edges.descriptions,
                    closes: closes.into(),
                    ..shard.task
                };
                list.push(self.binder.bind(Kernel::MixHubs, chunks, task, &buffers, hub_bytes)?);
            }
            if config.mixes_apart {
                let resumes = edges.page != shard.page;
                let bytes =
                    bytes + config.bytes(shard.agents.len() * config.dim) * (1 + usize::from(resumes));
                let task = Task { resumes: resumes.into(), ..shard.task };
                list.push(self.binder.bind(Kernel::Mix, shard.agents.len(), task, &buffers, bytes)?);
            }
        }
        Ok(())
    }

    /// By the rules of `traffic.rs`.
    fn bytes_of_segment(&self, shard: &Shard, at: usize) -> usize {
        let (config, segment, agents) = (&self.store.config, &self.segments.round[at], shard.agents.len());
        let vector = config.bytes(agents * config.dim);
        let matrix = if config.factors() { config.bytes(agents * config.triangle()) } else { vector };
        let sum = if config.mixes_apart {
            vector
        } else {
            traffic::neighbour_sum(config, agents, &shard.edges[0].counts).1
        };
        let of_instruction = |(instruction, _): &(Instruction, usize)| match instruction {
            Instruction::Derivatives { shift, .. } => {
                traffic::local_gradient(config, self.job, shard.agents.clone())
                    + shift.map_or(0, |_| 2 * matrix)
            }
            Instruction::Solve(_) => matrix,
            Instruction::Combine(_) | Instruction::Prox { .. } | Instruction::Compress(..) => 0,
        };
        (stored_reads(segment).len() + segment.stores.len() + segment.boundary.outgoing().len()) * vector
            + self.segments.boundary_before(at).map_or(0, |boundary| boundary.sums().len()) * sum
            + segment.instructions.iter().map(of_instruction).sum::<usize>()
    }
}
