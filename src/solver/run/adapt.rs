//! Remedies for a run in trouble: more damping, more precision, a new start.

use nalgebra::DVector;

use super::Run;
use super::refresh::Place;
use crate::Result;
use crate::backend::{Method, Transition};
use crate::solver::choice;
use crate::solver::frame::Frame;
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
        self.raise_damping();
        self.course.plan.origin = input;
        let change =
            self.remeasure_penalty(Place::Engine)?.and_then(|whitening| self.change_penalty(whitening));
        self.course.monitor.forgive(self.course.round);
        self.revise(&Transition::Continue(change))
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
        self.restart_course()?;
        self.keep(None);
        self.revise(&Transition::Restart)
    }

    /// Starts again from zero, in f64.
    pub(super) fn restart_promoted(&mut self) -> Result<()> {
        self.notes.push(format!(
            "f32 overflowed by round {}, so the agents started again in f64",
            self.course.round
        ));
        self.change_engine()?;
        self.restart_course()?;
        self.frame = Frame::new(self.context, &self.course.plan);
        self.load(None)
    }

    /// The rounds count on, since they have been spent.
    fn restart_course(&mut self) -> Result<()> {
        let (zero, round) = (DVector::zeros(self.context.dim()), self.course.round);
        self.course.monitor = Monitor::new(zero.len(), round);
        self.course.refresh.restart(round);
        (self.course.plan.point, self.course.plan.origin) = (zero.clone(), zero);
        if let Some(whitening) = self.remeasure_penalty(Place::Host)? {
            self.course.plan.whitening = Some(whitening);
        }
        Ok(())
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
        choice::promote(self.context, &self.course, &mut self.engine, &mut self.notes)
    }
}
