//! A loaded job: its shards, and the passes over them.

use std::ops::Range;

use rayon::prelude::*;

use super::arena::Arena;
use super::bounds::local_bounds;
use super::iterates::{self, Iterates};
use super::layout::LaneLayout;
use super::objective::Source;
use super::pieces::Pieces;
use super::prox::VectorProx;
use super::roster::Roster;
use super::round::{Pass, Rules, Scratch};
use super::shard::{Change, Field, Shard};
use super::simd::{Real, Vector};
use super::tasks::{self, PerThread};
use crate::backend::{Backend, ChangeOfBasis, Halo, Job, Method, Spread, State, Sums, Transition};
use crate::linalg::triangle;
use crate::problem::prox::Prox;
use crate::{Error, Result};

/// The backend for one type of vector.
pub(super) struct Cpu<V: Vector> {
    zero: V,
    network: Option<Network<V>>,
}

struct Network<V: Vector> {
    zero: V,
    rules: Rules<V::Real>,
    /// Row by row.
    units: Option<Vec<f64>>,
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

impl<V: Vector> Cpu<V> {
    pub fn new(zero: V) -> Self {
        Self { zero, network: None }
    }

    fn network(&mut self) -> Result<&mut Network<V>> {
        self.network.as_mut().ok_or_else(|| Error::invalid("the cpu backend has no job"))
    }
}

impl<V: Vector> Network<V> {
    fn new(zero: V, job: &Job<'_>) -> Self {
        let (d, part) = (job.dim(), job.part);
        let (layout, arena) = (LaneLayout::new(job, V::LANES), Arena::default());
        let cuts = layout.shards(&part.offsets, part.boundary);
        let shards = tasks::map(cuts, &|agents| Shard::new(zero, &layout, &arena, job, agents.clone()));
        let mut network = Self {
            zero,
            rules: Rules::new(job),
            units: None,
            largest_epsilon: 0.0,
            sums_len: shards.iter().map(|shard| shard.objectives.sums_len).fold(d, usize::max),
            shards,
            pieces: Pieces::new(zero, &layout, &arena),
            iterates: Iterates::new(part.ids.len() * d),
            next: Iterates::new(part.ids.len() * d),
            rosters: [(); 2]
                .map(|()| Roster::new(if job.schedule.is_synchronous() { 0 } else { part.ids.len() })),
            outgoing: vec![0.0; part.boundary * d],
            scratch: PerThread::new(),
        };
        network.take_on(job);
        network
    }

    /// Sets all that follows from the job's basis and shifts, in place.
    fn take_on(&mut self, job: &Job<'_>) {
        let (layout, shifts) = (LaneLayout::new(job, V::LANES), job.shifts(local_bounds));
        self.units = job.units.map(|units| units.transpose().data.into());
        self.largest_epsilon = shifts.largest_epsilon;
        self.pieces.read(self.zero, &layout, job.loss);
        let source = Source { zero: self.zero, layout, loss: job.loss, pieces: &self.pieces };
        tasks::for_each(&mut self.shards, &|shard| shard.take_on(&source, job, &shifts));
    }

