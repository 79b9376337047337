//! A backend: a way to load jobs, and the one that it has loaded.

use super::job::Job;
use super::runner::{Runner, Transition};
use crate::method::druid::DruidRound;
use crate::method::local::LocalRound;
use crate::method::program::ProgramRound;
use crate::method::{Round, State};
use crate::{Error, Result};

/// Makes a runner with all state at zero. It keeps what serves several jobs, such as a device.
pub(crate) trait Loader: Send {
    fn load_druid(&self, job: &Job<'_>, druid: &DruidRound) -> Result<Box<dyn Runner>>;

    fn load_local(&self, job: &Job<'_>, local: &LocalRound) -> Result<Box<dyn Runner>>;

    fn load_program(&self, job: &Job<'_>, program: &ProgramRound) -> Result<Box<dyn Runner>>;
}

pub(crate) struct Backend {
    loader: Box<dyn Loader>,
    runner: Option<Box<dyn Runner>>,
}

impl Backend {
    pub fn new(loader: impl Loader + 'static) -> Self {
        Self { loader: Box::new(loader), runner: None }
    }

    /// Takes on a job, after freeing the memory of the last.
    pub fn load(&mut self, job: &Job<'_>) -> Result<&mut dyn Runner> {
        self.runner = None;
        let runner = match job.round {
            Round::Druid(druid) => self.loader.load_druid(job, druid)?,
            Round::Local(local) => self.loader.load_local(job, local)?,
            Round::Program(program) => self.loader.load_program(job, program)?,
        };
        Ok(self.runner.insert(runner).as_mut())
    }

    pub fn runner(&mut self) -> Result<&mut dyn Runner> {
        match &mut self.runner {
            Some(runner) => Ok(runner.as_mut()),
            None => Err(Error::invalid("the backend has no job")),
        }
    }

    /// Takes on the loaded job with another basis, shift rule or relaxation. It then goes on bit for
    /// bit as if it had loaded that job and imported its own state.
    pub fn revise(&mut self, job: &Job<'_>, transition: &Transition) -> Result<()> {
        if self.runner()?.revise(job, transition)? {
            return Ok(());
        }
        let Transition::Continue(change) = transition else { return self.load(job).map(drop) };
        let mut state = self.runner()?.export()?;
        if let State::Druid(state) = &mut state {
            state.memory.clear();
            change.iter().for_each(|change| change.apply(state));
        }
        self.load(job)?.import(&state)
    }
}
