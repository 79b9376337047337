//! A loaded program: its shards, and the passes over them.

use std::ops::Range;

use super::minibatch::SampledRows;
use super::pass::{Rules, Scratch, SegmentInRound, Sweep};
use super::shard::{Shard, ShardRows, group_len};
use crate::Result;
use crate::backend::cpu::arena::Arena;
use crate::backend::cpu::gather::stays_in_cache;
use crate::backend::cpu::iterates::{self, Iterates, UnitsByRow, narrow, widen};
use crate::backend::cpu::layout::LaneLayout;
use crate::backend::cpu::objective::{Objectives, Source};
use crate::backend::cpu::pieces::Pieces;
use crate::backend::cpu::simd::{Real, Vector};
use crate::backend::cpu::sparse::{SparseJob, SparseObjectives};
use crate::backend::cpu::sums::sums_len;
use crate::backend::cpu::tasks::{self, PerThread};
use crate::backend::{Halo, Job, Runner, Spread, Sums};
use crate::method::program::{Boundary, CoefficientValues, Cuts, Pass, ProgramRound};
use crate::method::{State, Workload};
use crate::network::EdgeWeights;
use crate::problem::RowWeights;

pub(in crate::backend::cpu) struct ProgramRunner<V: Vector> {
    zero: V,
    rules: Rules<V::Real>,
    units: Option<UnitsByRow>,
    shards: Vec<Shard<V>>,
    pieces: Pieces<V>,
    /// A pass reads the messages of the last exchange from the first, and writes to the second.
    inbox: Iterates<V::Real>,
    outbox: Iterates<V::Real>,
    /// The boundary agents' messages, as the halo takes them.
    for_other_ranks: Vec<f64>,
    /// Those of the previous round and of this one.
    coefficients: [CoefficientValues; 2],
    scratch: PerThread<Scratch<V>>,
}

impl<V: Vector> ProgramRunner<V> {
    pub fn new(zero: V, job: &Job<'_>, round: &ProgramRound) -> Self {
        let (d, part, arena) = (job.dim(), job.part, Arena::default());
        let layout = LaneLayout::new(job, Workload::Program(round.size), V::LANES);
        let mut pieces = if round.size.batch.is_some() || V::IS_SINGLE {
            Pieces::none()
        } else {
            Pieces::new(zero, &layout, &arena)
        };
        pieces.read(zero, &layout, job.loss);
        let segments =
            round.program.segments(Cuts { before_rows: pieces.has_rows(), ..Cuts::NONE }, layout.quadratic);
        let size = segments.size;

        let source = Source { zero, layout, loss: job.loss, pieces: &pieces };
        let sparse = V::IS_SINGLE.then(|| SparseJob::new(job));
        let shards = tasks::map(layout.shards(&part.lists.offsets, part.boundary), &|agents| {
            let rows = if let Some(sparse) = &sparse {
                ShardRows::Sparse(SparseObjectives::read(sparse, agents.clone()), size.batch)
            } else if let Some(batch) = size.batch {
                ShardRows::Sampled(SampledRows::read(job.rows, job.loss, &arena, agents.clone()), batch)
            } else {
                let mut objectives = Objectives::new(zero, &layout, &arena, agents.clone());
                objectives.read(&source, agents.clone(), &|_| zero);
                ShardRows::Whole(objectives)
            };
            let group_len = group_len(size, d, V::IS_SINGLE);
            let groups = arena.filled(zero, agents.len().div_ceil(V::LANES) * group_len);
            let mut shard = Shard { agents: agents.clone(), rows, groups, group_len };
            let own = round.of_agents(&segments.agent_coefficients, part, agents.clone());
            for (place, own) in own.chunks(size.agent_coefficients.max(1)).enumerate() {
                shard.write(place, size.stored_vectors * d, own);
            }
            shard
        });
        let mut metropolis = Vec::new();
        if segments.uses(EdgeWeights::Metropolis) {
            metropolis.reserve_exact(part.lists.neighbours.len());
            for agent in 0..part.owned() {
                metropolis.extend(
                    round.weights_around(EdgeWeights::Metropolis, part, agent).map(V::Real::from_f64),
                );
            }
        }
        let message_len = size.messages.widest.max(1) * d;
        let mut runner = Self {
            zero,
            rules: Rules {
                dim: d,
                loss: job.loss.clone(),
                part: part.clone(),
                schedule: job.schedule.clone(),
                round: round.clone(),
                segments,
                metropolis,
                is_cached: stays_in_cache::<V::Real>(job),
            },
            units: UnitsByRow::of(job),
            shards,
            pieces,
            inbox: Iterates::new(part.ids.len() * message_len),
            outbox: Iterates::new(part.ids.len() * message_len),
            for_other_ranks: vec![0.0; part.boundary * message_len],
            coefficients: [(); 2].map(|()| round.coefficients.clone()),
            scratch: PerThread::new(),
        };
        runner.set_up();
        runner
    }

    fn set_up(&mut self) {
        let Self { zero, rules, shards, pieces, outbox, scratch, .. } = self;
        let Some(segment) = &rules.segments.setup else { return };
        scratch.provide(|| Scratch::new(*zero, rules));
        // The outbox is all zeros, as the iterates are.
        pieces.evaluate(&rules.loss, (outbox, rules.dim), rules.dim, &|_| Some(RowWeights::Exact), scratch);
        let (coefficients, draws) = (&rules.round.coefficients, rules.schedule.round(0, &rules.part));
        let in_round = SegmentInRound { segment, boundary_before: None, coefficients, draws };
        let sweep = Sweep { zero: *zero, rules, pieces, inbox: &[], segments_to_run: [None, Some(in_round)] };
        tasks::for_each(shards, &|shard| sweep.run(shard, &mut [], &mut scratch.get()));
    }

