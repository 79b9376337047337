//! Which of an agent's stored vectors a pass loads and stores.
//!
//! A vector that the agent has just sent is read back from its message, which the neighbour sums load anyway. So it is
//! stored only if a still later segment reads it, or the call ends.

use std::collections::{BTreeMap, BTreeSet};

use crate::backend::gpu::config::KernelConfig;
use crate::method::program::{Boundary, Operand, Segment, Segments};

pub(super) struct Transfers<'a> {
    pub config: &'a KernelConfig,
    pub segments: &'a Segments,
}

impl Transfers<'_> {
    /// The stored vectors that this segment of the round reads from the agent's message, each with its place there.
    pub fn read_back(&self, at: usize) -> BTreeMap<usize, usize> {
        let before =
            at.checked_sub(1).filter(|_| !self.config.mixes_apart).map(|at| &self.segments.round[at]);
        let Some(Segment { boundary: Boundary::Exchange { message, .. }, stores, .. }) = before else {
            return BTreeMap::new();
        };
        let place_in_message = |k: usize| {
            let value = stores
                .iter()
                .find(|&&(stored, _)| stored == k)
                .map_or(Operand::Stored(k), |&(_, value)| value);
            Some((k, message.iter().position(|&sent| sent == value)?))
        };
        stored_reads(&self.segments.round[at]).into_iter().filter_map(place_in_message).collect()
    }

    /// Those that it loads from the agent's record, unless the same pass has just worked them out.
    pub fn loaded(&self, at: usize) -> BTreeSet<usize> {
        let read_back = self.read_back(at);
        stored_reads(&self.segments.round[at]).into_iter().filter(|k| !read_back.contains_key(k)).collect()
    }

    /// Those of a segment's results that are stored by a pass that ends with the segment `opened`.
    pub fn stored(&self, segment: &Segment, opened: usize) -> BTreeSet<usize> {
        let loaded_later: BTreeSet<usize> =
            (opened + 1..self.segments.round.len()).flat_map(|at| self.loaded(at)).collect();
        &stored_writes(segment) & &loaded_later
    }

    /// The vectors that a pass moves to and from an agent's record, and those that it reads of the agent's own message.
    pub fn vectors_moved(&self, closes: bool, opened: Option<usize>) -> [usize; 2] {
        let (round, last) = (&self.segments.round, self.segments.round.len() - 1);
        let handed_over = if closes { stored_writes(&round[last]) } else { BTreeSet::new() };
        let mut in_record = match opened {
            Some(at) => (&self.loaded(at) - &handed_over).len() + self.stored(&round[at], at).len(),
            None => 0,
        };
        if closes {
            in_record += self.loaded(last).len()
                + opened.map_or(handed_over.len(), |at| self.stored(&round[last], at).len());
        }
        // Only the first segment of a pass can follow an exchange.
        let first = if closes { last } else { opened.unwrap_or(0) };
        let sums = self.segments.boundary_before(first).map_or(&[][..], Boundary::sums);
        if self.config.mixes_apart {
            return [in_record + sums.len(), 0];
        }
        [in_record, sums.iter().map(|&(place, _)| place).collect::<BTreeSet<_>>().len()]
    }
}

pub(super) fn stored_reads(segment: &Segment) -> BTreeSet<usize> {
    let operands = segment.instructions.iter().flat_map(|(instruction, _)| instruction.operands());
    let stored = |operand: Operand| if let Operand::Stored(k) = operand { Some(k) } else { None };
    operands.chain(segment.boundary.outgoing().iter().copied()).filter_map(stored).collect()
}

pub(super) fn stored_writes(segment: &Segment) -> BTreeSet<usize> {
    segment.stores.iter().map(|&(k, _)| k).collect()
}
