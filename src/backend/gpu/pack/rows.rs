//! Rows as the kernels read them: a record for each, of d features and then the target.

use std::ops::Range;

use crate::backend::gpu::config::RecordLayout;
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
    /// One row after another. The first and the last of the agents may have further rows elsewhere.
    pub fn plain(rows: Rows<'a>, agents: Range<usize>, slots: Range<usize>) -> Self {
        let records = RecordLayout::plain(rows.dim() + 1);
        Self { rows, records, count: slots.len(), agents, slots, group_starts: Vec::new() }
    }

    /// All of these agents' rows, with those of `interleave` agents at a time stored number by number.
    pub fn interleaved(rows: Rows<'a>, agents: Range<usize>, interleave: usize) -> Self {
        let mut layout = Self::plain(rows, agents.clone(), rows.slots_of_all(agents.clone()));
        if interleave > 1 {
            layout.records.interleave = interleave;
            let longest =
                |group| layout.members(group..group + 1).map(|agent| rows.slots_of(agent).len()).max();
            let groups = agents.len().div_ceil(interleave);
            layout.group_starts = offsets_of(groups, |group| interleave * longest(group).unwrap_or(0));
            layout.count = layout.group_starts[groups] as usize;
        }
        layout
    }

    fn members(&self, groups: Range<usize>) -> Range<usize> {
        let first = |group: usize| self.agents.end.min(self.agents.start + group * self.records.interleave);
        first(groups.start)..first(groups.end)
    }

    /// For the agent at this place among its own: the record of its first row here, and their number.
    #[inline]
    pub fn list(&self, place: usize) -> [u32; 2] {
        let (own, interleave) = (self.rows.slots_of(self.agents.start + place), self.records.interleave);
        let within = |slot: usize| (slot.clamp(self.slots.start, self.slots.end) - self.slots.start) as u32;
        let first = match interleave {
            1 => within(own.start),
            _ => self.group_starts[place / interleave] + (place % interleave) as u32,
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
        let (d, RecordLayout { width, interleave }) = (self.rows.dim(), self.records);
        let mut read = block.features.chunks_exact(d).zip(&block.targets);
        if piece.groups.is_empty() {
            for (record, (features, &target)) in out.chunks_exact_mut(width).zip(read) {
                record[..d].iter_mut().zip(features).for_each(|(out, &feature)| *out = round(feature));
                record[d] = round(target);
            }
            return;
        }
        out.fill(round(0.0));
        for group in piece.groups.clone() {
            let out = &mut out
                [(self.group_starts[group] - self.group_starts[piece.groups.start]) as usize * width..];
            for (place, agent) in self.members(group..group + 1).enumerate() {
                let own = read.by_ref().take(self.rows.slots_of(agent).len());
                for ((features, target), records) in own.zip(out.chunks_exact_mut(width * interleave)) {
                    let fields = records.chunks_exact_mut(interleave).zip(features.iter().chain([target]));
                    fields.for_each(|(field, &value)| field[place] = round(value));
                }
            }
        }
    }
}
