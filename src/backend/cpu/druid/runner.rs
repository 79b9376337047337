//! A loaded job: its shards, and the passes over them.

use std::ops::Range;

use rayon::prelude::*;

use super::prox::VectorProx;
use super::round::{Pass, Rules, Scratch};
use super::shard::{Change, Field, Shard};
use crate::Result;
use crate::backend::cpu::arena::Arena;
use crate::backend::cpu::bounds::local_bounds;
use crate::backend::cpu::iterates::{self, Iterates, UnitsByRow, narrow, widen};
use crate::backend::cpu::layout::LaneLayout;
use crate::backend::cpu::objective::Source;
use crate::backend::cpu::pieces::Pieces;
use crate::backend::cpu::roster::Roster;
use crate::backend::cpu::simd::{Real, Vector};
use crate::backend::cpu::sparse::{SparseJob, SparseObjectives};
use crate::backend::cpu::sums::sums_len;
use crate::backend::cpu::tasks::{self, PerThread};
use crate::backend::{Halo, Job, Runner, Spread, Sums, Transition};
use crate::method::druid::{ChangeOfBasis, DruidRound, DruidState, LinearMap, Update};
use crate::method::{Round, State, Workload};
use crate::problem::RowWeights;
use crate::problem::prox::Prox;

pub(in crate::backend::cpu) struct DruidRunner<V: Vector> {
    zero: V,
    rules: Rules<V::Real>,
    units: Option<UnitsByRow>,
    largest_epsilon: f64,
    shards: Vec<Shard<V>>,
    pieces: Pieces<V>,
    /// A pass reads the first and writes the second.
    iterates: Iterates<V::Real>,
    next: Iterates<V::Real>,
    rosters: [Roster; 2],
    /// The boundary agents' iterates, as the halo takes them.
    outgoing: Vec<f64>,
    scratch: PerThread<Scratch<V>>,
    sums_len: usize,
}

/// Adds to some sums for a shard and its iterates.
type AddShard<'a, V> = dyn Fn(&Shard<V>, &[<V as Vector>::Real], &mut [f64]) + Sync + 'a;

impl<V: Vector> DruidRunner<V> {
    pub fn new(zero: V, job: &Job<'_>, druid: &DruidRound) -> Self {
        let (d, part) = (job.dim(), job.part);
        let (layout, arena) =
            (LaneLayout::new(job, Workload::Druid(druid.update), V::LANES), Arena::default());
        let cuts = layout.shards(&part.lists.offsets, part.boundary);
        let shards = tasks::map(cuts, &|agents| Shard::new(zero, &layout, &arena, druid, agents.clone()));
        let mut runner = Self {
            zero,
            rules: Rules::new(job, druid),
            units: None,
            largest_epsilon: 0.0,
            sums_len: shards.iter().map(|shard| shard.objectives.sums_len).fold(d, usize::max),
            shards,
            pieces: if V::IS_SINGLE { Pieces::none() } else { Pieces::new(zero, &layout, &arena) },
            iterates: Iterates::new(part.ids.len() * d),
            next: Iterates::new(part.ids.len() * d),
            rosters: [(); 2]
                .map(|()| Roster::new(if job.schedule.is_synchronous() { 0 } else { part.ids.len() })),
            outgoing: vec![0.0; part.boundary * d],
            scratch: PerThread::new(),
        };
        runner.take_on(job, druid);
        runner
    }

    /// Sets all that follows from the job's basis and shifts, in place.
    fn take_on(&mut self, job: &Job<'_>, druid: &DruidRound) {
        let (layout, shifts) = (
            LaneLayout::new(job, Workload::Druid(druid.update), V::LANES),
            druid.shifts((job.rows, job.loss, job.part), local_bounds),
        );
        self.units = UnitsByRow::of(job);
        self.largest_epsilon = shifts.largest_epsilon;
        if V::IS_SINGLE {
            let sparse = SparseJob::new(job);
            tasks::for_each(&mut self.shards, &|shard| {
                shard.sparse = Some(SparseObjectives::read(&sparse, shard.agents.clone()))
            });
        } else {
            self.pieces.read(self.zero, &layout, job.loss);
        }
        let source = Source { zero: self.zero, layout, loss: job.loss, pieces: &self.pieces };
        tasks::for_each(&mut self.shards, &|shard| shard.take_on(&source, job, druid.update, &shifts));
    }

