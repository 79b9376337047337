//! Directed graphs. One is stored as its undirected links, with the direction of each beside it, so that
//! placement, ghosts and link failures work on it as on any other.

use super::components::Components;

/// Which way messages go on a link, as one of its ends sees it. The shaders read these bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Direction(pub u8);

impl Direction {
    pub const INCOMING: Self = Self(1);
    pub const OUTGOING: Self = Self(2);
    pub const BOTH: Self = Self(3);

    #[inline(always)]
    pub fn receives(self) -> bool {
        self.0 & Self::INCOMING.0 != 0
    }

    #[inline(always)]
    pub fn sends(self) -> bool {
        self.0 & Self::OUTGOING.0 != 0
    }

    /// The in-degree and the out-degree of an agent whose links have these directions.
    pub fn degrees(directions: impl Iterator<Item = Self>) -> [u32; 2] {
        directions.fold([0, 0], |[incoming, outgoing], direction| {
            [incoming + u32::from(direction.receives()), outgoing + u32::from(direction.sends())]
        })
    }
}

/// The strongly connected components, by Kosaraju's two searches. Every end of an arc must be below `agents`.
pub(crate) fn strong_components(agents: usize, arcs: &[(u32, u32)]) -> Components {
    let order = ArcLists::new(agents, arcs.iter().copied()).finishing_order();
    let reversed = ArcLists::new(agents, arcs.iter().map(|&(from, to)| (to, from)));
    const UNSEEN: u32 = u32::MAX;
    let (mut first_of_component, mut members) = (vec![UNSEEN; agents], Vec::new());
    for root in order.into_iter().rev() {
        if first_of_component[root as usize] != UNSEEN {
            continue;
        }
        first_of_component[root as usize] = root;
        members.clear();
        members.push(root);
        let mut searched = 0;
        while let Some(&agent) = members.get(searched) {
            searched += 1;
            for &other in reversed.of(agent) {
                if first_of_component[other as usize] == UNSEEN {
                    first_of_component[other as usize] = root;
                    members.push(other);
                }
            }
        }
        let first = members.iter().copied().fold(root, u32::min);
        members.iter().for_each(|&agent| first_of_component[agent as usize] = first);
    }
    Components::from_parents(first_of_component)
}

/// The heads of each agent's arcs.
struct ArcLists {
    offsets: Vec<u32>,
    heads: Vec<u32>,
}

impl ArcLists {
    fn new(agents: usize, arcs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut offsets = vec![0; agents + 1];
        arcs.clone().for_each(|(tail, _)| offsets[tail as usize] += 1);
        // Each list's end, which filling the list backwards turns into its start.
        (1..=agents).for_each(|agent| offsets[agent] += offsets[agent - 1]);
        let mut heads = vec![0; offsets[agents] as usize];
        for (tail, head) in arcs {
            offsets[tail as usize] -= 1;
            heads[offsets[tail as usize] as usize] = head;
        }
        Self { offsets, heads }
    }

    fn of(&self, agent: u32) -> &[u32] {
        &self.heads[self.offsets[agent as usize] as usize..self.offsets[agent as usize + 1] as usize]
    }

    /// The agents in the order in which a depth-first search leaves them.
    fn finishing_order(&self) -> Vec<u32> {
        let agents = self.offsets.len() - 1;
        let (mut is_seen, mut order, mut path) =
            (vec![false; agents], Vec::with_capacity(agents), Vec::new());
        let mut first_visit = |agent: u32| !std::mem::replace(&mut is_seen[agent as usize], true);
        for root in 0..agents as u32 {
            path.extend(first_visit(root).then(|| (root, self.of(root).iter())));
            while let Some((agent, untried)) = path.last_mut() {
                if let Some(&next) = untried.find(|&&next| first_visit(next)) {
                    path.push((next, self.of(next).iter()));
                } else {
                    order.push(*agent);
                    path.pop();
                }
            }
        }
        order
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_agents_that_reach_each_other_share_a_component() {
        // Two cycles joined one way, a sink and a source.
        let arcs = [(4, 1), (1, 4), (1, 2), (2, 5), (5, 6), (6, 2), (5, 3), (0, 4), (3, 3)];
        let found = strong_components(7, &arcs);
        assert_eq!((found.of, found.sizes), (vec![2, 1, 0, 3, 1, 0, 0], vec![3, 2, 1, 1]));
    }

    #[test]
    fn a_long_cycle_needs_no_deep_stack() {
        let agents = 1_000_000;
        let arcs: Vec<_> = (0..agents).map(|i| (i, (i + 1) % agents)).collect();
        assert_eq!(strong_components(agents as usize, &arcs).sizes, [agents as usize]);
        assert_eq!(strong_components(agents as usize, &arcs[1..]).sizes.len(), agents as usize);
    }
}
