//! The end of a run: why it came, and the last look at the agents.

use super::audit::Measured;
use super::loaded::Run;
use crate::Result;
use crate::solver::audit::{Audit, Estimate};
use crate::solver::sample::Sample;
use crate::solver::solution::Status;

/// Why a run ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::solver) enum Verdict {
    Converged,
    Stalled,
    Settled,
    BlownUp,
    Oscillating,
    Unbounded,
    OutOfRounds,
    Interrupted,
}

/// The agents at the end of a run.
pub(in crate::solver) struct Ending {
    pub verdict: Verdict,
    pub sample: Sample,
    /// The owned agents' iterates, in file coordinates.
    pub iterates: Vec<f64>,
    /// The largest εᵢ on any rank.
    pub largest_epsilon: f64,
    /// The audit of the reported point, with its estimate.
    pub audit: Option<(Audit, Estimate)>,
}

impl Ending {
    pub fn status(&self, fixed_length: bool) -> Status {
        match self.verdict {
            Verdict::Converged => Status::Converged,
            Verdict::Stalled | Verdict::Settled => Status::Stalled,
            Verdict::BlownUp | Verdict::Oscillating | Verdict::Unbounded => Status::Diverged,
            Verdict::OutOfRounds if fixed_length => Status::RoundsDone,
            Verdict::OutOfRounds => Status::MaxRounds,
            Verdict::Interrupted => Status::Interrupted,
        }
    }
}

impl Run<'_> {
    /// Ends the run between checks, for a reason that is not the agents'.
    pub fn finish(&mut self, verdict: Verdict) -> Result<Ending> {
        let sample = self.sample()?;
        if self.read(&sample).0.has_blown_up {
            return self.ending(Verdict::BlownUp, sample, None, None);
        }
        // Someone who interrupts should not have to wait for an audit.
        let audits = verdict != Verdict::Interrupted && self.can_afford_audits();
        let mut audit = audits.then(|| self.audit_on_host(&sample)).flatten();
        // These runs are expected to end far from the optimum, and their user wants to know how far.
        let context = self.context;
        if context.settings.rounds.is_none()
            && (context.settings.options.decays() || context.properties().settling.is_some())
        {
            audit = audit.map(|audit| audit.sharpen(context));
        }
        self.ending(verdict, sample, audit, None)
    }

    /// The verdict is `unless_converged`, but for a run whose iterates, in f64, the audit finds within the
    /// tolerance. Nothing else makes a run converged. The audit may have `measured` them already.
    pub(super) fn ending(
        &mut self,
        unless_converged: Verdict,
        sample: Sample,
        audit: Option<Audit>,
        measured: Option<Measured>,
    ) -> Result<Ending> {
        let context = self.context;
        let (mut iterates, audit) = match audit {
            Some(audit) => {
                let Measured { iterates, estimate } = measured.map_or_else(|| self.measure(&audit), Ok)?;
                (iterates, Some((audit, estimate)))
            }
            None => (self.runner()?.iterates()?, None),
        };
        self.state.controller.coordinates().iterates_to_file(&mut iterates);
        let is_within = |(audit, estimate): &(Audit, Estimate)| {
            audit.trusted && audit.unresolved.is_none() && estimate.error <= context.settings.tolerance
        };
        let has_converged = context.settings.rounds.is_none() && audit.as_ref().is_some_and(is_within);
        let verdict = if has_converged { Verdict::Converged } else { unless_converged };
        let largest_epsilon = context.cluster().max(self.runner()?.largest_epsilon()?);
        Ok(Ending { verdict, sample, iterates, largest_epsilon, audit })
    }
}
