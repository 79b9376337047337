//! A run in progress: a loaded backend and the solver's own state.

mod adapt;
mod audit;
mod check;
mod refresh;

use super::communication::{Cost, Traffic};
use super::context::Context;
use super::course::Course;
use super::engine::Engine;
use super::frame::Frame;
use super::sample::Sample;
use super::tuning::first_penalty;
use crate::Result;
use crate::backend::{Float, State, Transition};

use self::refresh::Place;
pub(super) use check::{Ending, Verdict};

pub(super) struct Run<'a> {
    pub context: &'a Context<'a>,
    pub engine: Engine,
    pub course: Course,
    pub frame: Frame,
    pub traffic: Traffic,
    /// The latest rough or audited distance, for a progress display.
    pub estimate: Option<f64>,
    pub notes: Vec<String>,
    /// The last state that has left the device, if the run may have to go back to it.
    fallback: Option<Snapshot>,
    #[cfg(test)]
    pub audits_on_host: u32,
}

/// Without a state, every agent is at its start.
pub(super) struct Snapshot {
    pub course: Course,
    pub state: Option<State>,
}

impl<'a> Run<'a> {
    pub fn start(
        context: &'a Context<'a>,
        engine: Engine,
        from: Snapshot,
        notes: Vec<String>,
    ) -> Result<Self> {
        let mut run = Self {
            context,
            engine,
            frame: Frame::new(context, &from.course.plan),
            course: from.course.clone(),
            traffic: Traffic::default(),
            estimate: None,
            notes,
            fallback: None,
            #[cfg(test)]
            audits_on_host: 0,
        };
        run.load(from.state).or_else(|error| run.recover(error))?;
        Ok(run)
    }

    pub fn advance_to(&mut self, round: u32) -> Result<()> {
        self.engine.advance(self.course.round..round)?;
        self.course.round = round;
        Ok(())
    }

    pub fn sample(&mut self) -> Result<Sample> {
        Sample::take(self.context, &self.frame, self.engine.backend.as_mut())
    }

    /// Whether the run keeps a state to go back to.
    pub fn keeps_fallback(&self) -> bool {
        self.engine.can_fall_back(self.context)
    }

    /// Makes `state`, the one of this round, what a lost device goes back to.
    pub fn keep(&mut self, state: Option<State>) {
        self.fallback = self.keeps_fallback().then(|| Snapshot { course: self.course.clone(), state });
    }

    /// Goes on from the last saved state on the cpu backend, if `error` is a failure of the device
    /// and the user left the choice of backend open.
    pub fn recover(&mut self, error: crate::Error) -> Result<()> {
        let survivable = matches!(error, crate::Error::Device(_) | crate::Error::TooLarge(_));
        let Some(Snapshot { course, state }) = self.fallback.take().filter(|_| survivable) else {
            return Err(error);
        };
        self.notes.push(format!("{error}; the run went on from round {} on the cpu backend", course.round));
        self.engine = Engine::cpu(self.context);
        super::memory::check(self.context, &self.engine, false)?;
        self.frame = Frame::new(self.context, &course.plan);
        self.course = course;
        self.load(state)
    }

    /// Works out the plan anew, and has the backend take it on.
    fn revise(&mut self, transition: &Transition) -> Result<()> {
        let first_basis = self.frame.first_basis.take();
        self.frame = Frame::new(self.context, &self.course.plan);
        self.frame.first_basis = first_basis;
        self.engine.backend.revise(&self.frame.job(self.context), transition)
    }

    /// Loads the frame into the engine, with the agents at `state`.
    fn load(&mut self, mut state: Option<State>) -> Result<()> {
        let context = self.context;
        if self.course.float != self.engine.float {
            self.change_float(state.as_mut())?;
        }
        self.frame.first_basis = None;
        if self.engine.device.is_some() && context.refreshes() {
            let whitening = first_penalty(context, self.engine.float, &mut Cost::default())?;
            self.frame.first_basis = Some(context.objective.balanced.with_whitening(Some(whitening)));
        }
        let job = self.frame.job(context);
        let backend = &mut self.engine.backend;
        let loaded =
            backend.load(&job).and_then(|()| state.as_ref().map_or(Ok(()), |state| backend.import(state)));
        self.keep(state);
        loaded
    }

    fn change_float(&mut self, mut state: Option<&mut State>) -> Result<()> {
        let (context, float) = (self.context, self.engine.float);
        self.course.float = float;
        self.course.monitor.forgive(self.course.round);
        if float == Float::F32 {
            return Ok(());
        }
        self.course.promoted_at = Some(self.course.round);
        // The penalty may have been blunted for the sake of f32.
        let whitening = self.remeasure_penalty(Place::Host)?;
        if let Some(change) = whitening.and_then(|whitening| self.change_penalty(whitening)) {
            state.iter_mut().for_each(|state| change.apply(state));
            self.frame = Frame::new(context, &self.course.plan);
        }
        if let Some(state) = state {
            let mean = self.mean_phi(state.phi_sum(context.dim()));
            state.recentre(&mean);
        }
        Ok(())
    }
}
