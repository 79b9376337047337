//! Watching a run without changing it.

use super::context::Context;
use super::run::Run;
use super::yardstick::{Errors, Yardstick};
use super::{advice, agents};
use crate::backend::Job;
use crate::method::State;
use crate::network::Communication;
use crate::problem::{AgentScores, BalancedPoint, TestScore};
use crate::{Error, Result};

/// Whether a run is to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// Go on.
    Continue,
    /// End the run as [`Interrupted`](crate::Status::Interrupted).
    Stop,
}

/// Something that looks at a run now and then. A closure of a [`Progress`] is one.
///
/// In a cluster run every rank needs observers that ask for the same rounds and measure the same
/// things, because measuring is collective.
pub trait Observer: Send {
    /// Called at the start, at the end, at the rounds that any observer asks for, and in between at
    /// each check and about twice a second. No round is shown twice.
    fn observe(&mut self, progress: &mut Progress<'_, '_>) -> Result<Control>;

    /// The next round after `round` that this observer must see.
    fn next_round(&self, _round: u32) -> Option<u32> {
        None
    }

    /// Hears of something that the run has done on its own, such as a change of backend. The
    /// solution has these notes too.
    fn note(&mut self, _note: &str) {}

    /// Hears what the set-up is about to do, in a few words for a progress display. They may change
    /// between releases.
    fn stage(&mut self, _stage: &str) {}
}

impl<F: FnMut(&mut Progress<'_, '_>) -> Result<Control> + Send> Observer for F {
    fn observe(&mut self, progress: &mut Progress<'_, '_>) -> Result<Control> {
        self(progress)
    }
}

/// [`Record`](crate::study::Record) explains the fields.
pub(crate) struct Measurement {
    pub objective: f64,
    pub error: Option<f64>,
    pub distance: Option<f64>,
    pub consensus_error: f64,
    pub test: Option<TestScore>,
    pub agent_test: Option<AgentScores>,
}

/// A run between two rounds.
pub struct Progress<'r, 'a> {
    pub(super) run: &'r mut Run<'a>,
    pub(super) seconds: f64,
}

impl<'a> Progress<'_, 'a> {
    /// The rounds done since the first start.
    pub fn round(&self) -> u32 {
        self.run.state.round
    }

    /// The seconds spent iterating in this process, without the observers' own.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The last check's idea of the distance. It is good for a progress display and promises nothing.
    pub fn estimate(&self) -> Option<f64> {
        self.run.estimate
    }

    /// The messages so far.
    pub fn communication(&mut self) -> Communication {
        self.run.communication(self.run.state.costs)
    }

    /// The coefficients that the run would report now, followed by the intercept if there is one.
    pub fn point(&mut self) -> Result<Vec<f64>> {
        let xi = self.balanced_point()?;
        Ok(self.context().objective.to_file(&xi).0.data.into())
    }

    /// The objective at [`point`](Self::point). It takes a pass over all rows.
    pub fn objective(&mut self) -> Result<f64> {
        let xi = self.balanced_point()?;
        Ok(self.context().objective.value(&xi))
    }

    /// √(mean over agents of ‖xᵢ − x‖²), where `x` has the intercept last. It reads every iterate.
    pub fn distance_to(&mut self, x: &[f64]) -> Result<f64> {
        let d = self.context().dim();
        if x.len() != d {
            return Err(Error::invalid(format!("the point has {} entries, but an iterate has {d}", x.len())));
        }
        Ok(agents::distance(self.context(), &self.iterates()?, x))
    }

    /// All that a trace records of the point and the agents. It takes a pass over all rows, and reads every iterate.
    pub(crate) fn measure(&mut self, yardstick: Option<&Yardstick>) -> Result<Measurement> {
        let (context, point, mut iterates) =
            (self.context(), self.balanced_point()?, self.run.runner()?.iterates()?);
        let (objective, value) = (&context.objective, context.objective.value(&point));
        let deviation = yardstick.map(|it| (it, self.run.deviation(it, &iterates, it.centre(&point))));
        let error = deviation.map(|(yardstick, agents)| {
            let of_point = yardstick.errors_of_point(context, &point, value - yardstick.least);
            yardstick.error(context, yardstick.errors_of_run(context, (&point, of_point), agents))
        });
        let unique = deviation.filter(|(yardstick, _)| yardstick.is_unique());
        self.run.state.controller.coordinates().iterates_to_file(&mut iterates);
        Ok(Measurement {
            objective: value,
            error,
            distance: unique
                .map(|(yardstick, agents)| agents.distance.file / yardstick.sizes(context, &point).file),
            consensus_error: agents::consensus_error(context, &iterates),
            test: objective.problem.test_score(
                &objective.loss,
                objective.positive,
                objective.to_file(&point).as_slice(),
            ),
            agent_test: agents::scores(context, &iterates),
        })
    }

    /// A lower bound on [`Measurement::error`], from the backend's own sums.
    pub(crate) fn least_error(&mut self, yardstick: &Yardstick) -> Result<f64> {
        let point = if yardstick.is_unique() { yardstick.optimum.clone() } else { self.balanced_point()? };
        let agents = self.run.least_deviation(&point)?;
        let errors = yardstick.errors_of_run(self.context(), (&point, Errors::default()), agents);
        Ok(yardstick.error(self.context(), errors))
    }

    /// Why a method that does not follow the data's curvature is slow, if that is the cause.
    pub(crate) fn blame_conditioning(&self) -> Option<String> {
        advice::blame_conditioning(self.context())
    }

    pub(crate) fn gradient_evaluations(&self) -> u64 {
        self.run.gradient_evaluations()
    }

    /// Where the method runs without a guarantee.
    pub(crate) fn caveats(&self) -> Vec<String> {
        let of_parameters = self.run.state.controller.caveat().map(String::from);
        self.context().properties().warnings.iter().cloned().chain(of_parameters).collect()
    }

    pub(crate) fn context(&self) -> &'a Context<'a> {
        self.run.context
    }

    /// What another backend needs to go on from here.
    pub(crate) fn job_and_state(&mut self) -> Result<(Job<'_>, State)> {
        let state = self.run.runner()?.export()?;
        Ok((self.run.job(), state))
    }

    pub(crate) fn balanced_point(&mut self) -> Result<BalancedPoint> {
        Ok(self.run.sample()?.reported.point)
    }

    /// The owned agents' iterates in the file's units, by local index.
    pub(crate) fn iterates(&mut self) -> Result<Vec<f64>> {
        self.run.iterates()
    }
}
