//! What follows a check: the method's own adjustment, more precision, or a new start.

use super::loaded::Run;
use crate::Result;
use crate::backend::Transition;
use crate::method::{Adjustment, Check};
use crate::solver::choice;
use crate::solver::counted_sums::CountedSums;
use crate::solver::monitor::Monitor;

impl Run<'_> {
    /// Lets the method react to a check, and has the backend follow it.
    pub(super) fn adjust(&mut self, check: Check) -> Result<()> {
        let state = &mut self.state;
        let summation = self.engine.summation(self.context, &state.controller.coordinates().basis)?;
        let sums = &mut CountedSums::new(summation, &mut state.costs);
        match state.controller.adjust(check, sums, &mut self.notes)? {
            Adjustment::None => Ok(()),
            Adjustment::NewProx(prox) => self.runner()?.set_prox(&prox),
            Adjustment::Continue { change, stretch, is_damped } => {
                state.monitor.rescale(stretch);
                if is_damped {
                    state.monitor.reset_minima(state.round);
                }
                self.revise(&Transition::Continue(change))
            }
            Adjustment::Restart => self.restart(),
        }
    }

    /// Goes on in f64 from the same state.
    pub(super) fn promote(&mut self) -> Result<()> {
        let agents = self.runner()?.export()?;
        choice::promote(self.context, &self.state, &mut self.engine, &mut self.notes)?;
        self.load(Some(agents))
    }

    /// Starts all agents again from zero.
    pub(super) fn restart(&mut self) -> Result<()> {
        self.restart_state()?;
        self.keep(None);
        self.revise(&Transition::Restart)
    }

    pub(super) fn restart_in_f64(&mut self) -> Result<()> {
        self.notes.push(format!(
            "f32 overflowed by round {}, so the agents started again in f64",
            self.state.round
        ));
        choice::promote(self.context, &self.state, &mut self.engine, &mut self.notes)?;
        self.restart_state()?;
        self.load(None)
    }

    /// The rounds count on, since they have been spent.
    fn restart_state(&mut self) -> Result<()> {
        let state = &mut self.state;
        state.monitor = Monitor::new(self.context.dim(), state.round);
        state.controller.restart(state.round, &mut CountedSums::on_host(self.context, &mut state.costs))
    }
}
