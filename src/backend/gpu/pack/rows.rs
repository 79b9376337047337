//! Rows as the kernels read them: a record for each, of d features, the target and any padding.

use std::ops::Range;

use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::records::{QUAD, RecordLayout, WARP};
use crate::network::offsets_of;
use crate::problem::{Block, Rows};

/// About the rows that are read, and whitened, at once.
const ROWS_AT_ONCE: usize = 512;
/// The bytes of one agent's [list](RowLayout::list).
pub const LIST_BYTES: usize = size_of::<[u32; 2]>();

/// Where some consecutive slots' rows go.
pub struct RowLayout<'a> {
    rows: Rows<'a>,
    pub records: RecordLayout,
    /// The consecutive records that the rows of one agent take in each block of interleaved ones.
    pub lanes: usize,
    /// With the padding that interleaving adds.
    pub count: usize,
    /// The agents that hold the rows.
    pub agents: Range<usize>,
    slots: Range<usize>,
    /// If the rows are interleaved: the first record of each group of agents, and the end of the last group's.
    group_starts: Vec<u32>,
}

/// Rows that one thread packs, into consecutive records.
pub struct Piece {
    slots: Range<usize>,
    pub records: usize,
    /// The groups whose rows are interleaved in it; none if the rows just follow each other.
    groups: Range<usize>,
}

impl<'a> RowLayout<'a> {
    /// The rows in these slots. The first and the last of the agents may have further rows elsewhere, unless the rows
    /// are interleaved.
    pub fn new(config: &KernelConfig, rows: Rows<'a>, agents: Range<usize>, slots: Range<usize>) -> Self {
        let (records, lanes, count) = (config.rows(), config.lanes, slots.len());
        let mut layout = Self { rows, records, lanes, count, agents, slots, group_starts: Vec::new() };
        if records.interleave > 1 {
            let longest =
                |group| layout.members(group..group + 1).map(|agent| rows.slots_of(agent).len()).max();
            let groups = layout.agents.len().div_ceil(layout.group_len());
            layout.group_starts =
                offsets_of(groups, |group| WARP * longest(group).unwrap_or(0).div_ceil(lanes));
            layout.count = layout.group_starts[groups] as usize;
        }
        layout
    }

    /// The agents whose rows are interleaved with each other.
    fn group_len(&self) -> usize {
        self.records.interleave / self.lanes
    }

    fn members(&self, groups: Range<usize>) -> Range<usize> {
        let first = |group: usize| self.agents.end.min(self.agents.start + group * self.group_len());
        first(groups.start)..first(groups.end)
    }

    /// For the agent at this place among its own: the record of its first row here, and their number.
    #[inline]
    pub fn list(&self, place: usize) -> [u32; 2] {
        let (own, first_lane) = (self.rows.slots_of(self.agents.start + place), place * self.lanes);
        let within = |slot: usize| (slot.clamp(self.slots.start, self.slots.end) - self.slots.start) as u32;
        let first = match self.records.interleave {
            1 => within(own.start),
            _ => self.group_starts[first_lane / WARP] + (first_lane % WARP) as u32,
        };
        [first, within(own.end) - within(own.start)]
    }

    pub fn pieces(&self) -> Vec<Piece> {
        let Some(groups) = self.group_starts.len().checked_sub(1) else {
            let slots = self
                .slots
                .clone()
                .step_by(ROWS_AT_ONCE)
                .map(|first| first..self.slots.end.min(first + ROWS_AT_ONCE));
            return slots.map(|slots| Piece { records: slots.len(), slots, groups: 0..0 }).collect();
        };
        let at_once = (ROWS_AT_ONCE * groups / self.count.max(1)).max(1);
        let piece = |groups: Range<usize>| Piece {
            slots: self.rows.slots_of_all(self.members(groups.clone())),
            records: (self.group_starts[groups.end] - self.group_starts[groups.start]) as usize,
            groups,
        };
        (0..groups).step_by(at_once).map(|first| piece(first..groups.min(first + at_once))).collect()
    }

    /// Writes a piece's records. `block` is working memory.
    pub fn pack<T: Copy>(&self, piece: &Piece, block: &mut Block, out: &mut [T], round: impl Fn(f64) -> T) {
        self.rows.read(piece.slots.clone(), block);
        let (d, RecordLayout { width, in_quads, .. }) = (self.rows.dim(), self.records);
        let mut read = block.features.chunks_exact(d).zip(&block.targets);
        if piece.groups.is_empty() {
            for (record, (features, &target)) in out.chunks_exact_mut(width).zip(read) {
                record[..d].iter_mut().zip(features).for_each(|(out, &feature)| *out = round(feature));
                record[d] = round(target);
                record[d + 1..].fill(round(0.0));
            }
            return;
        }
        out.fill(round(0.0));
        for group in piece.groups.clone() {
            let out = &mut out
                [(self.group_starts[group] - self.group_starts[piece.groups.start]) as usize * width..];
            for (member, agent) in self.members(group..group + 1).enumerate() {
                let places = member * self.lanes..(member + 1) * self.lanes;
                let mut own = read.by_ref().take(self.rows.slots_of(agent).len());
                for block in out.chunks_exact_mut(width * WARP).take(own.len().div_ceil(self.lanes)) {
                    for (place, (features, &target)) in places.clone().zip(&mut own) {
                        let field = |at: usize| round(features.get(at).copied().unwrap_or(target));
                        let (quads, rest) = block.split_at_mut(in_quads * WARP);
                        for (q, quads) in quads.as_chunks_mut::<QUAD>().0.chunks_exact_mut(WARP).enumerate() {
                            quads[place] = std::array::from_fn(|c| field(QUAD * q + c));
                        }
                        (in_quads..)
                            .zip(rest.chunks_exact_mut(WARP))
                            .for_each(|(at, run)| run[place] = field(at));
                    }
                }
            }
        }
    }
}
