//! A sparse matrix as `sparse/product.wgsl` reads it.
//!
//! Rows are cut into short *pieces*, one for a thread, so that a very long row holds nobody up. The pieces of such a
//! row leave partial sums, and the matrix of the next *level* adds those up. Pieces are sorted by length, and the
//! entries of a warp's pieces are interleaved, so its threads finish together and read neighbouring addresses.

use std::cmp::Reverse;
use std::ops::Range;

use crate::backend::gpu::kernels::PARTIAL;
use crate::backend::gpu::records::WARP;
use crate::backend::gpu::uniforms::Piece;
use crate::problem::Csr;

/// The most entries of a piece.
const PIECE_ENTRIES: usize = 128;

pub struct Level {
    pub blocks: Vec<Block>,
    /// The partial sums that it leaves.
    pub partials: usize,
}

/// As much of a level as fits in a binding.
#[derive(Default)]
pub struct Block {
    pub pieces: Vec<Piece>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

/// An empty row has no piece, so its result is never written.
pub fn levels(matrix: &Csr, binding: usize) -> Vec<Level> {
    let (first, mut sums, mut destinations) = level(matrix, &|row| row as u32, binding);
    let mut levels = vec![first];
    while sums.rows() > 0 {
        let next;
        (next, sums, destinations) = level(&sums, &|row| destinations[row], binding);
        levels.push(next);
    }
    levels
}

/// With the matrix that adds up its partial sums, and where each row of that belongs.
fn level(matrix: &Csr, destination: &dyn Fn(usize) -> u32, binding: usize) -> (Level, Csr, Vec<u32>) {
    let (mut pieces, mut sums, mut destinations) = (Vec::new(), Csr::default(), Vec::new());
    for (row, entries) in (0..matrix.rows()).map(|row| (row, matrix.entries_of(row))) {
        if entries.len() <= PIECE_ENTRIES {
            pieces.extend((!entries.is_empty()).then(|| (entries, destination(row))));
            continue;
        }
        for first in entries.clone().step_by(PIECE_ENTRIES) {
            let partial = sums.values.len();
            pieces.push((first..entries.end.min(first + PIECE_ENTRIES), PARTIAL + partial as u32));
            sums.push(partial, 1.0);
        }
        sums.end_row();
        destinations.push(destination(row));
    }
    pieces.sort_by_key(|(entries, _)| Reverse(entries.len()));

    // A piece has at least one entry, and takes more bytes than a value.
    let most_entries = (binding / size_of::<Piece>()).saturating_sub(WARP * PIECE_ENTRIES);
    let mut blocks: Vec<Block> = Vec::new();
    for warp in pieces.chunks(WARP) {
        let has_room = |block: &mut Block| block.values.len() <= most_entries;
        let mut block = blocks.pop_if(has_room).unwrap_or_default();
        block.add_warp(matrix, warp);
        blocks.push(block);
    }
    (Level { blocks, partials: sums.values.len() }, sums, destinations)
}

impl Block {
    /// The first piece is the longest.
    fn add_warp(&mut self, matrix: &Csr, warp: &[(Range<usize>, u32)]) {
        let base = self.values.len();
        self.columns.resize(base + WARP * warp[0].0.len(), 0);
        self.values.resize(self.columns.len(), 0.0);
        for (start, (entries, destination)) in (base..).zip(warp) {
            self.pieces.push(Piece {
                start: start as u32,
                entries: entries.len() as u32,
                destination: *destination,
            });
            for (place, entry) in (start..).step_by(WARP).zip(entries.clone()) {
                (self.columns[place], self.values[place]) = (matrix.columns[entry], matrix.values[entry]);
            }
        }
    }
}
