//! What the solver asks of the agents between rounds.

use std::ops::Range;

use nalgebra::DVector;

use super::agent::{Message, Private};
use super::round::LocalRunner;
use crate::Result;
use crate::backend::reference::spread::spread;
use crate::backend::{Halo, Runner, Spread, Sums};
use crate::method::State;
use crate::network::Inboxes;

impl Runner for LocalRunner {
    fn advance(&mut self, mut rounds: Range<u32>, mut halo: Option<&mut dyn Halo>) -> Result<()> {
        rounds.try_for_each(|round| self.round(round, &mut halo))
    }

    fn sums(&mut self) -> Result<Sums> {
        let x: DVector<f64> = self.agents.iter().map(|agent| &agent.message.x).sum();
        let multipliers: DVector<f64> = self.agents.iter().map(|agent| &agent.private.multiplier).sum();
        Ok(Sums::of_local([x.as_slice(), multipliers.as_slice()], self.local.report_step))
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        Ok(spread(self.agents.iter().map(|agent| &agent.message.x), centre, self.units.as_ref()))
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        Ok(self.agents.iter().flat_map(|agent| agent.message.x.iter().copied()).collect())
    }

    fn export(&mut self) -> Result<State> {
        let records =
            self.agents.iter().flat_map(|agent| agent.message.numbers().chain(agent.private.numbers()));
        Ok(State::Records(records.collect()))
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let record = self.local.record;
        let records = state.records(self.agents.len() * record.len())?.chunks_exact(record.len());
        for (agent, numbers) in self.agents.iter_mut().zip(records) {
            agent.message = Message::from_numbers(record, numbers);
            agent.private = Private::from_numbers(record, &numbers[record.message_len()..]);
        }
        self.inboxes = Inboxes::new();
        Ok(())
    }
}
