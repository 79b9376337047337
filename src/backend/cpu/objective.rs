//! The local objectives fᵢ of one shard's agents.

use std::ops::Range;

use super::arena::{Arena, Buffer};
use super::dense::{self, add, triangle};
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
    /// Its own slab among the group's vectors, or `None` if it is in pieces.
    slab: Option<Range<usize>>,
}

pub(super) struct Objectives<V> {
    groups: Vec<Group>,
    strands: Vec<Strand>,
    data: Buffer<V>,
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

/// What all shards are loaded from.
pub(super) struct Source<'a, V: Vector> {
    pub zero: V,
    pub plan: Plan<'a>,
    pub loss: &'a Loss,
    pub arena: Arena,
    pub pieces: Pieces<V>,
}

impl<'a, V: Vector> Source<'a, V> {
    pub fn new(zero: V, plan: Plan<'a>, loss: &'a Loss) -> Self {
        let arena = Arena::default();
        Self { zero, plan, loss, pieces: Pieces::new(zero, &plan, loss, &arena), arena }
    }
}

impl<V: Vector> Objectives<V> {
    /// `shift` gives a group's cᵢ, which only Newton under squares asks for.
    pub fn new(source: &Source<'_, V>, agents: Range<usize>, shift: &dyn Fn(usize) -> V) -> Self {
        let Source { zero, ref plan, loss, ref arena, ref pieces } = *source;
        let d = plan.rows.dim();
        let mut groups = Vec::with_capacity(agents.len().div_ceil(V::LANES));
        let (mut total, mut sums_len, mut load_len) = (0, d, d);
        for members in plan.groups(agents.clone()) {
            let depth = plan.depth(members.clone());
            let (form, len) = plan.form(members, depth);
            match form {
                Form::Gram | Form::Factored => load_len = len,
                Form::Rows if plan.method == Method::Newton => sums_len = d + triangle(d),
                Form::FewRows => sums_len = sums_len.max(d + few_factor_len(depth)),
                Form::Rows => {}
            }
            groups.push(Group { form, start: total, depth: depth as u32, strands: 0..0 });
            total += len;
        }

        let mut this = Self { groups, strands: Vec::new(), data: arena.filled(zero, total), sums_len };
        let mut reader = Reader::new(plan.rows, loss, plan.rows.slots_of(agents.end - 1).end);
        let (origin, mut sums, mut rows) = (vec![zero; d], Sums::new(zero, d, load_len), Vec::new());
        for (group, members) in plan.groups(agents).enumerate() {
            this.read(source, &mut reader, group, members, &mut rows);
            let origin = Point { loss, pieces, group, x: &origin, awake: Lanes::MAX };
            this.keep(&rows, origin, shift(group), &mut sums);
        }
        this
    }

    /// Reads a group's slabs into `rows`, and notes its strands.
    fn read(
        &mut self,
        source: &Source<'_, V>,
        reader: &mut Reader<'_>,
        at: usize,
        members: Range<usize>,
        rows: &mut Vec<V>,
    ) {
        let (group, first_strand) = (&mut self.groups[at], self.strands.len() as u32);
        rows.clear();
        reader.push_empty(source.zero, group.depth as usize, rows);
        for (lane, agent) in members.enumerate() {
            let (slots, start) = (source.plan.rows.slots_of(agent), rows.len());
            if source.plan.is_long(agent) {
                self.strands.push(Strand { agent, slab: None });
            } else if slots.len() > group.depth as usize {
                reader.push_along(source.zero, slots, rows);
                self.strands.push(Strand { agent, slab: Some(start..rows.len()) });
            } else {
                reader.write_across(slots, lane, rows);
            }
        }
        group.strands = first_strand..self.strands.len() as u32;
    }

    /// Stores the group that was read last in its form.
    fn keep(&mut self, rows: &[V], origin: Point<'_, V>, shift: V, sums: &mut Sums<V>) {
        let d = origin.x.len();
        let Group { form, start, ref strands, .. } = self.groups[origin.group];
        if matches!(form, Form::Gram | Form::Factored) {
            self.sum_rows(rows, origin, d + triangle(d), sums);
            if form == Form::Factored {
                dense::factor(&mut sums.totals[d..], d, shift);
            }
            self.strands.truncate(strands.start as usize);
            self.data[start..][..sums.totals.len()].copy_from_slice(&sums.totals);
        } else {
            let (slab, after) = self.data[start..].split_at_mut(rows.len());
            slab.copy_from_slice(rows);
            if form == Form::FewRows && origin.loss.is_quadratic() {
                factor_few(origin.loss, rows, origin.x, shift, after);
            }
        }
    }

    /// Asks for a group's vectors, if there is such a group. The kernels for rows ask for themselves.
    #[inline(always)]
    pub fn request(&self, zero: V, group: usize) {
        if let [group, rest @ ..] = self.groups.get(group..).unwrap_or_default()
            && group.form != Form::Rows
        {
            let end = rest.first().map_or(self.data.len(), |next| next.start);
            zero.prefetch(self.data[group.start..].as_ptr(), end - group.start);
        }
    }

    /// Sets the first `len` totals from the group's pieces and its slabs, with which `rows` start.
    #[inline(always)]
    fn sum_rows(&self, rows: &[V], at: Point<'_, V>, len: usize, sums: &mut Sums<V>) {
        let group = &self.groups[at.group];
        sums.across(at.loss, &rows[..group.depth as usize * (at.x.len() + 1)], at.x, len);
        for strand in &self.strands[group.strands.start as usize..group.strands.end as usize] {
            let lane = strand.agent % V::LANES;
            match &strand.slab {
                _ if at.awake >> lane & 1 == 0 => {}
                Some(slab) => sums.add_along(at.loss, &rows[slab.clone()], at.x, lane, len),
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
            self.sum_rows(&self.data[group.start..], at, d, sums);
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
        self.sum_rows(&self.data[group.start..], at, d + triangle(d), sums);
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
                self.sum_rows(&self.data[group.start..], at, d + triangle(d), sums);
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
