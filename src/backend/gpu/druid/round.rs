//! The buffers and the dispatches that make up DRUID's rounds.

use std::ops::Range;

use wgpu::Buffer;

use crate::Result;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::declaration::{Declaration, Kind, Per};
use crate::backend::gpu::dispatch::Dispatch;
use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::loaded::Loaded;
use crate::backend::gpu::measure;
use crate::backend::gpu::named::NamedBuffers;
use crate::backend::gpu::objectives::{self, Objectives, OverRows};
use crate::backend::gpu::phases::{DualStep, Phases, bind_gather, bind_pivoting, declare_tableaux};
use crate::backend::gpu::sparse::Vectors;
use crate::backend::gpu::store::{self, Shard, Store};
use crate::backend::gpu::uniforms::{EVERY_AGENT, Task};
use crate::method::druid::{DruidRound, LBFGS_PAIRS, Update};

/// A `primal` that fuses the dual step reads one of these while it writes the other. Between calls, the iterates are in
/// the first.
const ITERATES: [&str; 2] = ["iterates", "spare iterates"];

/// The buffers of a job whose basis may be `refreshed`.
pub(in crate::backend::gpu) fn declare(config: &KernelConfig, refreshed: bool) -> Vec<Declaration> {
    let mut buffers = store::declare(config, &ITERATES[..=usize::from(config.fuses_dual)]);
    buffers.extend(objectives::declare(config, refreshed, Kind::Shared(config.limits.working_memory())));
    buffers.push(
        Declaration::new("anchors", Kind::Shard).per(Per::Anchor, config.bytes(config.anchors().width)),
    );
    buffers.extend(config.coupled.then(|| declare_tableaux(config, Per::Anchor)));
    buffers.push(measure::declare(config, 3 * config.dim + config.state().width));
    buffers
}

pub(super) struct Rounds {
    /// The first round of a call.
    first: Phases,
    /// If the dual step is fused: the later rounds, and the dual step of the last, for each buffer that they may read.
    /// Otherwise these are empty, and all rounds are like the first.
    later: Vec<Phases>,
    closing: Vec<Phases>,
}

impl Rounds {
    /// `table` describes the prox.
    pub fn new(loaded: &mut Loaded, druid: &DruidRound, table: &Buffer) -> Result<Self> {
        let Loaded { binder, store, objectives, .. } = loaded;
        let mut binder = RoundBinder { binder, store, objectives, druid, table };
        if !store.config.fuses_dual {
            return Ok(Self { first: binder.in_steps()?, later: Vec::new(), closing: Vec::new() });
        }
        let mut for_each_inbox =
            |part: Part| (0..ITERATES.len()).map(|inbox| binder.fused(part, inbox)).collect::<Result<_>>();
        Ok(Self {
            later: for_each_inbox(Part { closes: true, opens: true })?,
            closing: for_each_inbox(Part { closes: true, opens: false })?,
            first: binder.fused(Part { closes: false, opens: true }, 0)?,
        })
    }

    /// The phases that run these rounds, each with its round.
    pub fn of(&self, rounds: Range<u32>) -> impl Iterator<Item = (&Phases, u32)> {
        let closing = self
            .closing
            .get(rounds.len() % 2)
            .filter(|_| !rounds.is_empty())
            .map(|phases| (phases, rounds.end));
        let of_round = |(done, round): (usize, u32)| {
            (self.later.get(done % 2).filter(|_| done > 0).unwrap_or(&self.first), round)
        };
        rounds.enumerate().map(of_round).chain(closing)
    }

    /// The dispatches of a round in the middle of a call.
    pub fn of_one_round(&self) -> impl Iterator<Item = &Dispatch> {
        self.later.first().unwrap_or(&self.first).all()
    }
}

/// What a fused `primal` does: the dual step of the round before, and the rest of this one.
#[derive(Clone, Copy)]
struct Part {
    closes: bool,
    opens: bool,
}

struct RoundBinder<'a> {
    binder: &'a mut Binder,
    store: &'a Store,
    objectives: &'a [Objectives],
    druid: &'a DruidRound,
    table: &'a Buffer,
}