    fn change_basis(&mut self, change: &ChangeOfBasis) {
        let rounded = |values: &[f64]| values.iter().map(|&value| V::Real::from_f64(value)).collect();
        let by_rows = |map: &LinearMap| match map {
            LinearMap::Matrix(matrix) => rounded(matrix.transpose().as_slice()),
            LinearMap::Diagonal(factors) => rounded(factors.as_slice()),
        };
        let change = Change {
            is_diagonal: matches!(change.primal, LinearMap::Diagonal(_)),
            primal: by_rows(&change.primal),
            dual: by_rows(&change.dual),
            mean_phi: rounded(&change.mean_phi),
        };
        let (zero, update, d) = (self.zero, self.rules.update, self.rules.dim);
        let span = |shard: &Shard<V>| shard.agents.start * d..shard.agents.end * d;
        tasks::for_each_with(&mut self.shards, &mut self.iterates, &span, &|shard, iterates| {
            shard.change_basis(zero, update, &change, iterates);
        });
    }

    /// The dual step of one round and the primal step of the next.
    fn pass(
        &mut self,
        dual: Option<u32>,
        primal: Option<u32>,
        halo: &mut Option<&mut dyn Halo>,
    ) -> Result<()> {
        let Self { zero, rules, shards, pieces, iterates, next, rosters, outgoing, scratch, .. } = self;
        let (d, part) = (rules.dim, &*rules.part);
        let [dual, primal] = [dual, primal].map(|round| round.map(|round| rules.schedule.round(round, part)));
        if let Some(draws) = primal {
            let len = sums_len(d, rules.update == Update::Newton);
            let weights = |agent: usize| draws.is_awake(agent).then_some(RowWeights::Exact);
            if !V::IS_SINGLE {
                pieces.evaluate(&rules.loss, (iterates, d), len, &weights, scratch);
            }
            if !rules.schedule.all_awake() {
                for ghost in part.owned()..part.ids.len() {
                    rosters[1].draw(draws, ghost);
                }
            }
        }
        let pass = Pass { zero: *zero, rules, pieces, iterates, dual, primal, rosters };
        let run = |shards: &mut [Shard<V>], next: &mut [V::Real]| {
            let span = |shard: &Shard<V>| shard.agents.start * d..shard.agents.end * d;
            let next = &mut next[shards.first().map_or(0, |first| span(first).start)..];
            tasks::for_each_with(shards, next, &span, &|shard, next| {
                pass.run(shard, next, &mut scratch.get())
            });
        };
        match halo {
            Some(halo) if primal.is_some() => {
                let cut = shards.partition_point(|shard| shard.agents.start < part.boundary);
                run(&mut shards[..cut], next);
                widen(next, outgoing);
                halo.send(outgoing, d)?;
                run(&mut shards[cut..], next);
                narrow(halo.receive()?, &mut next[part.owned() * d..]);
            }
            _ => run(shards, next),
        }
        if primal.is_some() {
            std::mem::swap(iterates, next);
            rosters.swap(0, 1);
        }
        Ok(())
    }

    /// Adds up `len` numbers over the shards, in their order.
    fn total(&self, len: usize, add: &AddShard<'_, V>) -> Vec<f64> {
        let (d, iterates) = (self.rules.dim, &self.iterates);
        tasks::total(&self.shards, len, &|shard, sums| {
            add(shard, &iterates[shard.agents.start * d..shard.agents.end * d], sums)
        })
    }

    /// The numbers of a field for each holder.
    fn width(&self, field: Field) -> usize {
        if matches!(field, Field::Memory) { self.rules.update.memory(self.rules.dim) } else { self.rules.dim }
    }

    fn len(&self, field: Field) -> usize {
        self.shards.iter().map(|shard| shard.holders(field).len()).sum::<usize>() * self.width(field)
    }

    fn export_field(&mut self, field: Field) -> Vec<f64> {
        let (update, d, width) = (self.rules.update, self.rules.dim, self.width(field));
        let mut values = vec![0.0; self.len(field)];
        let span = |shard: &Shard<V>| shard.holders(field).start * width..shard.holders(field).end * width;
        tasks::for_each_with(&mut self.shards, &mut values, &span, &|shard, out| {
            shard.export(field, update, d, out)
        });
        values
    }

