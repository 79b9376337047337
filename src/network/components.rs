//! The connected components of an edge list.

use std::cmp::Reverse;

/// The connected components, largest first; equal ones in the order of their first agents.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Components {
    /// Each agent's component. 0 is the largest.
    pub of: Vec<u32>,
    /// Their numbers of agents, in descending order.
    pub sizes: Vec<usize>,
}

/// Finds the components by union-find. Every end of an edge must be below `agents`.
pub(crate) fn components(agents: usize, edges: &[(u32, u32)]) -> Components {
    let mut parent: Vec<u32> = (0..agents as u32).collect();
    let mut count = agents;
    for &(a, b) in edges {
        let (a, b) = (root(&mut parent, a), root(&mut parent, b));
        if a != b {
            parent[a.max(b) as usize] = a.min(b);
            count -= 1;
            if count == 1 {
                break;
            }
        }
    }
    Components::from_parents(parent)
}

/// Follows parents to the root, halving the path on the way.
fn root(parent: &mut [u32], mut agent: u32) -> u32 {
    while parent[agent as usize] != agent {
        let grandparent = parent[parent[agent as usize] as usize];
        parent[agent as usize] = grandparent;
        agent = grandparent;
    }
    agent
}

impl Components {
    /// Each agent's parent is an earlier agent of its component, or else itself.
    pub(super) fn from_parents(parents: Vec<u32>) -> Self {
        // A parent comes before its children, so one pass can overwrite parents with labels.
        let (mut of, mut sizes) = (parents, Vec::new());
        for agent in 0..of.len() {
            let parent = of[agent] as usize;
            if parent == agent {
                of[agent] = sizes.len() as u32;
                sizes.push(0);
            } else {
                of[agent] = of[parent];
            }
            sizes[of[agent] as usize] += 1;
        }

        let mut by_size: Vec<u32> = (0..sizes.len() as u32).collect();
        by_size.sort_by_key(|&label| Reverse(sizes[label as usize]));
        let mut place = vec![0; sizes.len()];
        for (at, &label) in (0..).zip(&by_size) {
            place[label as usize] = at;
        }
        of.iter_mut().for_each(|label| *label = place[*label as usize]);
        Self { of, sizes: by_size.iter().map(|&label| sizes[label as usize]).collect() }
    }

    /// Such as `3 components, of 5, 2 and 1 agents`. It takes two or more.
    pub fn describe(&self) -> String {
        const SHOWN: usize = 5;
        let count = self.sizes.len();
        let shown: Vec<String> = self.sizes.iter().take(SHOWN).map(usize::to_string).collect();
        let (last, first) = (&shown[shown.len() - 1], shown[..shown.len() - 1].join(", "));
        let which = if count > SHOWN { "the largest of" } else { "of" };
        format!("{count} components, {which} {first} and {last} agents")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_are_numbered_by_size() {
        let found = components(8, &[(7, 5), (1, 2), (5, 3), (4, 4), (6, 7), (2, 1)]);
        assert_eq!(found.of, [2, 1, 1, 0, 3, 0, 0, 0]);
        assert_eq!(found.sizes, [4, 2, 1, 1]);
        assert_eq!(found.describe(), "4 components, of 4, 2, 1 and 1 agents");
    }

    #[test]
    fn a_long_list_of_sizes_is_cut_short() {
        let text = components(1000, &[(0, 1)]).describe();
        assert_eq!(text, "999 components, the largest of 2, 1, 1, 1 and 1 agents");
    }
}
