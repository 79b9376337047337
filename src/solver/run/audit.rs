//! The closer look that a check takes now and then.

use super::loaded::Run;
use crate::Result;
use crate::solver::audit::{Audit, Estimate};
use crate::solver::monitor::{Reading, Trend};
use crate::solver::sample::Sample;

/// An audit from a device's sums counts only if it misses the goal by this many times its rounding error.
const CLEAR_MISS: f64 = 10.0;
/// With a fixed number of rounds, no audit is taken past this many coefficients, where it would cost more than the rounds.
const AUDITED_DIM: usize = 2000;

/// What an audit has found.
pub(super) struct Finding {
    /// `None` if the objective's derivatives are not finite.
    pub audit: Option<Audit>,
    /// Given if the agents meet the audit's goal.
    pub agents_at_goal: Option<Measured>,
    pub trend: Trend,
}

/// The owned agents' iterates in working coordinates, with an audit's estimate for them.
pub(super) struct Measured {
    pub iterates: Vec<f64>,
    pub estimate: Estimate,
}

impl Run<'_> {
    pub(super) fn can_afford_audits(&self) -> bool {
        self.context.settings.rounds.is_none() || self.context.dim() <= AUDITED_DIM
    }

    /// Audits the sample's point, tells the monitor and counts the cost.
    pub(super) fn audit(&mut self, sample: &Sample, reading: &Reading) -> Result<Finding> {
        let finding = match self.audit_on_device(sample, reading)? {
            Some(audit) => Finding { audit: Some(audit), agents_at_goal: None, trend: Trend::Falling },
            None => {
                let (audit, now) = (self.audit_on_host(sample), self.conditions());
                let estimate = audit.as_ref().map_or(Ok(f64::INFINITY), |audit| self.estimate_by(audit))?;
                let goal = audit.as_ref().map_or(0.0, |audit| audit.goal(now.tolerance));
                // Reading every iterate is worth it only if the backend's own sum meets the goal.
                let is_promising = |audit: &&Audit| audit.trusted && estimate <= goal;
                let agents =
                    audit.as_ref().filter(is_promising).map(|audit| self.measure(audit)).transpose()?;
                let error = agents.as_ref().map_or(estimate, |agents| agents.estimate.error);
                let trend = self.state.monitor.take_estimate([estimate, error], reading, now);
                Finding { audit, agents_at_goal: agents.filter(|_| error <= goal), trend }
            }
        };
        finding.audit.iter().for_each(|audit| self.state.costs.stopping.add(audit.cost));
        Ok(finding)
    }

    /// An audit from a device's own sums, if it shows that the run is still on its way. Anything else is
    /// for the host to find, in f64.
    fn audit_on_device(&mut self, sample: &Sample, reading: &Reading) -> Result<Option<Audit>> {
        let mut summation =
            self.engine.summation(self.context, &self.state.controller.coordinates().basis)?;
        if summation.is_on_host() {
            return Ok(None);
        }
        let Some(audit) = Audit::from_sums(&mut summation, sample.point())?.filter(|audit| audit.trusted)
        else {
            return Ok(None);
        };
        let (estimate, now, mut monitor) =
            (self.estimate_by(&audit)?, self.conditions(), self.state.monitor.clone());
        let falls_short = estimate - CLEAR_MISS * audit.rounding(self.context) > audit.goal(now.tolerance);
        if !falls_short || monitor.take_estimate([estimate; 2], reading, now) != Trend::Falling {
            return Ok(None);
        }
        self.state.monitor = monitor;
        Ok(Some(audit))
    }

    pub(super) fn audit_on_host(&mut self, sample: &Sample) -> Option<Audit> {
        #[cfg(test)]
        {
            self.audits_on_host += 1;
        }
        Audit::at(self.context, sample.point())
    }

    /// The audit's estimate, with the agents' spread as the backend sums it.
    fn estimate_by(&mut self, audit: &Audit) -> Result<f64> {
        let agents = self.least_deviation(audit.centre())?;
        Ok(*self.estimate.insert(audit.estimate(self.context, agents).error))
    }

    /// The same from the iterates themselves.
    pub(super) fn measure(&mut self, audit: &Audit) -> Result<Measured> {
        let iterates = self.runner()?.iterates()?;
        let estimate =
            audit.estimate(self.context, self.deviation(&audit.yardstick, &iterates, audit.centre()));
        Ok(Measured { iterates, estimate })
    }
}
