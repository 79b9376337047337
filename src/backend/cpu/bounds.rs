//! Each agent's Mᵢ, with an agent in each lane: the twin of [`local_bound`].

use std::ops::Range;

use rayon::prelude::*;

use super::arch::Arch;
use super::dense::dot;
use super::few_rows::row_products;
use super::hessian::{STAGE, Stage, Upcoming};
use super::loss::{derivatives, weights};
use super::reader::{Deal, Reader};
use super::row_sums::MOST_IN_LANES;
use super::simd::{F64s, Vector};
use super::slab::{BLOCK, blocks, margins_and_targets};
use crate::linalg::triangle;
use crate::problem::{BOUND_SQUARINGS, Block, WeightedRows, bounds_by_products, local_bound};

/// Agents with more rows are few, so they are better shared out among threads than among lanes.
const LONGEST_IN_LANES: usize = 1024;

/// The owned agents' bounds.
pub(crate) fn local_bounds(weighted: &WeightedRows<'_>) -> Vec<f64> {
    with_token!(Arch::widest(), |simd| in_groups(F64s::zero(simd), weighted))
}

fn in_groups<W: Vector<Real = f64, Wide = W>>(zero: W, weighted: &WeightedRows<'_>) -> Vec<f64> {
    let (rows, d) = (weighted.rows, weighted.rows.dim());
    let mut bounds = vec![0.0; rows.agents()];
    bounds.par_chunks_mut(W::LANES).enumerate().for_each_init(
        || None,
        |scratch, (group, bounds)| {
            let agents = group * W::LANES..group * W::LANES + bounds.len();
            let depth = agents.clone().map(|agent| rows.slots_of(agent).len()).max().unwrap_or(0);
            if depth <= LONGEST_IN_LANES && depth.min(d) <= MOST_IN_LANES && !bounds_by_products(rows.basis) {
                let found = scratch
                    .get_or_insert_with(|| Scratch::new(zero, weighted))
                    .bounds(weighted, agents, depth);
                return bounds.copy_from_slice(&found.lanes()[..bounds.len()]);
            }
            bounds.par_iter_mut().zip(agents).for_each(|(bound, agent)| {
                *bound = local_bound(weighted, agent, &mut Block::default());
            });
        },
    );
    bounds
}

struct Scratch<'a, W> {
    reader: Reader<'a, W>,
    point: Vec<W>,
    slab: Vec<W>,
    stage: Box<Stage<W>>,
    packed: Vec<W>,
    square: Vec<W>,
}

impl<'a, W: Vector<Real = f64, Wide = W>> Scratch<'a, W> {
    fn new(zero: W, weighted: &WeightedRows<'a>) -> Self {
        Self {
            reader: Reader::new(zero, weighted.rows, weighted.loss),
            point: weighted.point.iter().map(|&x| zero.splat(x)).collect(),
            slab: Vec::new(),
            stage: Stage::new(zero),
            packed: Vec::new(),
            square: Vec::new(),
        }
    }

    #[inline(never)]
    fn bounds(&mut self, weighted: &WeightedRows<'_>, agents: Range<usize>, depth: usize) -> W {
        vectorized!(self.point[0], {
            let (d, zero) = (self.point.len(), self.point[0].constant(0.0));
            self.slab.resize(depth * (d + 1), zero);
            self.reader
                .fill(&Deal::across(agents.map(|agent| weighted.rows.slots_of(agent))), &mut self.slab);
            // AᵀA and AAᵀ have the same largest eigenvalue, so take the smaller of them.
            let order = depth.min(d);
            self.packed.clear();
            self.packed.resize(triangle(order), zero);
            if depth < d {
                let mut roots = [[zero; BLOCK]; MOST_IN_LANES / BLOCK];
                weigh(weighted, &self.slab, &self.point, &mut roots);
                let roots = &mut roots.as_flattened_mut()[..depth];
                for root in &mut *roots {
                    *root = root.sqrt();
                }
                row_products(&self.slab, d, roots, &mut self.packed);
            } else {
                for rows in self.slab.chunks(STAGE * BLOCK * (d + 1)) {
                    weigh(weighted, rows, &self.point, &mut self.stage.weights);
                    self.stage.add_products(rows, d, &mut self.packed, Upcoming::NONE);
                }
            }
            self.largest_eigenvalue(zero, order)
        })
    }

    /// (Σλ¹⁶)^(1/16) of the packed matrix.
    #[inline(always)]
    fn largest_eigenvalue(&mut self, zero: W, order: usize) -> W {
        let mut trace = zero;
        for i in 0..order {
            trace = trace + self.packed[triangle(i) + i];
        }
        let mut factor = zero.constant(1.0) / trace;
        self.square.resize(order * order, zero);
        for _ in 0..BOUND_SQUARINGS {
            self.unpack(order, factor);
            factor = zero.constant(1.0);
            for i in 0..order {
                for j in 0..=i {
                    let (row, other) = (&self.square[i * order..][..order], &self.square[j * order..]);
                    self.packed[triangle(i) + j] = dot(zero, row, other);
                }
            }
        }
        self.unpack(order, factor);
        let mut root = dot(zero, &self.square, &self.square);
        for _ in 0..=BOUND_SQUARINGS {
            root = root.sqrt();
        }
        zero.if_less(trace, trace * root, trace)
    }

    /// Writes the packed matrix, times `factor`, as a full square.
    #[inline(always)]
    fn unpack(&mut self, order: usize, factor: W) {
        for i in 0..order {
            for j in 0..=i {
                let entry = self.packed[triangle(i) + j] * factor;
                (self.square[i * order + j], self.square[j * order + i]) = (entry, entry);
            }
        }
    }
}

/// The weights of a slab's rows at `point`, block by block.
#[inline(never)]
fn weigh<W: Vector>(weighted: &WeightedRows<'_>, slab: &[W], point: &[W], out: &mut [[W; BLOCK]]) {
    vectorized!(point[0], {
        for (block, out) in blocks(slab, point.len()).zip(out) {
            let (z, targets) = margins_and_targets(block, point);
            *out = weights(
                weighted.weights,
                weighted.loss,
                (z, targets),
                derivatives(weighted.loss, z, targets),
            );
        }
    })
}
