//! A run in progress: a loaded backend and the solver's own state.

mod adapt;
mod check;
mod refresh;

use super::communication::Traffic;
use super::context::Context;
use super::course::Course;
use super::engine::Engine;
use super::frame::Frame;
use super::sample::Sample;
use crate::Result;
use crate::backend::{Float, State};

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
        self.engine = Engine::cpu(self.context)?;
        super::memory::check(self.context, &self.engine, false)?;
        self.frame = Frame::new(self.context, &course.plan);
        self.course = course;
        self.load(state)
    }

    /// Works out the plan anew, and loads it.
    fn replan(&mut self, state: Option<State>) -> Result<()> {
        self.frame = Frame::new(self.context, &self.course.plan);
        self.load(state)
    }

    /// Loads the frame into the engine, with the agents at `state`.
    fn load(&mut self, mut state: Option<State>) -> Result<()> {
        if self.course.float != self.engine.float {
            self.change_float(state.as_mut());
        }
        let job = self.frame.job(self.context);
        let backend = &mut self.engine.backend;
        let loaded =
            backend.load(&job).and_then(|()| state.as_ref().map_or(Ok(()), |state| backend.import(state)));
        self.keep(state);
        loaded
    }

    fn change_float(&mut self, mut state: Option<&mut State>) {
        self.course.float = self.engine.float;
        self.course.monitor.forgive(self.course.round);
        if self.course.float == Float::F64 {
            self.course.promoted_at = Some(self.course.round);
            // The penalty may have been blunted for the sake of f32.
            let point = self.course.plan.point.clone();
            if let Some(mixing) = self.better_penalty(&point, 0.0) {
                self.change_penalty(mixing, state.as_deref_mut());
                self.frame = Frame::new(self.context, &self.course.plan);
            }
            state.into_iter().for_each(|state| self.recentre(state));
        }
    }
}
