//! The one coarse trait behind which rounds run, and the few numbers that cross it at a check.

use std::ops::Range;

use super::gpu::Profile;
use super::job::Job;
use super::row_sums::RowSums;
use crate::method::State;
use crate::method::druid::ChangeOfBasis;
use crate::problem::prox::Prox;
use crate::{Error, Result};

/// A loaded job. It runs rounds for a range of agents, and keeps their state between calls.
///
/// The methods with a default serve a round whose parameters change during the run.
pub(crate) trait Runner: Send {
    /// Runs these rounds, counted from 0, and waits for them. `halo` is given if there are other
    /// ranks. The result does not depend on how rounds are split over calls.
    fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()>;

    /// The same when [`sums`](Self::sums) and [`spread`](Self::spread) come next, so that a device can take them
    /// before the host waits for it.
    fn advance_to_check(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.advance(rounds, halo)
    }

    fn sums(&mut self) -> Result<Sums>;

    /// How far the owned agents are from `centre`.
    fn spread(&mut self, centre: &[f64]) -> Result<Spread>;

    /// The owned agents' iterates, one after another.
    fn iterates(&mut self) -> Result<Vec<f64>>;

    /// After loading the same job and importing this, a backend goes on bit for bit as if it had never stopped.
    fn export(&mut self) -> Result<State>;

    /// Takes over a state. An empty `memory` leaves DRUID's quasi-Newton models at their start.
    fn import(&mut self, state: &State) -> Result<()>;

    /// Does [`Backend::revise`](super::Backend::revise) in place, or returns false and does nothing.
    fn revise(&mut self, _job: &Job<'_>, _transition: &Transition) -> Result<bool> {
        Ok(false)
    }

    /// Replaces the prox by one of the same kind, typically with a new origin.
    fn set_prox(&mut self, _prox: &Prox) -> Result<()> {
        Err(Error::invalid("this round's prox cannot change"))
    }

    /// Σφᵢ over the owned agents.
    fn phi_sum(&mut self) -> Result<Vec<f64>> {
        Err(Error::invalid("this round has no φ"))
    }

    /// The largest εᵢ among the owned agents, if each has its own.
    fn largest_epsilon(&mut self) -> Result<f64> {
        Ok(0.0)
    }

    /// The backend's own sums over rows, if it has any to offer for this job.
    fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        None
    }

    /// How many proxes in the norm of a matrix have stopped short of their exact result since this was last asked.
    fn take_inexact_proxes(&mut self) -> u64 {
        0
    }

    /// The same for solves by conjugate gradients that have run out of steps.
    fn take_inexact_solves(&mut self) -> u64 {
        0
    }

    /// Runs these rounds one kernel at a time, if it has kernels.
    fn profile(&mut self, _rounds: Range<u32>) -> Result<Option<Profile>> {
        Ok(None)
    }
}

/// What becomes of the agents' state when a job is revised.
#[derive(Clone, Debug)]
pub(crate) enum Transition {
    /// Every agent starts again from zero.
    Restart,
    /// The agents go on. Their quasi-Newton models start anew, since they were learnt with the old
    /// penalty and shifts in them.
    Continue(Option<ChangeOfBasis>),
}

/// Carries an exchange to and from other ranks. Work done between the two calls overlaps with the transfer.
pub(crate) trait Halo {
    /// Starts to send the messages of the first [`Part::boundary`](crate::network::Part) agents, each of
    /// `message_len` numbers.
    fn send(&mut self, boundary: &[f64], message_len: usize) -> Result<()>;

    /// Waits for the ghosts' messages and returns them, one after another.
    fn receive(&mut self) -> Result<&[f64]>;
}

/// Sums of d numbers each, over the owned agents.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sums {
    pub x: Vec<f64>,
    /// The inputs to the last prox of those that hold the regularizer, or x if there is no such prox.
    pub prox_input: Vec<f64>,
}

impl Sums {
    /// DRUID's, from the sums of x, θ and λ. An anchor's last input was θ + λ/μ_θ.
    pub fn of_druid([x, theta, lambda]: [&[f64]; 3], mu_theta: f64) -> Self {
        let prox_input = theta.iter().zip(lambda).map(|(theta, lambda)| theta + lambda / mu_theta).collect();
        Self { x: x.to_vec(), prox_input }
    }

    /// The local penalty's, from the sums of x and of the multipliers u. An agent's x is the prox of x + `step`·u.
    pub fn of_local([x, multipliers]: [&[f64]; 2], step: f64) -> Self {
        Self { x: x.to_vec(), prox_input: x.iter().zip(multipliers).map(|(x, u)| x + step * u).collect() }
    }
}

/// Sums of squared distances from a centre c. An iterate that is not finite makes them so too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spread {
    /// Σᵢ‖xᵢ − c‖².
    pub working: f64,
    /// Σᵢ‖U(xᵢ − c)‖², with U from [`Job::units`](super::Job).
    pub centred: f64,
}
