//! The Hessian of a slab: Σ w·aaᵀ over its rows a with weights w, packed.
//!
//! A few features of a *stage* of rows are weighted at a time. That *strip* stays in the first-level
//! cache while the features before it stream past, and each tile of the Hessian stays in registers
//! for the whole stage.

use super::simd::Vector;
use super::slab::{BLOCK, blocks};
use crate::linalg::triangle;

/// The blocks of a stage.
pub(super) const STAGE: usize = 5;

/// The side of a tile, for instruction sets with 32 registers and with 16.
const LARGE_TILE: usize = 5;
const SMALL_TILE: usize = 3;

/// A thread's room for a stage's weights and one strip.
pub(super) struct Stage<V> {
    pub weights: [[V; BLOCK]; STAGE],
    strip: [[[V; BLOCK]; LARGE_TILE]; STAGE],
}

impl<V: Vector> Stage<V> {
    pub fn new(zero: V) -> Box<Self> {
        Box::new(Self { weights: [[zero; BLOCK]; STAGE], strip: [[[zero; BLOCK]; LARGE_TILE]; STAGE] })
    }

    /// Adds the products of at most a stage of rows, whose weights have been set.
    #[inline(never)]
    pub fn add_products(&mut self, rows: &[V], d: usize, hessian: &mut [V], upcoming: Upcoming) {
        vectorized!(hessian[0], {
            let whole = rows.len() / (BLOCK * (d + 1));
            let (columns, rest) = rows.split_at(whole * BLOCK * (d + 1));
            let columns = columns.as_chunks().0;
            match V::REGISTERS {
                _ if whole == 0 => {}
                32.. => self.add_strips::<LARGE_TILE>(columns, d, hessian, upcoming),
                _ => self.add_strips::<SMALL_TILE>(columns, d, hessian, upcoming),
            }
            for block in blocks(rest, d) {
                with_columns!(block, d, |columns| add_short(&columns[..d], self.weights[whole], hessian));
            }
        })
    }

    #[inline(always)]
    fn add_strips<const TILE: usize>(
        &mut self,
        columns: &[[V; BLOCK]],
        d: usize,
        hessian: &mut [V],
        mut upcoming: Upcoming,
    ) {
        upcoming.lines = upcoming.lines.div_ceil(triangle(d.div_ceil(TILE)) * (columns.len() / (d + 1)));
        for first in (0..d).step_by(TILE) {
            match d - first {
                1 => self.add_strip::<1, TILE>(columns, d, first, hessian, &mut upcoming),
                2 => self.add_strip::<2, TILE>(columns, d, first, hessian, &mut upcoming),
                3 if TILE > 3 => self.add_strip::<3, TILE>(columns, d, first, hessian, &mut upcoming),
                4 if TILE > 4 => self.add_strip::<4, TILE>(columns, d, first, hessian, &mut upcoming),
                _ => self.add_strip::<TILE, TILE>(columns, d, first, hessian, &mut upcoming),
            }
        }
    }

    /// The `HEIGHT` rows of the Hessian from row `first` on.
    #[inline(always)]
    fn add_strip<const HEIGHT: usize, const TILE: usize>(
        &mut self,
        columns: &[[V; BLOCK]],
        d: usize,
        first: usize,
        hessian: &mut [V],
        upcoming: &mut Upcoming,
    ) {
        let zero = hessian[0].constant(0.0);
        let mut diagonal = [[zero; HEIGHT]; HEIGHT];
        for ((block, weights), strip) in columns.chunks_exact(d + 1).zip(&self.weights).zip(&mut self.strip) {
            let columns = &block[first..][..HEIGHT];
            for n in 0..BLOCK {
                let (mut own, weight) = ([zero; HEIGHT], weights[n]);
                for i in 0..HEIGHT {
                    own[i] = columns[i][n];
                }
                for i in 0..HEIGHT {
                    let weighted = own[i] * weight;
                    strip[i][n] = weighted;
                    for j in 0..=i {
                        diagonal[i][j] = diagonal[i][j].add_product(weighted, own[j]);
                    }
                }
            }
            upcoming.request(zero);
        }
        for (i, sums) in diagonal.iter().enumerate() {
            let entries = &mut hessian[triangle(first + i) + first..][..=i];
            for j in 0..=i {
                entries[j] = entries[j] + sums[j];
            }
        }

        for left in (0..first).step_by(TILE) {
            let mut tile = [[zero; TILE]; HEIGHT];
            for (block, strip) in columns.chunks_exact(d + 1).zip(&self.strip) {
                let others = &block[left..][..TILE];
                for n in 0..BLOCK {
                    for j in 0..TILE {
                        for i in 0..HEIGHT {
                            tile[i][j] = tile[i][j].add_product(strip[i][n], others[j][n]);
                        }
                    }
                }
                upcoming.request(zero);
            }
            for (i, sums) in tile.iter().enumerate() {
                let entries = &mut hessian[triangle(first + i) + left..][..TILE];
                for j in 0..TILE {
                    entries[j] = entries[j] + sums[j];
                }
            }
        }
    }
}

/// The rows after a stage, which need not exist. The memory has nothing to do while products are
/// summed, so each block of each tile asks for its share of them.
#[derive(Clone, Copy)]
pub(super) struct Upcoming {
    next: *const CacheLine,
    /// At first all that are wanted, and then a share.
    lines: usize,
}

type CacheLine = [u8; 64];

impl Upcoming {
    /// As much again as `stage`.
    #[inline(always)]
    pub fn after<V>(stage: &[V]) -> Self {
        Self { next: stage.as_ptr_range().end.cast(), lines: size_of_val(stage) / size_of::<CacheLine>() }
    }

    /// For rows that were not read from memory in this form.
    pub const NONE: Self = Self { next: std::ptr::null(), lines: 0 };

    #[inline(always)]
    fn request<V: Vector>(&mut self, zero: V) {
        for _ in 0..self.lines {
            zero.prefetch(self.next, 1);
            self.next = self.next.wrapping_add(1);
        }
    }
}

/// A short block has too few rows to repay tiles.
#[inline(always)]
fn add_short<V: Vector, const N: usize>(features: &[[V; N]], weights: [V; BLOCK], hessian: &mut [V]) {
    for (i, own) in features.iter().enumerate() {
        let mut weighted = *own;
        for n in 0..N {
            weighted[n] = own[n] * weights[n];
        }
        for (entry, other) in hessian[triangle(i)..][..=i].iter_mut().zip(features) {
            for n in 0..N {
                *entry = entry.add_product(weighted[n], other[n]);
            }
        }
    }
}
