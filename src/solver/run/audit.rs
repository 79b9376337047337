//! The closer look that a check takes now and then.

use super::loaded::Run;
use crate::Result;
use crate::solver::audit::Audit;
use crate::solver::monitor::{Reading, Trend};
use crate::solver::sample::{Sample, spread_about};

/// An audit from a device's sums counts only if it misses the goal by this many times its rounding error.
const CLEAR_MISS: f64 = 10.0;
/// With a fixed number of rounds, no audit is taken past this many coefficients, where it would cost more than the rounds.
const AUDITED_DIM: usize = 2000;

/// What an audit has found.
pub(super) struct Finding {
    /// `None` if the objective's derivatives are not finite.
    pub audit: Option<Audit>,
    pub meets_goal: bool,
    pub trend: Trend,
}

impl Run<'_> {
    pub(super) fn can_afford_audits(&self) -> bool {
        self.context.settings.rounds.is_none() || self.context.dim() <= AUDITED_DIM
    }

    /// Audits the sample's point, tells the monitor and counts the cost.
    pub(super) fn audit(&mut self, sample: &Sample, reading: &Reading) -> Result<Finding> {
        let finding = match self.audit_on_device(sample, reading)? {
            Some(audit) => Finding { audit: Some(audit), meets_goal: false, trend: Trend::Falling },
            None => {
                let (audit, now) = (self.audit_on_host(sample), self.conditions());
                let estimate = audit.as_ref().map_or(Ok(f64::INFINITY), |audit| self.estimate_by(audit))?;
                let meets_goal = audit
                    .as_ref()
                    .is_some_and(|audit| audit.trusted && estimate <= audit.goal(now.tolerance));
                Finding { audit, meets_goal, trend: self.state.monitor.take_estimate(estimate, reading, now) }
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
        let falls_short = estimate - CLEAR_MISS * audit.rounding > audit.goal(now.tolerance);
        if !falls_short || monitor.take_estimate(estimate, reading, now) != Trend::Falling {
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
        let (coordinates, runner) = (self.state.controller.coordinates(), self.engine.backend.runner()?);
        let spread = spread_about(self.context, coordinates, runner, &audit.target)?;
        Ok(*self.estimate.insert(audit.estimate(spread.file)))
    }
}
