//! What the solver asks of the agents between rounds.

use std::ops::Range;

use nalgebra::DVector;

use super::round::DruidRunner;
use crate::Result;
use crate::backend::reference::spread::spread;
use crate::backend::{Halo, RowSums, Runner, Spread, Sums};
use crate::method::State;
use crate::method::druid::DruidState;
use crate::network::Inboxes;
use crate::problem::prox::Prox;

impl DruidRunner {
    fn sum<'a>(&self, vectors: impl Iterator<Item = &'a DVector<f64>>) -> Vec<f64> {
        vectors.fold(DVector::zeros(self.dim), |sum, vector| sum + vector).data.into()
    }
}

impl Runner for DruidRunner {
    fn advance(&mut self, mut rounds: Range<u32>, mut halo: Option<&mut dyn Halo>) -> Result<()> {
        rounds.try_for_each(|round| self.round(round, &mut halo))
    }

    fn sums(&mut self) -> Result<Sums> {
        let anchors = || self.agents.iter().filter_map(|agent| agent.anchor.as_ref());
        let x = self.sum(self.agents.iter().map(|agent| &agent.x));
        let theta = self.sum(anchors().map(|anchor| &anchor.theta));
        let lambda = self.sum(anchors().map(|anchor| &anchor.lambda));
        Ok(Sums::of_druid([&x, &theta, &lambda], self.druid.mu_theta))
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        Ok(spread(self.agents.iter().map(|agent| &agent.x), centre, self.units.as_ref()))
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        Ok(self.agents.iter().flat_map(|agent| agent.x.iter().copied()).collect())
    }

    fn export(&mut self) -> Result<State> {
        let mut state = DruidState::default();
        self.agents.iter().for_each(|agent| agent.export(&mut state));
        Ok(State::Druid(state))
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let (state, mut anchors) = (state.of_druid()?, 0);
        for (i, agent) in self.agents.iter_mut().enumerate() {
            agent.import(state, i, anchors);
            anchors += usize::from(agent.anchor.is_some());
        }
        self.inboxes = Inboxes::new();
        Ok(())
    }

    fn set_prox(&mut self, prox: &Prox) -> Result<()> {
        self.druid.prox = prox.clone();
        Ok(())
    }

    fn phi_sum(&mut self) -> Result<Vec<f64>> {
        Ok(self.sum(self.agents.iter().map(|agent| &agent.phi)))
    }

    fn largest_epsilon(&mut self) -> Result<f64> {
        Ok(self.largest_epsilon)
    }

    fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        Some(self)
    }
}
