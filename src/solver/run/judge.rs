//! What a check makes of the agents.

use super::audit::Finding;
use super::ending::{Ending, Verdict};
use super::loaded::Run;
use crate::Result;
use crate::method::Check;
use crate::solver::monitor::{Reading, Trend};
use crate::solver::sample::Sample;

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
        (self.state.monitor, self.estimate) = (monitor, Some(reading.rough_distance));
        if reading.has_blown_up {
            return Ok(Judgement::BlownUp(sample));
        }
        if self.is_audit_due(&reading) {
            let finding = self.audit(&sample, &reading)?;
            let has_stalled = finding.trend == Trend::Stalled;
            if let Some(ending) = self.stopping_test(&sample, finding)? {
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

    /// The end of the run, if the audit calls for that and the agents' iterates bear it out.
    fn stopping_test(&mut self, sample: &Sample, finding: Finding) -> Result<Option<Ending>> {
        let is_unbounded = finding.audit.as_ref().is_some_and(|audit| audit.unbounded);
        let has_settled = finding.trend == Trend::Settled;
        let is_stuck =
            has_settled || (finding.trend == Trend::Stalled && !self.engine.can_promote(self.context));
        if self.context.settings.rounds.is_some() || !(is_unbounded || finding.meets_goal || is_stuck) {
            return Ok(None);
        }
        let (unless_converged, audit) = match (is_unbounded, has_settled) {
            (true, _) => (Verdict::Unbounded, finding.audit),
            (false, true) => {
                (Verdict::Settled, finding.audit.map(|audit| audit.sharpen(self.context, sample.point())))
            }
            (false, false) => (Verdict::Stalled, finding.audit),
        };
        let ending = self.ending(unless_converged, sample.clone(), audit)?;
        // A device's own sum of the agents' spread can meet the goal where the iterates in f64 do not.
        Ok((ending.verdict != Verdict::Stalled || is_stuck).then_some(ending))
    }
}
