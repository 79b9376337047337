//! The lengths of the agents' lists of rows, and what interleaving them adds.

use std::ops::Range;

use rayon::prelude::*;

use super::records::WARP;
use crate::problem::Rows;

const AGENTS_A_TASK: usize = 1 << 16;

/// Those of some agents.
#[derive(Clone, Copy)]
pub(super) struct RowLists<'a> {
    pub agents: usize,
    pub rows: usize,
    pub longest: usize,
    /// Where each list starts, and the last one ends. Without these, all are taken to be as long as the longest.
    starts: Option<&'a [u32]>,
}

impl<'a> RowLists<'a> {
    pub fn of(rows: Rows<'a>, agents: Range<usize>) -> Self {
        let starts = &rows.holdings.starts[agents.start..=agents.end];
        let lengths = starts.par_windows(2).with_min_len(AGENTS_A_TASK).map(|ends| ends[1] - ends[0]);
        Self {
            agents: agents.len(),
            rows: (starts[agents.len()] - starts[0]) as usize,
            longest: lengths.max().unwrap_or(0) as usize,
            starts: Some(starts),
        }
    }

    pub fn alike(agents: usize, length: usize) -> Self {
        Self { agents, rows: agents.saturating_mul(length), longest: length, starts: None }
    }

    pub fn are_alike(&self) -> bool {
        self.rows == self.agents.saturating_mul(self.longest)
    }

    /// The records that the rows take if so many lanes share each list. The lists of a warp's agents are padded to the
    /// longest among them, and that to whole turns. The last warp may have fewer agents, unless it is `filled_up`.
    pub fn padded(&self, lanes: usize, filled_up: bool) -> usize {
        let group = WARP / lanes;
        let records = |agents: usize, longest: usize| {
            let agents = if filled_up { agents.div_ceil(group).saturating_mul(group) } else { agents };
            agents.saturating_mul(longest.div_ceil(lanes)).saturating_mul(lanes)
        };
        let Some(starts) = self.starts.filter(|_| !self.are_alike()) else {
            return records(self.agents, self.longest);
        };
        let groups = starts[..self.agents].par_chunks(group).zip(starts[1..].par_chunks(group));
        let of_group = |(starts, ends): (&[u32], &[u32])| {
            let longest = starts.iter().zip(ends).map(|(start, end)| end - start).max().unwrap_or(0);
            records(starts.len(), longest as usize)
        };
        groups.with_min_len(AGENTS_A_TASK / group).map(of_group).sum()
    }
}
