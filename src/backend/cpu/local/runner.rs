//! A loaded job: its shards, and the passes over them.

use std::ops::Range;

use rayon::prelude::*;

use super::dual::{self, Dual};
use super::primal::{self, Primal};
use super::shard::{Rules, Shard};
use crate::Result;
use crate::backend::cpu::arena::Arena;
use crate::backend::cpu::iterates::{self, Iterates, UnitsByRow, narrow, widen};
use crate::backend::cpu::layout::LaneLayout;
use crate::backend::cpu::objective::Source;
use crate::backend::cpu::pieces::Pieces;
use crate::backend::cpu::simd::Vector;
use crate::backend::cpu::sums::sums_len;
use crate::backend::cpu::tasks::{self, PerThread};
use crate::backend::{Halo, Job, Runner, Spread, Sums};
use crate::method::State;
use crate::method::local::LocalRound;
use crate::problem::RowWeights;

pub(in crate::backend::cpu) struct LocalRunner<V: Vector> {
    zero: V,
    rules: Rules,
    units: Option<UnitsByRow>,
    shards: Vec<Shard<V>>,
    pieces: Pieces<V>,
    /// Of the owned agents and the ghosts.
    messages: Iterates<V::Real>,
    /// The boundary agents' messages, as the halo takes them.
    outgoing: Vec<f64>,
    has_exchanged: bool,
    primal_scratch: PerThread<primal::Scratch<V>>,
    dual_scratch: PerThread<dual::Scratch<V>>,
}

impl<V: Vector> LocalRunner<V> {
    pub fn new(zero: V, job: &Job<'_>, local: &LocalRound) -> Self {
        let (record, part, arena) = (local.record, job.part, Arena::default());
        let layout = LaneLayout::new(job, job.round.workload(), V::LANES);
        let mut pieces = Pieces::new(zero, &layout, &arena);
        pieces.read(zero, &layout, job.loss);
        let source = Source { zero, layout, loss: job.loss, pieces: &pieces };
        let cuts = layout.shards(&part.lists.offsets, part.boundary);
        Self {
            zero,
            rules: Rules {
                local: local.clone(),
                record,
                loss: job.loss.clone(),
                part: part.clone(),
                schedule: job.schedule.clone(),
                safe_squared_steps: LocalRound::safe_squared_steps(job.rows, job.loss),
            },
            units: UnitsByRow::of(job),
            shards: tasks::map(cuts, &|agents| Shard::new(&source, &arena, record, agents.clone())),
            pieces,
            messages: Iterates::new(part.ids.len() * record.message_len()),
            outgoing: vec![0.0; part.boundary * record.message_len()],
            has_exchanged: false,
            primal_scratch: PerThread::new(),
            dual_scratch: PerThread::new(),
        }
    }

    /// The agents' steps, and the exchange with other ranks.
    fn primal(&mut self, round: u32, halo: &mut Option<&mut dyn Halo>) -> Result<()> {
        let Self { zero, rules, shards, pieces, messages, primal_scratch: scratch, .. } = self;
        let (record, part, len) = (rules.record, &*rules.part, rules.record.message_len());
        let draws = rules.schedule.round(round, part);
        let weights_of = |agent: usize| {
            let shard = &shards[shards.partition_point(|shard| shard.agents.end <= agent)];
            let private = &shard.private[(agent - shard.agents.start) * record.private_len()..];
            let (revised_in, undelivered) =
                (messages[agent * len + record.revised_in()], private[record.undelivered()]);
            let revises = rules.local.revises(round, revised_in.into(), undelivered.into());
            draws.is_awake(agent).then_some(if revises { RowWeights::Cautious } else { RowWeights::Exact })
        };
        pieces.evaluate(&rules.loss, (messages, len), sums_len(record.dim, true), &weights_of, scratch);

        let pass = Primal { zero: *zero, rules, pieces, round };
        let run = |shards: &mut [Shard<V>], messages: &mut [V::Real]| {
            let span = |shard: &Shard<V>| shard.agents.start * len..shard.agents.end * len;
            let messages = &mut messages[shards.first().map_or(0, |first| span(first).start)..];
            tasks::for_each_with(shards, messages, &span, &|shard, own| {
                pass.run(shard, own, &mut scratch.get())
            });
        };
        let Some(halo) = halo else {
            run(shards, messages);
            return Ok(());
        };

        // The other shards are worked on while the boundary's messages travel.
        let cut = shards.partition_point(|shard| shard.agents.start < part.boundary);
        run(&mut shards[..cut], messages);
        // Ghosts keep their matrices, but have none before the first exchange.
        let is_first = !std::mem::replace(&mut self.has_exchanged, true);
        let sent_len = if is_first || rules.may_revise(round) { len } else { record.dim };
        let outgoing = &mut self.outgoing[..part.boundary * sent_len];
        messages
            .chunks_exact(len)
            .zip(outgoing.chunks_exact_mut(sent_len))
            .for_each(|(own, sent)| widen(own, sent));
        halo.send(outgoing, sent_len)?;
        run(&mut shards[cut..], messages);
        let ghosts = messages[part.owned() * len..].chunks_exact_mut(len);
        halo.receive()?
            .chunks_exact(sent_len)
            .zip(ghosts)
            .for_each(|(received, ghost)| narrow(received, ghost));
        Ok(())
    }