    fn import_field(&mut self, field: Field, values: &[f64]) {
        let (update, d, width) = (self.rules.update, self.rules.dim, self.width(field));
        let first = self.shards.first().map_or(0, |shard| shard.holders(field).start);
        tasks::for_each(&mut self.shards, &|shard| {
            shard.import(field, update, d, &values[(shard.holders(field).start - first) * width..]);
        });
    }
}

impl<V: Vector> Runner for DruidRunner<V> {
    fn revise(&mut self, job: &Job<'_>, transition: &Transition) -> Result<bool> {
        let (Round::Druid(druid), Transition::Continue(change)) = (job.round, transition) else {
            return Ok(false);
        };
        if let Some(change) = change {
            self.change_basis(change);
        }
        self.rules = Rules::new(job, druid);
        self.take_on(job, druid);
        Ok(true)
    }

    fn set_prox(&mut self, prox: &Prox) -> Result<()> {
        self.rules.prox = VectorProx::new(prox);
        Ok(())
    }

    fn advance(&mut self, rounds: Range<u32>, mut halo: Option<&mut dyn Halo>) -> Result<()> {
        self.scratch.provide(|| Scratch::new(self.zero, &self.rules, self.sums_len));
        let mut unsettled = None;
        for round in rounds {
            self.pass(unsettled.replace(round), Some(round), &mut halo)?;
        }
        if unsettled.is_some() { self.pass(unsettled, None, &mut halo) } else { Ok(()) }
    }

    fn sums(&mut self) -> Result<Sums> {
        let d = self.rules.dim;
        let sums = self.total(3 * d, &|shard, iterates, sums| {
            for x in iterates.chunks_exact(d) {
                sums.iter_mut().zip(x).for_each(|(sum, &x)| *sum += x.into());
            }
            shard.add_anchors(&mut sums[d..]);
        });
        Ok(Sums::of_druid([&sums[..d], &sums[d..2 * d], &sums[2 * d..]], self.rules.mu_theta))
    }

    fn phi_sum(&mut self) -> Result<Vec<f64>> {
        let update = self.rules.update;
        Ok(self.total(self.rules.dim, &|shard, _, sums| shard.add_phi(update, sums)))
    }

    fn largest_epsilon(&mut self) -> Result<f64> {
        Ok(self.largest_epsilon)
    }

    fn take_inexact_solves(&mut self) -> u64 {
        let sparse = self.shards.iter_mut().filter_map(|shard| shard.sparse.as_mut());
        sparse.map(|objectives| std::mem::take(&mut objectives.inexact_solves)).sum()
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        let (zero, units) = (self.zero.wide(), self.units.as_ref());
        let sums = self.total(2, &|_, iterates, sums| {
            let Spread { working, centred } = iterates::spread(zero, iterates, centre, units);
            sums.copy_from_slice(&[working, centred]);
        });
        Ok(Spread { working: sums[0], centred: sums[1] })
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        // The second buffer means nothing between passes. Giving its pages back makes room for the copy.
        const WORTH_FREEING: usize = 16 << 20;
        if size_of_val(&self.next[..]) >= WORTH_FREEING {
            self.next = Iterates::new(self.rules.part.ids.len() * self.rules.dim);
        }
        Ok(self.iterates[..self.len(Field::Phi)].par_iter().map(|&x| x.into()).collect())
    }

    fn export(&mut self) -> Result<State> {
        let x = self.iterates()?;
        let [phi, gap, theta, lambda, memory] =
            [Field::Phi, Field::Gap, Field::Theta, Field::Lambda, Field::Memory]
                .map(|field| self.export_field(field));
        Ok(State::Druid(DruidState { x, phi, gap, theta, lambda, memory }))
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let state = state.of_druid()?;
        let mut fields = vec![
            (Field::Phi, &state.phi),
            (Field::Gap, &state.gap),
            (Field::Theta, &state.theta),
            (Field::Lambda, &state.lambda),
        ];
        fields.extend((!state.memory.is_empty()).then_some((Field::Memory, &state.memory)));
        if state.x.len() != state.phi.len() || fields.iter().any(|(field, all)| all.len() != self.len(*field))
        {
            return Err(State::misfit());
        }
        narrow(&state.x, &mut self.iterates);
        fields.into_iter().for_each(|(field, values)| self.import_field(field, values));
        Ok(())
    }
}