    fn change_basis(&mut self, change: &ChangeOfBasis) {
        let rounded = |values: &[f64]| values.iter().map(|&value| V::Real::from_f64(value)).collect();
        let change = Change {
            primal: rounded(change.primal.transpose().as_slice()),
            dual: rounded(change.dual.transpose().as_slice()),
            mean_phi: rounded(&change.mean_phi),
        };
        let (zero, method, d) = (self.zero, self.rules.method, self.rules.dim);
        let span = |shard: &Shard<V>| shard.agents.start * d..shard.agents.end * d;
        tasks::for_each_with(&mut self.shards, &mut self.iterates, &span, &|shard, iterates| {
            shard.change_basis(zero, method, &change, iterates);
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
            let len = if rules.method == Method::Newton { d + triangle(d) } else { d };
            pieces.evaluate(&rules.loss, (iterates, d), len, &|agent| draws.is_awake(agent), scratch);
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
                halo.send(outgoing)?;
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
        let mut parts = vec![0.0; self.shards.len() * len];
        let mut work: Vec<_> = self.shards.iter().zip(parts.chunks_exact_mut(len)).collect();
        tasks::for_each(&mut work, &|(shard, sums)| {
            // A copy, since neighbouring parts share cache lines.
            let mut own = sums.to_vec();
            add(shard, &iterates[shard.agents.start * d..shard.agents.end * d], &mut own);
            sums.copy_from_slice(&own);
        });
        (0..len).map(|k| parts[k..].iter().step_by(len).sum()).collect()
    }

    /// The numbers of a field for each holder.
    fn width(&self, field: Field) -> usize {
        if matches!(field, Field::Memory) { self.rules.method.memory(self.rules.dim) } else { self.rules.dim }
    }

    fn len(&self, field: Field) -> usize {
        self.shards.iter().map(|shard| shard.holders(field).len()).sum::<usize>() * self.width(field)
    }

    fn export(&mut self, field: Field) -> Vec<f64> {
        let (method, d, width) = (self.rules.method, self.rules.dim, self.width(field));
        let mut values = vec![0.0; self.len(field)];
        let span = |shard: &Shard<V>| shard.holders(field).start * width..shard.holders(field).end * width;
        tasks::for_each_with(&mut self.shards, &mut values, &span, &|shard, out| {
            shard.export(field, method, d, out)
        });
        values
    }

    fn import(&mut self, field: Field, values: &[f64]) {
        let (method, d, width) = (self.rules.method, self.rules.dim, self.width(field));
        let first = self.shards.first().map_or(0, |shard| shard.holders(field).start);
        tasks::for_each(&mut self.shards, &|shard| {
            shard.import(field, method, d, &values[(shard.holders(field).start - first) * width..]);
        });
    }
}

impl<V: Vector> Backend for Cpu<V> {
    fn load(&mut self, job: &Job<'_>) -> Result<()> {
        self.network = None;
        if job.method.is_baseline() {
            return Err(Error::invalid(format!("{} is a baseline, not a round of DRUID", job.method)));
        }
        self.network = Some(Network::new(self.zero, job));
        Ok(())
    }

    fn revise(&mut self, job: &Job<'_>, transition: &Transition) -> Result<()> {
        let Transition::Continue(change) = transition else { return self.load(job) };
        let network = self.network()?;
        if let Some(change) = change {
            network.change_basis(change);
        }
        network.rules = Rules::new(job);
        network.take_on(job);
        Ok(())
    }

    fn set_prox(&mut self, prox: &Prox) -> Result<()> {
        self.network()?.rules.prox = VectorProx::new(prox);
        Ok(())
    }

    fn advance(&mut self, rounds: Range<u32>, mut halo: Option<&mut dyn Halo>) -> Result<()> {
        let network = self.network()?;
        network.scratch.provide(|| Scratch::new(network.zero, &network.rules, network.sums_len));
        let mut unsettled = None;
        for round in rounds {
            network.pass(unsettled.replace(round), Some(round), &mut halo)?;
        }
        if unsettled.is_some() { network.pass(unsettled, None, &mut halo) } else { Ok(()) }
    }

    fn sums(&mut self) -> Result<Sums> {
        let network = self.network()?;
        let d = network.rules.dim;
        let sums = network.total(3 * d, &|shard, iterates, sums| {
            for x in iterates.chunks_exact(d) {
                sums.iter_mut().zip(x).for_each(|(sum, &x)| *sum += x.into());
            }
            shard.add_anchors(&mut sums[d..]);
        });
        Ok(Sums { x: sums[..d].to_vec(), theta: sums[d..2 * d].to_vec(), lambda: sums[2 * d..].to_vec() })
    }

    fn phi_sum(&mut self) -> Result<Vec<f64>> {
        let network = self.network()?;
        let method = network.rules.method;
        Ok(network.total(network.rules.dim, &|shard, _, sums| shard.add_phi(method, sums)))
    }

    fn largest_epsilon(&mut self) -> Result<f64> {
        Ok(self.network()?.largest_epsilon)
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        let network = &*self.network()?;
        let (zero, units) = (network.zero.wide(), network.units.as_deref());
        let sums = network.total(2, &|_, iterates, sums| {
            let Spread { working, file } = iterates::spread(zero, iterates, centre, units);
            sums.copy_from_slice(&[working, file]);
        });
        Ok(Spread { working: sums[0], file: sums[1] })
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        let network = self.network()?;
        // The second buffer means nothing between passes. Giving its pages back makes room for the copy.
        const WORTH_FREEING: usize = 16 << 20;
        if size_of_val(&network.next[..]) >= WORTH_FREEING {
            network.next = Iterates::new(network.rules.part.ids.len() * network.rules.dim);
        }
        Ok(network.iterates[..network.len(Field::Phi)].par_iter().map(|&x| x.into()).collect())
    }

    fn export(&mut self) -> Result<State> {
        let x = self.iterates()?;
        let network = self.network()?;
        let [phi, gap, theta, lambda, memory] =
            [Field::Phi, Field::Gap, Field::Theta, Field::Lambda, Field::Memory]
                .map(|field| network.export(field));
        Ok(State { x, phi, gap, theta, lambda, memory })
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let network = self.network()?;
        let mut fields = vec![
            (Field::Phi, &state.phi),
            (Field::Gap, &state.gap),
            (Field::Theta, &state.theta),
            (Field::Lambda, &state.lambda),
        ];
        fields.extend((!state.memory.is_empty()).then_some((Field::Memory, &state.memory)));
        if state.x.len() != state.phi.len()
            || fields.iter().any(|(field, all)| all.len() != network.len(*field))
        {
            return Err(Error::invalid("the state belongs to a job of another size"));
        }
        narrow(&state.x, &mut network.iterates);
        fields.into_iter().for_each(|(field, values)| network.import(field, values));
        Ok(())
    }
}

fn widen<T: Real>(from: &[T], to: &mut [f64]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = from.into());
}

fn narrow<T: Real>(from: &[f64], to: &mut [T]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = T::from_f64(from));
}
