//! The weights wᵢⱼ with which agents mix their neighbours' vectors.

use super::Graph;

/// The weights in a sum Σⱼwᵢⱼ(vᵢ − vⱼ) over an agent's neighbours. A link that is down has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EdgeWeights {
    /// One over [`metropolis_denominator`]. The sum is ((I − W)v)ᵢ.
    Metropolis,
    /// All 1. The sum is (Lv)ᵢ.
    Unit,
    /// 1 on the arcs that come in.
    Incoming,
    /// The same, and the sum has vᵢ once more for each arc that goes out, and once less for each that comes in. That
    /// makes it all that the agent sends less all that it receives, so the agents' sums add up to zero.
    NetOutflow,
}

pub(crate) fn metropolis_denominator(degree: u32, other_degree: u32) -> u32 {
    1 + degree.max(other_degree)
}

impl EdgeWeights {
    /// Whether they have a meaning on a directed graph. On any other, these are the same as [`Self::Unit`].
    pub fn follow_directions(self) -> bool {
        matches!(self, Self::Incoming | Self::NetOutflow)
    }

    /// The weight of an undirected edge whose ends have these degrees.
    pub fn of(self, degree: u32, other_degree: u32) -> f64 {
        match self {
            Self::Metropolis => 1.0 / f64::from(metropolis_denominator(degree, other_degree)),
            Self::Unit | Self::Incoming | Self::NetOutflow => 1.0,
        }
    }

    /// The weights of an agent's edges, in the order of its neighbours.
    pub fn around(self, graph: &Graph, agent: usize) -> impl Iterator<Item = f64> {
        graph.neighbours(agent).iter().map(move |&j| self.of(graph.degree(agent), graph.degree(j as usize)))
    }
}

#[cfg(test)]
impl EdgeWeights {
    /// I − W, or L.
    pub fn dense(self, graph: &Graph) -> nalgebra::DMatrix<f64> {
        let mut matrix = nalgebra::DMatrix::zeros(graph.agents(), graph.agents());
        for i in 0..graph.agents() {
            for (&j, weight) in graph.neighbours(i).iter().zip(self.around(graph, i)) {
                matrix[(i, j as usize)] = -weight;
                matrix[(i, i)] += weight;
            }
        }
        matrix
    }
}
