//! What an agent holds, as one list of numbers. Every backend and the checkpoints have it in this form.

use std::ops::Range;

use crate::linalg::triangle;

/// Where each part lies in a record. Matrices are packed: the lower triangle, row by row.
///
/// The first four parts are the agent's *message*, which its neighbours read. The rest are *private*.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LocalRecord {
    pub dim: usize,
    pub links_fail: bool,
}

impl LocalRecord {
    pub fn x(self) -> Range<usize> {
        0..self.dim
    }

    /// The number of the round in which the agent last revised Pᵢ, counted from 1. It is 0 before the first.
    pub fn revised_in(self) -> usize {
        self.dim
    }

    /// Pᵢ. It is zero before the first revision, and has a positive diagonal from then on.
    pub fn penalty(self) -> Range<usize> {
        self.dim + 1..self.dim + 1 + triangle(self.dim)
    }

    /// The Pᵢ before that, for the neighbours that have yet to get the latest. It is empty unless links fail, and
    /// zero if there was none.
    pub fn previous_penalty(self) -> Range<usize> {
        self.penalty().end..self.message_len()
    }

    pub fn message_len(self) -> usize {
        self.penalty().end + if self.links_fail { triangle(self.dim) } else { 0 }
    }

    /// This part and the following ones are counted from the end of the message.
    pub fn phi(self) -> Range<usize> {
        0..self.dim
    }

    /// ΣⱼPᵢⱼ(xᵢ − zᵢⱼ), where zᵢⱼ is the edge's consensus variable.
    pub fn gap(self) -> Range<usize> {
        self.dim..2 * self.dim
    }

    /// The subgradient of the agent's share of l1 or of the bounds, from its last step.
    pub fn multiplier(self) -> Range<usize> {
        2 * self.dim..3 * self.dim
    }

    /// Σⱼ(xᵢ − xⱼ)², entry by entry.
    pub fn disagreement(self) -> Range<usize> {
        3 * self.dim..4 * self.dim
    }

    /// The number of revisions that the agent has made.
    pub fn revisions(self) -> usize {
        4 * self.dim
    }

    /// The number of neighbours that have yet to get its latest Pᵢ.
    pub fn undelivered(self) -> usize {
        4 * self.dim + 1
    }

    /// Sᵢ = ΣⱼPᵢⱼ.
    pub fn penalty_sum(self) -> Range<usize> {
        4 * self.dim + 2..self.private_len()
    }

    pub fn private_len(self) -> usize {
        4 * self.dim + 2 + triangle(self.dim)
    }

    pub fn len(self) -> usize {
        self.message_len() + self.private_len()
    }

    /// Every part with its name, counted from the start of the record.
    pub fn parts(self) -> [(&'static str, Range<usize>); 9] {
        let private = |part: Range<usize>| self.message_len() + part.start..self.message_len() + part.end;
        [
            ("x", self.x()),
            ("round of the last revision", self.revised_in()..self.revised_in() + 1),
            ("penalty", self.penalty().start..self.message_len()),
            ("phi", private(self.phi())),
            ("gap", private(self.gap())),
            ("multiplier", private(self.multiplier())),
            ("disagreement", private(self.disagreement())),
            ("counts", private(self.revisions()..self.undelivered() + 1)),
            ("sum of penalties", private(self.penalty_sum())),
        ]
    }
}
