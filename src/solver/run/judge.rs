//! What a check makes of the agents.

use super::audit::Finding;
use super::ending::{Ending, Verdict};
use super::loaded::Run;
use crate::Result;
use crate::method::Check;
use crate::solver::audit::Audit;
use crate::solver::monitor::{Reading, Trend};
use crate::solver::sample::Sample;

/// An objective is far above the one at the start if it exceeds that by this share.
const FAR_ABOVE_START: f64 = 0.1;

pub(super) enum Judgement {
    UnderWay(Check),
    /// There is no more progress, but f64 is yet to be tried.
    StalledInF32,
    BlownUp(Sample),
    /// The stopping test has ended the run.
    Ended(Box<Ending>),
}

impl Run<'_> {
    /// Samples the agents, and audits them if that is due. It changes only the monitor and the costs.
    pub(super) fn judge(&mut self) -> Result<Judgement> {
        let (context, sample) = (self.context, self.sample()?);
        let costs = &mut self.state.costs;
        let cost = if context.properties().is_steered_by_checks() {
            &mut costs.penalty
        } else {
            &mut costs.stopping
        };
        cost.count_sum(context.graph, Sample::width(context.dim()));
        let (reading, monitor) = self.read(&sample);
        (self.state.monitor, self.estimate) = (monitor, Some(reading.rough_error));
        if reading.has_blown_up {
            return Ok(Judgement::BlownUp(sample));
        }
        if self.is_audit_due(&reading) {
            let finding = self.audit(&sample, &reading)?;
            let has_stalled = finding.trend == Trend::Stalled;
            if let Some(ending) = self.stopping_test(&sample, &reading, finding)? {
                return Ok(Judgement::Ended(Box::new(ending)));
            }
            if has_stalled && self.engine.can_promote(context) {
                return Ok(Judgement::StalledInF32);
            }
        }
        let Reading { rough_distance, is_oscillating, .. } = reading;
        Ok(Judgement::UnderWay(Check {
            round: self.state.round,
            reported: sample.reported,
            rough_distance,
            is_oscillating,
        }))
    }

    fn is_audit_due(&self, reading: &Reading) -> bool {
        let (context, monitor) = (self.context, &self.state.monitor);
        // A run of a fixed length audits only to learn when to leave f32.
        let may_leave_f32 = self.engine.can_promote(context)
            && (self.can_afford_audits() || context.representation.is_matrix_free)
            && monitor.least_estimate.value > context.settings.tolerance
            && !context.properties().settling.as_ref().is_some_and(|settling| settling.is_certain);
        (context.settings.rounds.is_none() || may_leave_f32)
            && monitor.wants_audit(reading, self.conditions())
    }

    /// The end of the run, if the audit calls for that.
    fn stopping_test(
        &mut self,
        sample: &Sample,
        reading: &Reading,
        finding: Finding,
    ) -> Result<Option<Ending>> {
        let (context, Finding { mut audit, agents_at_goal, trend }) = (self.context, finding);
        let unless_converged = match (&audit, trend) {
            _ if context.settings.rounds.is_some() => return Ok(None),
            (Some(audit), _) if audit.unbounded => Verdict::Unbounded,
            _ if agents_at_goal.is_some() => Verdict::Stalled,
            (_, Trend::Settled) => Verdict::Settled,
            (Some(audit), _) if self.oscillates_for_good(audit, reading) => Verdict::Oscillating,
            (_, Trend::Stalled) if !self.engine.can_promote(context) => Verdict::Stalled,
            _ => return Ok(None),
        };
        if unless_converged == Verdict::Settled {
            audit = audit.map(|audit| audit.sharpen(context));
        }
        self.ending(unless_converged, sample.clone(), audit, agents_at_goal).map(Some)
    }

    /// Whether steps that will never shrink keep the agents further from the optimum than they started.
    fn oscillates_for_good(&self, audit: &Audit, reading: &Reading) -> bool {
        let properties = self.context.properties();
        if !reading.has_stagnated || properties.is_adaptive || properties.has_schedule {
            return false;
        }
        let start = self.context.objective_at_start();
        audit.value - start > FAR_ABOVE_START * start.abs()
    }
}