impl RoundBinder<'_> {
    /// A round with a kernel for each step.
    fn in_steps(&mut self) -> Result<Phases> {
        let (config, d) = (self.store.config, self.store.config.dim);
        let mut phases = Phases::of_one_exchange(&config);
        for (shard, objectives) in self.store.shards.iter().zip(self.objectives) {
            let (count, buffers) = (shard.agents.len(), shard.buffers.clone().with("table", self.table));
            let for_primal = self.for_primal(&buffers, count, 2 * d + self.relaxed_gap());
            match &objectives.over_rows {
                OverRows::None => {}
                OverRows::Dense(kernels) => {
                    phases.own.extend(kernels.bind(self.binder, shard.task, &buffers, config.factors())?)
                }
                OverRows::Sparse(sparse) => {
                    let points = Vectors {
                        buffer: &buffers["iterates"],
                        start: shard.task.first as usize * d,
                        stride: d,
                    };
                    phases.own.extend(sparse.gradient(
                        self.binder,
                        points,
                        self.druid.update == Update::Newton,
                    )?);
                    if config.has_direction_apart() {
                        phases.own.push(self.binder.bind(
                            Kernel::Primal,
                            count,
                            Task { opens: 1, ..shard.task },
                            &for_primal,
                        )?);
                        phases.own.push(match self.druid.update {
                            Update::Newton => sparse.solve(self.binder)?,
                            _ => sparse.secant_direction(self.binder)?,
                        });
                    }
                }
            }
            phases.own.push(self.binder.bind(Kernel::Primal, count, shard.task, &for_primal)?);
            phases.interior.extend(self.anchors_apart(shard, &buffers)?);
            let step = DualStep {
                kernels: [Kernel::Gather, Kernel::Dual],
                shard,
                state_moved: 3 * d + self.relaxed_gap(),
            };
            phases.add_dual_step(self.binder, self.store, &step)?;
        }
        Ok(phases)
    }

    /// A launch of the fused `primal` for each shard, which reads the buffer of iterates with the number `inbox`.
    fn fused(&mut self, Part { closes, opens }: Part, inbox: usize) -> Result<Phases> {
        let (config, d) = (self.store.config, self.store.config.dim);
        let (message, outbox) = (config.bytes(config.message_len()), ITERATES[inbox ^ 1]);
        let mut phases =
            Phases { sent: opens.then_some((outbox, config.message_len())), ..Phases::default() };
        for shard in &self.store.shards {
            let (count, (_, edges)) = (shard.agents.len(), &shard.edges[0]);
            let own = NamedBuffers::of(&[("table", self.table), ("edges", &edges.words)]);
            let buffers =
                shard.buffers.and(&own).with_alias("peers", ITERATES[inbox]).with_alias("outbox", outbox);
            if closes {
                let buffers = buffers.clone().with_alias("iterates", "peers");
                phases.own.extend(bind_gather(self.binder, Kernel::Gather, (shard, edges), &buffers)?);
            }

            // φ is read and written. The gap passes through memory only if a call ends, or the round is over-relaxed.
            let gap = if closes && opens { 2 * self.relaxed_gap() } else { d + self.relaxed_gap() };
            let for_primal = self.for_primal(&edges.for_agents(&buffers, message), count, 2 * d + gap);
            let mut for_primal = for_primal.also_reading("peers", count * message).passing("outbox", 1);
            if !opens {
                for_primal = for_primal.moving("data", 0).moving("anchors", 0);
            }
            let task = Task { closes: closes.into(), opens: opens.into(), ..shard.task };
            match config.fuses_anchor {
                true => phases.own.extend(bind_pivoting(self.binder, (Kernel::Primal, task), &for_primal)?),
                false => phases.own.push(self.binder.bind(Kernel::Primal, count, task, &for_primal)?),
            }
            if opens && !config.fuses_anchor {
                phases.interior.extend(self.anchors_apart(shard, &buffers.with_alias("iterates", "outbox"))?);
            }
        }
        Ok(phases)
    }

    /// The numbers of the gap that a step moves only if the round is over-relaxed.
    fn relaxed_gap(&self) -> usize {
        if self.druid.relaxation == 1.0 { 0 } else { self.store.config.dim }
    }

    /// With the traffic of a `primal` whose agents each move so many numbers of φ and the gap.
    fn for_primal(&self, buffers: &NamedBuffers, agents: usize, duals_moved: usize) -> NamedBuffers {
        let (config, d) = (&self.store.config, self.store.config.dim);
        let memory = match self.druid.update {
            Update::Bfgs => 4 * d + 3 * config.triangle(),
            Update::Lbfgs => 6 * d + 2 + 4 * d * LBFGS_PAIRS,
            Update::Gradient | Update::Newton => 0,
        };
        let writes_anchors = !config.coupled || config.fuses_anchor;
        (buffers.clone().moving("state", config.bytes(agents * (duals_moved + memory))))
            .passing("anchors", 1 + usize::from(writes_anchors))
    }

    /// The kernel `anchor`, if the shard has anchors with a coupled prox.
    fn anchors_apart(&mut self, shard: &Shard, buffers: &NamedBuffers) -> Result<Vec<Dispatch>> {
        let (config, anchors) = (self.store.config, shard.anchors.len());
        if !config.coupled || anchors == 0 {
            return Ok(Vec::new());
        }
        let start = if shard.task.anchor == EVERY_AGENT { 0 } else { shard.task.anchor };
        let buffers = buffers.clone().moving("iterates", config.bytes(anchors * config.dim));
        bind_pivoting(
            self.binder,
            (Kernel::Anchor, Task { start, count: anchors as u32, ..shard.task }),
            &buffers,
        )
    }
}
