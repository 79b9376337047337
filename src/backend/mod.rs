//! The backends, and the one coarse trait behind which they run rounds.
//!
//! A backend sees only working coordinates, in which both penalties are the same scalar round.
//! `reference/round.rs` defines that round; the others must match it to rounding error.

mod choices;
pub(crate) mod cpu;
pub(crate) mod fixture;
pub(crate) mod gpu;
mod job;
pub(crate) mod reference;
mod row_sums;
mod shifts;
mod state;
mod transition;

use std::ops::Range;

pub use choices::{DualUpdate, Method};
pub(crate) use choices::{Float, LBFGS_PAIRS, SECANT_NOISE};
pub(crate) use job::{Anchors, Job, Shape};
pub(crate) use row_sums::{LossSums, RowSums};
pub(crate) use shifts::{ShiftRule, Shifts};
pub(crate) use state::{Spread, State, Sums};
pub(crate) use transition::{ChangeOfBasis, Transition};

use crate::Result;
use crate::problem::prox::Prox;

/// Runs rounds for a range of agents, and keeps their state between calls.
pub(crate) trait Backend: Send {
    /// Takes on a job, with all state at its start. A backend keeps what it can (a device, compiled
    /// kernels) and frees the previous job's memory before it allocates. Every other method needs a
    /// loaded job.
    fn load(&mut self, job: &Job<'_>) -> Result<()>;

    /// Takes on the loaded job with another basis, shift rule or relaxation. It then goes on bit for
    /// bit as if it had loaded that job and imported its own state.
    fn revise(&mut self, job: &Job<'_>, transition: &Transition) -> Result<()> {
        revise_on_host(self, job, transition)
    }

    /// Replaces the prox by one of the same kind, typically with a new origin.
    fn set_prox(&mut self, prox: &Prox) -> Result<()>;

    /// Runs these rounds, counted from 0, and waits for them. `halo` is given if there are other
    /// ranks. The result does not depend on how rounds are split over calls.
    fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()>;

    /// Sums over the owned agents.
    fn sums(&mut self) -> Result<Sums>;

    /// Σφᵢ over the owned agents.
    fn phi_sum(&mut self) -> Result<Vec<f64>>;

    /// The largest εᵢ among the owned agents.
    fn largest_epsilon(&mut self) -> Result<f64>;

    /// The backend's own sums over rows, if it has any to offer for this job.
    fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        None
    }

    /// How far the owned agents are from `centre`.
    fn spread(&mut self, centre: &[f64]) -> Result<Spread>;

    /// The owned agents' iterates, one after another.
    fn iterates(&mut self) -> Result<Vec<f64>>;

    /// Everything that the next round depends on. After `load` and `import`, the same backend goes
    /// on bit for bit as if it had never stopped.
    fn export(&mut self) -> Result<State>;

    /// Takes over a state. An empty `memory` leaves the quasi-Newton models at their start.
    fn import(&mut self, state: &State) -> Result<()>;
}

/// [`Backend::revise`] by way of an exported state.
fn revise_on_host<B: Backend + ?Sized>(
    backend: &mut B,
    job: &Job<'_>,
    transition: &Transition,
) -> Result<()> {
    let Transition::Continue(change) = transition else { return backend.load(job) };
    let mut state = backend.export()?;
    state.memory.clear();
    if let Some(change) = change {
        change.apply(&mut state);
    }
    backend.load(job)?;
    backend.import(&state)
}

/// The exchange of boundary iterates with other ranks, once a round, between the primal and the
/// dual step. Work done between the two calls overlaps with the transfer.
pub(crate) trait Halo {
    /// Starts to send the new iterates of the first [`Part::boundary`](crate::network::Part) agents.
    fn send(&mut self, boundary: &[f64]) -> Result<()>;

    /// Waits for the ghosts' new iterates and returns them, one after another.
    fn receive(&mut self) -> Result<&[f64]>;
}
