//! The families that have one graph of each size.

use crate::network::Lists;

pub(super) fn path(agents: usize) -> Lists {
    Lists::by_rule(agents, |i| [i.wrapping_sub(1), i + 1].into_iter().filter(|&j| j < agents))
}

pub(super) fn ring(agents: usize) -> Lists {
    if agents <= 2 {
        return path(agents);
    }
    Lists::by_rule(agents, |i| [i.checked_sub(1).unwrap_or(agents - 1), (i + 1) % agents].into_iter())
}

pub(super) fn star(agents: usize) -> Lists {
    Lists::by_rule(agents, |i| if i == 0 { 1..agents } else { 0..1 })
}

pub(super) fn complete(agents: usize) -> Lists {
    Lists::by_rule(agents, |i| (0..i).chain(i + 1..agents))
}

pub(super) fn grid(agents: usize) -> Lists {
    let width = grid_width(agents);
    Lists::by_rule(agents, |i| {
        let (left, right) = ((i % width > 0).then(|| i - 1), (i % width < width - 1).then_some(i + 1));
        [i.checked_sub(width), left, right, Some(i + width)].into_iter().flatten().filter(|&j| j < agents)
    })
}

pub(super) fn grid_width(agents: usize) -> usize {
    agents.saturating_sub(1).isqrt() + 1
}

pub(super) fn exponential(agents: usize) -> Lists {
    let mut hops: Vec<usize> = exponential_hops(agents).flat_map(|hop| [hop, agents - hop]).collect();
    hops.sort_unstable();
    hops.dedup();
    Lists::by_rule(agents, |i| hops.iter().map(move |hop| (i + hop) % agents))
}

/// The powers of two below the number of agents.
pub(super) fn exponential_hops(agents: usize) -> impl Iterator<Item = usize> {
    (0..usize::BITS).map(|exponent| 1 << exponent).take_while(move |&hop| hop < agents)
}
