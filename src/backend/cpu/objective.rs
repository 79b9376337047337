//! The local objectives fᵢ of one shard's agents.

use std::ops::Range;

use super::arena::{Arena, Buffer};
use super::dense::{self, add};
use super::few_rows::{factor_few, few_factor_len, solve_few};
use super::layout::{Form, LaneLayout};
use super::pieces::{Pieces, slab_len};
use super::reader::{Deal, Reader};
use super::rough_hessian::is_good_enough;
use super::simd::Vector;
use super::sums::Sums;
use crate::linalg::triangle;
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
    /// The room that reducing their rows needs there.
    reduction_len: usize,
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
    pub layout: LaneLayout<'a>,
    pub loss: &'a Loss,
    /// Already read.
    pub pieces: &'a Pieces<V>,
}

impl<V: Vector> Objectives<V> {
    /// Room for these agents' objectives, which have yet to be [read](Self::read).
    pub fn new(zero: V, layout: &LaneLayout<'_>, arena: &Arena, agents: Range<usize>) -> Self {
        let d = layout.rows.dim();
        let mut groups = Vec::with_capacity(agents.len().div_ceil(V::LANES));
        let (mut total, mut sums_len, mut reduction_len) = (0, d, d);
        for members in layout.groups(agents) {
            let depth = layout.depth(members.clone());
            let (form, len) = layout.form(members, depth);
            match form {
                Form::Gram | Form::Factored => reduction_len = len,
                Form::Rows if layout.for_newton => sums_len = d + triangle(d),
                Form::FewRows => sums_len = sums_len.max(d + few_factor_len(depth)),
                Form::Rows => {}
            }
            groups.push(Group { form, start: total, depth: depth as u32, strands: 0..0 });
            total += len;
        }
        Self { groups, strands: Vec::new(), data: arena.filled(zero, total), sums_len, reduction_len }
    }

    /// Reads the rows in the basis that `source` has now, and brings each group into its form.
    /// `shift` gives a group's cᵢ, which only Newton under squares asks for.
    pub fn read(&mut self, source: &Source<'_, V>, agents: Range<usize>, shift: &dyn Fn(usize) -> V) {
        let Source { zero, ref layout, loss, pieces } = *source;
        let d = layout.rows.dim();
        let mut reader = Reader::new(zero.wide(), layout.rows, loss);
        let (origin, mut sums, mut rows) =
            (vec![zero; d], Sums::new(zero, d, self.reduction_len), Vec::new());
        self.strands.clear();
        for (index, members) in layout.groups(agents).enumerate() {
            let group = &mut self.groups[index];
            let (form, start, first_strand) = (group.form, group.start, self.strands.len());
            let len = layout.rows_len(members.clone(), group.depth as usize);
            let is_reduced = matches!(form, Form::Gram | Form::Factored);
            rows.resize(if is_reduced { len } else { 0 }, zero);
            let slabs = if is_reduced { &mut rows[..] } else { &mut self.data[start..][..len] };
            read_slabs(&mut reader, layout, members, group.depth as usize, slabs, &mut self.strands);
            group.strands = first_strand as u32..self.strands.len() as u32;

            if is_reduced {
                let at = Point { loss, pieces, group: index, x: &origin, awake: Lanes::MAX };
                self.sum_rows(&rows, at, d + triangle(d), &mut sums);
                if form == Form::Factored {
                    dense::factor(&mut sums.totals[d..], d, shift(index));
                }
                self.strands.truncate(first_strand);
                self.data[start..][..sums.totals.len()].copy_from_slice(&sums.totals);
            } else if form == Form::FewRows && loss.is_quadratic() {
                let (slab, factor) = self.data[start..].split_at_mut(len);
                factor_few(loss, slab, &origin, shift(index), factor);
            }
        }
    }

    /// Asks for one `half` of a group's vectors, if there is such a group: the memory would drop some of
    /// so many requests at once. The kernels for rows ask for themselves.
    #[inline(always)]
    pub fn request(&self, zero: V, group: usize, half: usize) {
        if let [group, rest @ ..] = self.groups.get(group..).unwrap_or_default()
            && group.form != Form::Rows
        {
            let len = (rest.first().map_or(self.data.len(), |next| next.start) - group.start).div_ceil(2);
            zero.prefetch(self.data.as_ptr().wrapping_add(group.start + half * len), len);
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

    /// The rows that lie across a group's lanes. The loss must not be squares, whose rows may be gone.
    #[inline(always)]
    pub fn slab_across(&self, at: Point<'_, V>) -> &[V] {
        self.slab(&self.groups[at.group], at.x.len())
    }

    /// The slabs with all the group's other rows, each with its agent's lane.
    pub fn slabs_along<'s>(&'s self, at: Point<'s, V>) -> impl Iterator<Item = (usize, &'s [V])> {
        let group = &self.groups[at.group];
        self.strands[group.strands.start as usize..group.strands.end as usize].iter().flat_map(
            move |strand| {
                let own = strand.slab.clone().map(|slab| &self.data[group.start..][slab]);
                own.into_iter()
                    .chain(at.pieces.slabs_of(strand.agent))
                    .map(|slab| (strand.agent % V::LANES, slab))
            },
        )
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

    /// ∇fᵢ(xᵢ), and ∇²fᵢ(xᵢ) packed, unless the group is [`Form::Factored`].
    #[inline(always)]
    pub fn gradient_and_hessian<'s>(&'s self, at: Point<'_, V>, sums: &'s mut Sums<V>) -> (&'s [V], &'s [V]) {
        let (group, d) = (&self.groups[at.group], at.x.len());
        if group.form == Form::Gram {
            return (self.gradient(at, sums), &self.data[group.start + d..][..triangle(d)]);
        }
        self.sum_rows(&self.data[group.start..], at, d + triangle(d), sums);
        sums.totals[..d + triangle(d)].split_at(d)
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
                let (rows, len) = (&self.data[group.start..], d + triangle(d));
                self.sum_rows(rows, at, len, sums);
                if sums.kernels.rough.is_some() && !is_good_enough(&sums.totals[d..], d, shift) {
                    sums.at_full_precision(
                        #[inline(always)]
                        |sums| self.sum_rows(rows, at, len, sums),
                    );
                }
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

/// Reads a group's rows into `slabs`: those that lie across, to this `depth`, and then each strand's.
fn read_slabs<V: Vector>(
    reader: &mut Reader<'_, V::Wide>,
    layout: &LaneLayout<'_>,
    members: Range<usize>,
    depth: usize,
    slabs: &mut [V],
    strands: &mut Vec<Strand>,
) {
    let (d, is_across) = (layout.rows.dim(), |agent| layout.count(agent) <= depth && !layout.is_long(agent));
    let lists =
        members.clone().map(|agent| if is_across(agent) { layout.rows.slots_of(agent) } else { 0..0 });
    let mut end = depth * (d + 1);
    reader.fill(&Deal::across(lists), &mut slabs[..end]);
    for agent in members.filter(|&agent| !is_across(agent)) {
        let slots = layout.rows.slots_of(agent);
        let slab = (!layout.is_long(agent)).then(|| end..end + slab_len::<V>(&slots, d));
        if let Some(slab) = &slab {
            reader.fill(&Deal::along(slots, V::LANES), &mut slabs[slab.clone()]);
            end = slab.end;
        }
        strands.push(Strand { agent, slab });
    }
}
