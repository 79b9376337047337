//! The subdifferential of an l1 term or a pair of bounds, as a staircase.
//!
//! The pairs (ξ, u) with u ∈ ∂h(ξ) form a rising staircase of at most three segments. Along each,
//! one of the two is fixed and the other varies.

use crate::problem::Term;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segment {
    /// Whether ξ is the fixed one (at a kink or a bound) and the multiplier u varies.
    pub pinned: bool,
    pub fixed: f64,
    /// The range of the one that varies. Past `lower` lies the segment before, past `upper` the
    /// one after; where there is none, the end is infinite.
    pub lower: f64,
    pub upper: f64,
}

/// One coordinate's segments, in rising order.
pub(crate) type Stairs = [Segment; 3];

/// The staircase of a term, leaving its ridge part aside.
pub(crate) fn stairs(term: Term) -> Stairs {
    const INF: f64 = f64::INFINITY;
    let free = |fixed: f64, lower: f64, upper: f64| Segment { pinned: false, fixed, lower, upper };
    let pinned = |fixed: f64, lower: f64, upper: f64| Segment { pinned: true, fixed, lower, upper };
    if term.l1 > 0.0 {
        [free(-term.l1, -INF, 0.0), pinned(0.0, -term.l1, term.l1), free(term.l1, 0.0, INF)]
    } else {
        [pinned(term.lower, -INF, 0.0), free(0.0, term.lower, term.upper), pinned(term.upper, 0.0, INF)]
    }
}

/// The segment on which a feasible `xi` lies, preferring a pinned one.
pub(super) fn segment_at(stairs: &Stairs, xi: f64) -> usize {
    let pinned = stairs.iter().position(|s| s.pinned && s.fixed == xi);
    pinned.or_else(|| stairs.iter().position(|s| !s.pinned && xi <= s.upper)).unwrap_or(1)
}
