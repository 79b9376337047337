//! A run's course as a checkpoint's sections, and back.

use nalgebra::{DMatrix, DVector};

use super::container::{Fault, Sections};
use crate::backend::Float;
use crate::problem::Whitening;
use crate::solver::communication::{Cost, NetworkWide};
use crate::solver::course::{Course, Refresh};
use crate::solver::monitor::{Monitor, Record};
use crate::solver::tuning::{Plan, Tuning};

pub(super) fn write(course: &Course) -> Sections {
    let Course { round, plan, monitor, refresh, costs, float, promoted_at } = course;
    let Tuning { mu_z, mu_theta, epsilon, relaxation, pace } = plan.tuning;
    let rounds = [
        monitor.next_check,
        monitor.next_routine_audit,
        monitor.last_audit,
        monitor.best.round,
        monitor.calmest.round,
    ];
    let levels = [
        monitor.gate,
        monitor.best.value,
        monitor.calmest.value,
        monitor.peak,
        monitor.earlier_peak,
        monitor.travelled,
    ];
    let costs = [costs.penalty, costs.spectrum, costs.stopping]
        .map(|cost| [cost.operations as f64, cost.floats_sent as f64]);
    let whitening =
        plan.whitening.iter().flat_map(|whitening| whitening.forward.iter().chain(&whitening.backward));
    let sections = [
        ("round", vec![f64::from(*round)]),
        ("precision", vec![8.0 * float.bytes() as f64, promoted_at.map_or(-1.0, f64::from)]),
        ("parameters", vec![mu_z, mu_theta, epsilon, relaxation, pace, plan.damping]),
        ("penalty", whitening.copied().collect()),
        ("point", plan.point.as_slice().to_vec()),
        ("origin", plan.origin.as_slice().to_vec()),
        ("refresh.rounds", vec![f64::from(refresh.next), f64::from(refresh.gap)]),
        ("refresh.values", vec![refresh.start, refresh.best]),
        ("costs", costs.concat()),
        ("monitor.rounds", rounds.map(f64::from).to_vec()),
        ("monitor.levels", levels.to_vec()),
        ("monitor.previous", monitor.previous.as_slice().to_vec()),
        ("monitor.mark", monitor.mark.as_slice().to_vec()),
    ];
    sections.into_iter().map(|(name, numbers)| (name.to_owned(), numbers)).collect()
}

pub(super) fn read(sections: &Sections) -> Result<Course, Fault> {
    let d = sections.get("point").map_or(0, Vec::len);
    let vector =
        |name: &str| Ok::<_, Fault>(DVector::from_column_slice(list(sections, name, d, f64::is_finite)?));
    let is_round = |number: f64| f64::from(number as u32) == number;
    let not_negative = |number: f64| number >= 0.0;

    let [round] = array(sections, "round", is_round)?;
    let [bits, promoted_at] = array(sections, "precision", |number| is_round(number) || number == -1.0)?;
    let [mu_z, mu_theta, epsilon, relaxation, pace, damping] =
        array(sections, "parameters", |number| number.is_finite() && number >= 0.0)?;
    if mu_theta == 0.0 || relaxation == 0.0 || relaxation >= 2.0 {
        return Err(invalid("parameters"));
    }
    let whitening = match sections.get("penalty") {
        Some(numbers) if numbers.is_empty() => None,
        _ => {
            let (forward, backward) =
                list(sections, "penalty", (2 * d).saturating_mul(d), f64::is_finite)?.split_at(d * d);
            let [forward, backward] =
                [forward, backward].map(|numbers| DMatrix::from_column_slice(d, d, numbers));
            Some(Whitening { forward, backward })
        }
    };
    let costs: [f64; 6] = array(sections, "costs", |number| (0.0..=u64::MAX as f64).contains(&number))?;
    let [penalty, spectrum, stopping] =
        [0, 2, 4].map(|at| Cost { operations: costs[at] as u64, floats_sent: costs[at + 1] as u64 });
    let [next, gap] = array(sections, "refresh.rounds", is_round)?.map(|round| round as u32);
    let [start, least] = array(sections, "refresh.values", |number| !number.is_nan())?;
    let [next_check, next_routine_audit, last_audit, best_round, calmest_round] =
        array(sections, "monitor.rounds", is_round)?.map(|round| round as u32);
    let [gate, best, calmest, peak, earlier_peak, travelled] =
        array(sections, "monitor.levels", not_negative)?;
    Ok(Course {
        round: round as u32,
        plan: Plan {
            tuning: Tuning { mu_z, mu_theta, epsilon, relaxation, pace },
            whitening,
            point: vector("point")?,
            damping,
            origin: vector("origin")?,
        },
        monitor: Monitor {
            next_check,
            next_routine_audit,
            last_audit,
            gate,
            best: Record { value: best, round: best_round },
            previous: vector("monitor.previous")?,
            peak,
            earlier_peak,
            calmest: Record { value: calmest, round: calmest_round },
            mark: vector("monitor.mark")?,
            travelled,
        },
        refresh: Refresh { next, gap, start, best: least },
        costs: NetworkWide { penalty, spectrum, stopping },
        float: if bits == 32.0 { Float::F32 } else { Float::F64 },
        promoted_at: (promoted_at >= 0.0).then_some(promoted_at as u32),
    })
}

fn list<'a>(
    sections: &'a Sections,
    name: &str,
    length: usize,
    valid: impl Fn(f64) -> bool,
) -> Result<&'a [f64], Fault> {
    let numbers = sections
        .get(name)
        .filter(|numbers| numbers.len() == length && numbers.iter().all(|&number| valid(number)));
    numbers.map(Vec::as_slice).ok_or_else(|| invalid(name))
}

fn array<const N: usize>(
    sections: &Sections,
    name: &str,
    valid: impl Fn(f64) -> bool,
) -> Result<[f64; N], Fault> {
    list(sections, name, N, valid)?.try_into().map_err(|_| invalid(name))
}

fn invalid(name: &str) -> Fault {
    Fault::Damaged(format!("its section {name:?} is missing or not valid"))
}