    fn messages_of(&self, agents: Range<usize>) -> std::slice::ChunksExact<'_, V::Real> {
        let len = self.rules.record.message_len();
        self.messages[agents.start * len..agents.end * len].chunks_exact(len)
    }
}

impl<V: Vector> Runner for LocalRunner<V> {
    fn advance(&mut self, rounds: Range<u32>, mut halo: Option<&mut dyn Halo>) -> Result<()> {
        let (zero, d) = (self.zero, self.rules.record.dim);
        self.primal_scratch.provide(|| primal::Scratch::new(zero, d));
        self.dual_scratch.provide(|| dual::Scratch::new(zero, d));
        for round in rounds.clone() {
            self.primal(round, &mut halo)?;
            let pass = Dual::new(zero, &self.rules, &self.messages, round, &rounds);
            tasks::for_each(&mut self.shards, &|shard| pass.run(shard, &mut self.dual_scratch.get()));
        }
        Ok(())
    }

    fn sums(&mut self) -> Result<Sums> {
        let record = self.rules.record;
        let sums = tasks::total(&self.shards, 2 * record.dim, &|shard, sums| {
            let private = shard.private.chunks_exact(record.private_len());
            for (message, private) in self.messages_of(shard.agents.clone()).zip(private) {
                let numbers = message[record.x()].iter().chain(&private[record.multiplier()]);
                sums.iter_mut().zip(numbers).for_each(|(sum, &number)| *sum += number.into());
            }
        });
        Ok(Sums::of_local([&sums[..record.dim], &sums[record.dim..]], self.rules.local.report_step))
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        let sums = tasks::total(&self.shards, 2, &|shard, sums| {
            let mut own = Vec::with_capacity(shard.agents.len() * centre.len());
            self.messages_of(shard.agents.clone())
                .for_each(|message| own.extend_from_slice(&message[..centre.len()]));
            let Spread { working, centred } =
                iterates::spread(self.zero.wide(), &own, centre, self.units.as_ref());
            sums.copy_from_slice(&[working, centred]);
        });
        Ok(Spread { working: sums[0], centred: sums[1] })
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        let record = self.rules.record;
        let mut iterates = vec![0.0; self.rules.part.owned() * record.dim];
        let messages = self.messages.par_chunks_exact(record.message_len());
        messages.zip(iterates.par_chunks_exact_mut(record.dim)).for_each(|(message, x)| widen(message, x));
        Ok(iterates)
    }

    fn export(&mut self) -> Result<State> {
        let record = self.rules.record;
        let mut records = Vec::with_capacity(self.rules.part.owned() * record.len());
        let private = self.shards.iter().flat_map(|shard| shard.private.chunks_exact(record.private_len()));
        for (message, private) in self.messages_of(0..self.rules.part.owned()).zip(private) {
            records.extend(message.iter().chain(private).map(|&number| number.into()));
        }
        Ok(State::Records(records))
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let record = self.rules.record;
        let records = state.records(self.rules.part.owned() * record.len())?.chunks_exact(record.len());
        self.shards.iter_mut().for_each(|shard| shard.factors_are_current = false);
        let private =
            self.shards.iter_mut().flat_map(|shard| shard.private.chunks_exact_mut(record.private_len()));
        for ((numbers, private), message) in
            records.zip(private).zip(self.messages.chunks_exact_mut(record.message_len()))
        {
            narrow(numbers, message);
            narrow(&numbers[record.message_len()..], private);
        }
        self.has_exchanged = false;
        Ok(())
    }

    fn take_inexact_proxes(&mut self) -> u64 {
        self.shards.iter_mut().map(|shard| std::mem::take(&mut shard.inexact_steps)).sum()
    }
}
