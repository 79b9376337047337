//! The local objectives fᵢ of one shard's agents.

use std::ops::Range;

use super::dense::{self, triangle};
use super::pieces::Pieces;
use super::plan::{Form, Plan};
use super::reader::Reader;
use super::simd::Vector;
use super::slab::{factor_few, few_factor_len, solve_few};
use super::sums::Sums;
use crate::backend::Method;
use crate::problem::Loss;

/// A set of a group's lanes, as bits.
pub(super) type Lanes = u32;

struct Group {
    form: Form,
    /// Where its vectors start, and the depth of the slab with which they do unless they are sums.
    start: usize,
    depth: u32,
    strands: Range<u32>,
}

/// An agent whose rows are not across.
struct Strand {
    agent: usize,
    /// Its own slab, or `None` if it is in pieces.
    slab: Option<Range<usize>>,
}

pub(super) struct Objectives<V> {
    groups: Vec<Group>,
    strands: Vec<Strand>,
    data: Vec<V>,
    /// The room that they need in [`Sums`].
    pub sums_len: usize,
}

/// Where and for whom a group's objectives are evaluated. The other lanes' results mean nothing.
#[derive(Clone, Copy)]
pub(super) struct Point<'a, V: Vector> {
    pub loss: &'a Loss,
    /// Already evaluated at `x`.
    pub pieces: &'a Pieces<V>,
    /// Counted from the shard's first.
    pub group: usize,
    pub x: &'a [V],
    pub awake: Lanes,
}

impl<V: Vector> Objectives<V> {
    pub fn empty() -> Self {
        Self { groups: Vec::new(), strands: Vec::new(), data: Vec::new(), sums_len: 0 }
    }

    /// `shift` gives a group's cᵢ, which only Newton under squares asks for.
    pub fn new(
        zero: V,
        plan: &Plan<'_>,
        loss: &Loss,
        pieces: &Pieces<V>,
        agents: Range<usize>,
        shift: &dyn Fn(usize) -> V,
    ) -> Self {
        let d = plan.rows.dim();
        let mut this = Self { sums_len: d, ..Self::empty() };
        let (mut total, mut widest_rows, mut load_len) = (0, 0, d);
        this.groups.reserve_exact(agents.len().div_ceil(V::LANES));
        for members in plan.groups(agents.clone()) {
            let depth = plan.depth(members.clone());
            let (form, len) = plan.form(members.clone(), depth);
            match form {
                Form::Gram | Form::Factored => {
                    (widest_rows, load_len) =
                        (widest_rows.max(plan.rows_len(members, depth)), d + triangle(d));
                }
                Form::Rows if plan.method == Method::Newton => this.sums_len = d + triangle(d),
                Form::FewRows => this.sums_len = this.sums_len.max(d + few_factor_len(depth)),
                Form::Rows => {}
            }
            this.groups.push(Group { form, start: total, depth: depth as u32, strands: 0..0 });
            total += len;
        }

        this.data.reserve_exact(total + widest_rows);
        let mut reader = Reader::new(plan.rows, loss, plan.rows.slots_of(agents.end - 1).end);
        let (origin, mut sums) = (vec![zero; d], Sums::new(zero, d, load_len));
        for (group, members) in plan.groups(agents).enumerate() {
            this.push_rows(zero, plan, &mut reader, group, members);
            if plan.quadratic {
                this.reduce(
                    Point { loss, pieces, group, x: &origin, awake: Lanes::MAX },
                    shift(group),
                    &mut sums,
                );
            }
        }
        if widest_rows > total / 8 {
            this.data.shrink_to_fit();
        }
        this
    }

    fn push_rows(
        &mut self,
        zero: V,
        plan: &Plan<'_>,
        reader: &mut Reader<'_>,
        at: usize,
        members: Range<usize>,
    ) {
        let group = &mut self.groups[at];
        let first_strand = self.strands.len() as u32;
        reader.push_empty(zero, group.depth as usize, &mut self.data);
        for (lane, agent) in members.enumerate() {
            let (slots, start) = (plan.rows.slots_of(agent), self.data.len());
            if plan.is_long(agent) {
                self.strands.push(Strand { agent, slab: None });
            } else if slots.len() > group.depth as usize {
                reader.push_along(zero, slots, &mut self.data);
                self.strands.push(Strand { agent, slab: Some(start..self.data.len()) });
            } else {
                reader.write_across(slots, lane, &mut self.data[group.start..]);
            }
        }
        group.strands = first_strand..self.strands.len() as u32;
    }

