//! Remedies for a run in trouble: more damping, more precision, a new start.

use nalgebra::DVector;

use super::Run;
use crate::Result;
use crate::backend::Method;
use crate::solver::memory;
use crate::solver::monitor::Monitor;

const MAX_DAMPING: f64 = 1e6;

impl Run<'_> {
    /// Whether more damping is allowed and could help. Synchronous Newton steps on a quadratic loss
    /// are ADMM, which is sure to converge as it is.
    pub(super) fn can_damp(&self) -> bool {
        let (context, method) = (self.context, self.context.settings.method);
        let certain =
            context.objective.loss.is_quadratic() && method == Method::Newton && context.variant.synchronous;
        context.variant.adaptive && !certain && self.course.plan.damping < MAX_DAMPING
    }

    /// Shortens every agent's step, and goes on from the same state.
    pub(super) fn damp(&mut self, input: DVector<f64>) -> Result<()> {
        let mut state = self.engine.backend.export()?;
        state.memory.clear();
        self.raise_damping();
        self.course.plan.origin = input;
        if let Some(mixing) = self.better_penalty(&self.course.plan.point.clone(), 0.0) {
            self.change_penalty(mixing, Some(&mut state));
        }
        self.course.monitor.forgive(self.course.round);
        self.replan(Some(state))
    }

    /// Goes on in f64 from the same state.
    pub(super) fn promote(&mut self) -> Result<()> {
        let state = self.engine.backend.export()?;
        self.change_engine()?;
        self.load(Some(state))
    }

    /// Starts again from zero, with shorter steps.
    pub(super) fn restart_damped(&mut self) -> Result<()> {
        self.raise_damping();
        self.restart()
    }

    /// Starts again from zero, in f64.
    pub(super) fn restart_promoted(&mut self) -> Result<()> {
        self.notes.push(format!(
            "f32 overflowed by round {}, so the agents started again in f64",
            self.course.round
        ));
        self.change_engine()?;
        self.restart()
    }

    /// The rounds count on, since they have been spent.
    fn restart(&mut self) -> Result<()> {
        let (zero, round) = (DVector::zeros(self.context.dim()), self.course.round);
        if let Some(mixing) = self.better_penalty(&zero, 0.0) {
            self.course.plan.mixing = Some(mixing);
        }
        self.course.monitor = Monitor::new(zero.len(), round);
        self.course.refresh.restart(round);
        (self.course.plan.point, self.course.plan.origin) = (zero.clone(), zero);
        self.replan(None)
    }

    fn raise_damping(&mut self) {
        let (plan, round) = (&mut self.course.plan, self.course.round);
        if plan.damping == 0.0 {
            self.notes.push(format!("the agents overshot, so their steps were damped from round {round}"));
        }
        plan.damping = (4.0 * plan.damping).max(1.0);
        plan.tuning.relaxation = self.context.settings.relaxation.unwrap_or(1.0);
    }

    fn change_engine(&mut self) -> Result<()> {
        self.engine = self.engine.promoted(self.context)?;
        memory::check(self.context, &self.engine, false)
    }
}
