//! Rows as the kernels read them: a record for each, of d features and then the target.

use std::ops::Range;

use rayon::prelude::*;

use crate::backend::gpu::config::RecordLayout;
use crate::problem::{Block, Rows};

/// The rows that are read, and whitened, at once.
const ROWS_AT_ONCE: usize = 512;

/// Where some consecutive slots' rows go.
pub struct RowLayout {
    pub records: RecordLayout,
    /// With the padding that interleaving adds.
    pub count: usize,
    /// The agents that hold the rows, and for each the record of its first one here and their number.
    pub agents: Range<usize>,
    pub lists: Vec<[u32; 2]>,
    pieces: Vec<Piece>,
}

/// Rows that one thread packs, into consecutive records.
pub struct Piece {
    slots: Range<usize>,
    records: Range<usize>,
    /// The agents whose rows are interleaved in it; none if the rows just follow each other.
    interleaved: Range<usize>,
}

impl RowLayout {
    /// One row after another. The first and the last of the agents may have further rows elsewhere.
    pub fn plain(rows: Rows<'_>, agents: Range<usize>, slots: Range<usize>) -> Self {
        let within = |slot: usize| (slot.clamp(slots.start, slots.end) - slots.start) as u32;
        let list = |own: Range<usize>| [within(own.start), within(own.end) - within(own.start)];
        let piece = |first: usize| {
            let end = slots.end.min(first + ROWS_AT_ONCE);
            Piece { slots: first..end, records: first - slots.start..end - slots.start, interleaved: 0..0 }
        };
        Self {
            records: RecordLayout::plain(rows.dim() + 1),
            count: slots.len(),
            lists: agents.clone().map(|agent| list(rows.slots_of(agent))).collect(),
            pieces: slots.clone().step_by(ROWS_AT_ONCE).map(piece).collect(),
            agents,
        }
    }

    /// All of these agents' rows, with those of `interleave` agents at a time stored number by number.
    pub fn interleaved(rows: Rows<'_>, agents: Range<usize>, interleave: usize) -> Self {
        if interleave == 1 {
            return Self::plain(rows, agents.clone(), rows.slots_of_all(agents));
        }
        let (mut count, mut lists, mut pieces) = (0, Vec::with_capacity(agents.len()), Vec::new());
        for first in agents.clone().step_by(interleave) {
            let group = first..agents.end.min(first + interleave);
            let lengths = group.clone().map(|agent| rows.slots_of(agent).len());
            lists.extend(
                (count..).zip(lengths.clone()).map(|(record, length)| [record as u32, length as u32]),
            );
            let records = count..count + interleave * lengths.max().unwrap_or(0);
            count = records.end;
            pieces.push(Piece { slots: rows.slots_of_all(group.clone()), records, interleaved: group });
        }
        Self { records: RecordLayout { width: rows.dim() + 1, interleave }, count, agents, lists, pieces }
    }

    /// Packs the rows on all threads, and hands them to `take` in order, about `most` numbers at a time.
    pub fn pack<T: Copy + Send + Sync, E>(
        &self,
        rows: Rows<'_>,
        (most, round): (usize, impl Fn(f64) -> T + Sync),
        mut take: impl FnMut(&[T]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut numbers, mut pending) = (Vec::new(), &self.pieces[..]);
        while let [first, ..] = pending {
            let end_of = |piece: &Piece| (piece.records.end - first.records.start) * self.records.width;
            let batch;
            (batch, pending) =
                pending.split_at(pending.partition_point(|piece| end_of(piece) <= most).max(1));
            numbers.resize(batch.last().map_or(0, end_of), round(0.0));
            let mut rest = &mut numbers[..];
            let mut cut = |piece: &Piece| rest.split_off_mut(..piece.records.len() * self.records.width);
            let work: Vec<_> = batch.iter().map(|piece| (piece, cut(piece).unwrap_or_default())).collect();
            work.into_par_iter().for_each_init(Block::default, |block, (piece, out)| {
                rows.read(piece.slots.clone(), block);
                piece.write(rows, block, self.records, out, &round);
            });
            take(&numbers)?;
        }
        Ok(())
    }
}

impl Piece {
    fn write<T: Copy>(
        &self,
        rows: Rows<'_>,
        block: &Block,
        records: RecordLayout,
        out: &mut [T],
        round: &impl Fn(f64) -> T,
    ) {
        let d = rows.dim();
        let mut read = block.features.chunks_exact(d).zip(&block.targets);
        if self.interleaved.is_empty() {
            for (record, (features, &target)) in out.chunks_exact_mut(d + 1).zip(read) {
                record.iter_mut().zip(features).for_each(|(out, &feature)| *out = round(feature));
                record[d] = round(target);
            }
            return;
        }
        out.fill(round(0.0));
        for (place, agent) in self.interleaved.clone().enumerate() {
            let own = read.by_ref().take(rows.slots_of(agent).len());
            for (group, (features, target)) in out.chunks_exact_mut(records.len(1)).zip(own) {
                for (fields, &value) in
                    group.chunks_exact_mut(records.interleave).zip(features.iter().chain([target]))
                {
                    fields[place] = round(value);
                }
            }
        }
    }
}
