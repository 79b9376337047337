//! A check: judge the agents, then end the run, apply a remedy or go on.

use super::ending::{Ending, Verdict};
use super::judge::Judgement;
use super::loaded::Run;
use crate::Result;

/// The rounds between the checks of a run that has a fixed length and fixed parameters.
const IDLE_ROUNDS: u32 = 100;

impl Run<'_> {
    /// The round of the next check. It can wait if a blow-up is all that it could find.
    pub fn next_check(&self) -> u32 {
        let context = self.context;
        let steers = context.properties().is_steered_by_checks() || self.engine.can_promote(context);
        let wait = if steers || context.settings.rounds.is_none() { 0 } else { IDLE_ROUNDS };
        self.state.monitor.next_check.saturating_add(wait)
    }

    /// The check that is due in this round. If the run ends here, its state is left as it was, so
    /// that a checkpoint of it resumes with this same check.
    pub fn check(&mut self) -> Result<Option<Ending>> {
        let before = (self.state.monitor.clone(), self.state.costs);
        let ending = match self.judge()? {
            Judgement::UnderWay(check) => self.adjust(check).map(|()| None),
            Judgement::StalledInF32 => self.promote().map(|()| None),
            Judgement::BlownUp(_) if self.engine.can_promote(self.context) => {
                self.restart_in_f64().map(|()| None)
            }
            Judgement::BlownUp(_) if self.state.controller.damp(self.state.round, &mut self.notes) => {
                self.restart().map(|()| None)
            }
            Judgement::BlownUp(sample) => self.ending(Verdict::BlownUp, sample, None, None).map(Some),
            Judgement::Ended(ending) => Ok(Some(*ending)),
        }?;
        if ending.is_some() {
            (self.state.monitor, self.state.costs) = before;
        }
        Ok(ending)
    }
}