    fn run(&mut self, pass: Pass, halo: &mut Option<&mut dyn Halo>) -> Result<()> {
        let Self { zero, rules, shards, pieces, inbox, outbox, coefficients, scratch, .. } = self;
        let (d, part, segments) = (rules.dim, &*rules.part, &rules.segments);
        coefficients[0].set_round(pass.round.saturating_sub(1));
        coefficients[1].set_round(pass.round);
        let in_round = |at: usize, round: u32, coefficients| SegmentInRound {
            segment: &segments.round[at],
            boundary_before: segments.boundary_before(at),
            coefficients,
            draws: rules.schedule.round(round, part),
        };
        let closing = pass
            .closes_previous
            .then(|| in_round(segments.round.len() - 1, pass.round - 1, &coefficients[0]));
        let segments_to_run = [closing, pass.segment.map(|at| in_round(at, pass.round, &coefficients[1]))];
        let boundary = pass.segment.map_or(&Boundary::Pause, |at| &segments.round[at].boundary);

        let (sweep, len) =
            (Sweep { zero: *zero, rules, pieces, inbox, segments_to_run }, boundary.outgoing().len() * d);
        let run = |shards: &mut [Shard<V>], outbox: &mut [V::Real]| {
            let span = |shard: &Shard<V>| shard.agents.start * len..shard.agents.end * len;
            let outbox = &mut outbox[shards.first().map_or(0, |first| span(first).start)..];
            tasks::for_each_with(shards, outbox, &span, &|shard, outgoing| {
                sweep.run(shard, outgoing, &mut scratch.get())
            });
        };
        match (halo, boundary) {
            (Some(halo), Boundary::Exchange { .. }) => {
                // The other shards are worked on while the boundary's messages travel.
                let cut = shards.partition_point(|shard| shard.agents.start < part.boundary);
                run(&mut shards[..cut], outbox);
                let sent = &mut self.for_other_ranks[..part.boundary * len];
                widen(outbox, sent);
                halo.send(sent, len)?;
                run(&mut shards[cut..], outbox);
                narrow(halo.receive()?, &mut outbox[part.owned() * len..]);
            }
            _ => run(shards, outbox),
        }
        match *boundary {
            Boundary::Exchange { .. } => std::mem::swap(inbox, outbox),
            Boundary::Rows { with_hessian, .. } => {
                pieces.evaluate(
                    &rules.loss,
                    (outbox, d),
                    sums_len(d, with_hessian),
                    &|_| Some(RowWeights::Exact),
                    scratch,
                );
            }
            Boundary::WholeVector { .. } | Boundary::Pause => {}
        }
        Ok(())
    }

    /// The numbers of these state vectors.
    fn numbers(&self, vectors: Range<usize>) -> Range<usize> {
        vectors.start * self.rules.dim..vectors.end * self.rules.dim
    }

    /// The first `count` state vectors of one agent after another.
    fn read(&mut self, count: usize) -> Vec<f64> {
        let (numbers, len) = (self.numbers(0..count), count * self.rules.dim);
        let mut values = vec![0.0; self.rules.part.owned() * len];
        let span = |shard: &Shard<V>| shard.agents.start * len..shard.agents.end * len;
        tasks::for_each_with(&mut self.shards, &mut values, &span, &|shard, out| {
            widen(&shard.read(numbers.clone()), out)
        });
        values
    }
}

impl<V: Vector> Runner for ProgramRunner<V> {
    fn advance(&mut self, rounds: Range<u32>, mut halo: Option<&mut dyn Halo>) -> Result<()> {
        self.rules.round.check_rounds(rounds.clone(), &mut self.coefficients[0])?;
        self.scratch.provide(|| Scratch::new(self.zero, &self.rules));
        self.rules.segments.passes(rounds).try_for_each(|pass| self.run(pass, &mut halo))
    }

    fn sums(&mut self) -> Result<Sums> {
        let d = self.rules.dim;
        let summed = [0, self.rules.round.prox_input()].map(|k| self.numbers(k..k + 1));
        let mut x = tasks::total(&self.shards, 2 * d, &|shard, sums| {
            for (numbers, sums) in summed.iter().zip(sums.chunks_exact_mut(d)) {
                for vector in shard.read(numbers.clone()).chunks_exact(d) {
                    sums.iter_mut().zip(vector).for_each(|(sum, &entry)| *sum += entry.into());
                }
            }
        });
        Ok(Sums { prox_input: x.split_off(d), x })
    }

    fn take_inexact_solves(&mut self) -> u64 {
        let of_shard = |shard: &mut Shard<V>| match &mut shard.rows {
            ShardRows::Sparse(objectives, _) => std::mem::take(&mut objectives.inexact_solves),
            _ => 0,
        };
        self.shards.iter_mut().map(of_shard).sum()
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        let (zero, units, x) = (self.zero.wide(), self.units.as_ref(), self.numbers(0..1));
        let sums = tasks::total(&self.shards, 2, &|shard, sums| {
            let Spread { working, centred } = iterates::spread(zero, &shard.read(x.clone()), centre, units);
            sums.copy_from_slice(&[working, centred]);
        });
        Ok(Spread { working: sums[0], centred: sums[1] })
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        Ok(self.read(1))
    }

    fn export(&mut self) -> Result<State> {
        Ok(State::Records(self.read(self.rules.segments.size.state_vectors)))
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let len = self.rules.segments.size.state_vectors * self.rules.dim;
        let records = state.records(self.rules.part.owned() * len)?;
        tasks::for_each(&mut self.shards, &|shard| {
            let own = records[shard.agents.start * len..shard.agents.end * len].chunks_exact(len);
            own.enumerate().for_each(|(place, record)| shard.write(place, 0, record));
        });
        Ok(())
    }
}
