//! The solver's own state as a checkpoint's sections, and back. A method saves and restores its own.

use crate::float::Float;
use crate::method::Controller;
use crate::network::{Cost, NetworkWide};
use crate::problem::BalancedPoint;
use crate::sections::{InvalidSection, Sections, is_round};
use crate::solver::monitor::{Minimum, Monitor};
use crate::solver::run_state::RunState;

/// In place of the round of a change of precision, if there has been none.
const NEVER: f64 = -1.0;

pub(super) fn write(state: &RunState<'_>, sections: &mut Sections) {
    let RunState { round, controller, monitor, costs, float, promoted_at } = state;
    let Monitor { least_estimate: estimate, least_residual: residual, .. } = monitor;
    let rounds =
        [monitor.next_check, monitor.next_routine_audit, monitor.last_audit, estimate.round, residual.round];
    let levels = [
        monitor.gate,
        estimate.value,
        residual.value,
        monitor.peak,
        monitor.earlier_peak,
        monitor.path_length,
    ];
    let costs = [costs.penalty, costs.spectrum, costs.stopping]
        .map(|cost| [cost.operations as f64, cost.floats_sent as f64]);
    sections.put("round", [f64::from(*round)]);
    sections.put("precision", [8.0 * float.bytes() as f64, promoted_at.map_or(NEVER, f64::from)]);
    sections.put("target origin", [controller.coordinates().target_origin]);
    sections.put("costs", costs.concat());
    sections.put("monitor.rounds", rounds.map(f64::from));
    sections.put("monitor.levels", levels);
    sections.put("monitor.previous", monitor.previous_mean.as_slice());
    sections.put("monitor.spread", [monitor.previous_spread]);
    sections.put("monitor.mark", monitor.path_start.as_slice());
    controller.save(sections);
}

pub(super) fn round(saved: &Sections) -> Result<u32, InvalidSection> {
    saved.rounds("round").map(|[round]| round)
}

pub(super) fn target_origin(saved: &Sections) -> Result<f64, InvalidSection> {
    saved.array("target origin", f64::is_finite).map(|[origin]| origin)
}

/// `resume` makes the method's controller, for the precision that the run was in.
pub(super) fn read<'a>(
    saved: &Sections,
    d: usize,
    resume: impl FnOnce(Float) -> Result<Box<dyn Controller + 'a>, InvalidSection>,
) -> Result<RunState<'a>, InvalidSection> {
    let [bits, promoted_at] = saved.array("precision", |number| is_round(number) || number == NEVER)?;
    let float = if bits == 32.0 { Float::F32 } else { Float::F64 };
    let costs: [f64; 6] = saved.array("costs", |number| (0.0..=u64::MAX as f64).contains(&number))?;
    let [penalty, spectrum, stopping] =
        [0, 2, 4].map(|at| Cost { operations: costs[at] as u64, floats_sent: costs[at + 1] as u64 });
    Ok(RunState {
        round: round(saved)?,
        monitor: read_monitor(saved, d)?,
        controller: resume(float)?,
        costs: NetworkWide { penalty, spectrum, stopping },
        float,
        promoted_at: (promoted_at != NEVER).then_some(promoted_at as u32),
    })
}

fn read_monitor(saved: &Sections, d: usize) -> Result<Monitor, InvalidSection> {
    let [next_check, next_routine_audit, last_audit, estimate_round, residual_round] =
        saved.rounds("monitor.rounds")?;
    let [gate, estimate, residual, peak, earlier_peak, path_length] =
        saved.array("monitor.levels", |number| number >= 0.0)?;
    let [previous_spread] = match saved.0.contains_key("monitor.spread") {
        true => saved.array("monitor.spread", |number| number >= 0.0)?,
        false => [0.0],
    };
    Ok(Monitor {
        next_check,
        next_routine_audit,
        last_audit,
        gate,
        least_estimate: Minimum { value: estimate, round: estimate_round },
        previous_mean: BalancedPoint(saved.vector("monitor.previous", d)?),
        previous_spread,
        peak,
        earlier_peak,
        least_residual: Minimum { value: residual, round: residual_round },
        path_start: BalancedPoint(saved.vector("monitor.mark", d)?),
        path_length,
    })
}