    /// Under squares, works out once what is the same in every round, for the last group pushed.
    fn reduce(&mut self, origin: Point<'_, V>, shift: V, sums: &mut Sums<V>) {
        let d = origin.x.len();
        let Group { form, start, depth, ref strands } = self.groups[origin.group];
        match form {
            Form::Rows => {}
            Form::FewRows => {
                let rows_end = self.data.len();
                self.data.resize(rows_end + few_factor_len(depth as usize), shift);
                let (slab, factor) = self.data[start..].split_at_mut(rows_end - start);
                factor_few(origin.loss, slab, origin.x, shift, factor);
            }
            Form::Gram | Form::Factored => {
                self.sum_rows(origin, d + triangle(d), sums);
                if form == Form::Factored {
                    dense::factor(&mut sums.totals[d..], d, shift);
                }
                self.strands.truncate(strands.start as usize);
                self.data.truncate(start);
                self.data.extend_from_slice(&sums.totals);
            }
        }
    }

    /// Sets the first `len` totals from the group's rows, wherever they lie.
    #[inline(always)]
    fn sum_rows(&self, at: Point<'_, V>, len: usize, sums: &mut Sums<V>) {
        let group = &self.groups[at.group];
        sums.across(at.loss, self.slab(group, at.x.len()), at.x, len);
        for strand in &self.strands[group.strands.start as usize..group.strands.end as usize] {
            let lane = strand.agent % V::LANES;
            match &strand.slab {
                _ if at.awake >> lane & 1 == 0 => {}
                Some(slab) => sums.add_along(at.loss, &self.data[slab.clone()], at.x, lane, len),
                None => at.pieces.add_to(strand.agent, lane, &mut sums.totals[..len]),
            }
        }
    }

    #[inline(always)]
    fn slab(&self, group: &Group, d: usize) -> &[V] {
        &self.data[group.start..][..group.depth as usize * (d + 1)]
    }

    /// ∇fᵢ(xᵢ), unless the group is [`Form::Factored`].
    #[inline(always)]
    pub fn gradient<'s>(&self, at: Point<'_, V>, sums: &'s mut Sums<V>) -> &'s [V] {
        let (group, d) = (&self.groups[at.group], at.x.len());
        if group.form == Form::Gram {
            let (at_origin, gram) = self.data[group.start..].split_at(d);
            dense::symmetric_product(at.x[0], gram, at.x, &mut sums.totals[..d]);
            add(&mut sums.totals, at_origin);
        } else {
            self.sum_rows(at, d, sums);
        }
        &sums.totals[..d]
    }

    /// ∇²fᵢ(xᵢ), packed, unless the group is [`Form::Factored`].
    #[inline(always)]
    pub fn hessian<'s>(&'s self, at: Point<'_, V>, sums: &'s mut Sums<V>) -> &'s [V] {
        let (group, d) = (&self.groups[at.group], at.x.len());
        if group.form == Form::Gram {
            return &self.data[group.start + d..][..triangle(d)];
        }
        self.sum_rows(at, d + triangle(d), sums);
        &sums.totals[d..][..triangle(d)]
    }

    /// Replaces `pull`, which is hᵢ without the gradient, by xᵢ − (∇²fᵢ + cᵢI)⁻¹hᵢ.
    #[inline(always)]
    pub fn newton(&self, at: Point<'_, V>, shift: V, pull: &mut [V], sums: &mut Sums<V>) {
        let (group, d) = (&self.groups[at.group], at.x.len());
        match group.form {
            Form::Factored => {
                // With H = AᵀA + cI, x − H⁻¹(AᵀAx − Aᵀb + pull) = H⁻¹(cx + Aᵀb − pull): no AᵀA is left.
                let (at_origin, factor) = self.data[group.start..].split_at(d);
                for ((pull, &x), &gradient) in pull.iter_mut().zip(at.x).zip(at_origin) {
                    *pull = shift * x - (*pull + gradient);
                }
                return dense::solve(shift, factor, pull);
            }
            Form::FewRows => {
                add(pull, self.gradient(at, sums));
                let slab = self.slab(group, d);
                let (spare, room) = sums.totals.split_at_mut(d);
                let factor = if at.loss.is_quadratic() {
                    &self.data[group.start + slab.len()..]
                } else {
                    factor_few(at.loss, slab, at.x, shift, room);
                    room
                };
                solve_few(slab, factor, shift, pull, spare);
            }
            Form::Rows | Form::Gram => {
                self.sum_rows(at, d + triangle(d), sums);
                let (gradient, hessian) = sums.totals.split_at_mut(d);
                add(pull, gradient);
                dense::factor(hessian, d, shift);
                dense::solve(shift, hessian, pull);
            }
        }
        for (step, &x) in pull.iter_mut().zip(at.x) {
            *step = x - *step;
        }
    }
}

#[inline(always)]
pub(super) fn add<V: Vector>(sum: &mut [V], term: &[V]) {
    for (sum, &term) in sum.iter_mut().zip(term) {
        *sum = *sum + term;
    }
}
