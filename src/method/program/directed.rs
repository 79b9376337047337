//! The mixes that follow a graph's arcs, with the row-stochastic R and the column-stochastic C.

use super::coefficients::{Formula, Input};
use super::language::{Network, Vector};
use super::operations::Operation;
use crate::network::EdgeWeights;

impl Network {
    /// Rv: the mean of each agent's own vector and those that it receives. This and [`push`](Self::push) are the only
    /// mixes that a [directed](crate::Graph::from_arcs) graph allows.
    pub fn pull<'a>(&'a self, v: Vector<'a>) -> Vector<'a> {
        let in_degree = self.scalar(Formula::Input(Input::InDegree));
        let differences = self.record(Operation::NeighbourSum(EdgeWeights::Incoming, self.index_of(v)));
        v - differences / (in_degree + 1.0)
    }

    /// Cv: each agent shares its vector equally among itself and those that it sends to, and adds up the shares that
    /// it gets. The sum over the agents stays the same.
    pub fn push<'a>(&'a self, v: Vector<'a>) -> Vector<'a> {
        v - self.outflow(v)
    }

    /// (I − C)v.
    pub(crate) fn outflow<'a>(&'a self, v: Vector<'a>) -> Vector<'a> {
        let share = v / (self.scalar(Formula::Input(Input::OutDegree)) + 1.0);
        self.record(Operation::NeighbourSum(EdgeWeights::NetOutflow, self.index_of(share)))
    }
}
