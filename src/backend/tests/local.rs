//! What the runners of the local penalty promise.

use nalgebra::DVector;

use super::backends;
use crate::backend::fixture::{Case, relative_error};
use crate::backend::{Backend, reference};
use crate::float::Float;
use crate::method::State;
use crate::network::Schedule;
use crate::network::schedule::{CERTAIN, Waking, threshold};
use crate::problem::{Block, Loss, Regularizer};

fn schedules() -> [Schedule; 4] {
    let rates = Waking::PerAgent((0..45).map(|i| CERTAIN / (1 + i % 4)).collect());
    let uniform = |rate, failure| Schedule::new(7, Waking::Uniform(threshold(rate)), threshold(failure));
    [Schedule::synchronous(), uniform(1.0, 0.3), uniform(0.5, 0.3), Schedule::new(7, rates, threshold(0.2))]
}

#[test]
fn a_run_goes_on_bit_for_bit_from_its_exported_state() {
    for (schedule, loss) in
        schedules().into_iter().flat_map(|s| [(s.clone(), Loss::Squares), (s, Loss::Logistic)])
    {
        let relaxation = if schedule.is_synchronous() { 1.5 } else { 1.0 };
        let fixture = Case { schedule, loss, relaxation, ..Case::of_local(3, 45) }.build().unwrap();
        for (name, mut backend) in
            backends(Float::F32).into_iter().chain([("reference", reference::backend())])
        {
            let runner = backend.load(&fixture.job()).unwrap();
            runner.advance(0..24, None).unwrap();
            let unbroken = runner.export().unwrap();
            let mut runner = backend.load(&fixture.job()).unwrap();
            for rounds in [0..1, 1..1, 1..6, 6..20, 20..24] {
                runner.advance(rounds, None).unwrap();
                let state = runner.export().unwrap();
                runner = backend.load(&fixture.job()).unwrap();
                runner.import(&state).unwrap();
            }
            assert!(runner.export().unwrap() == unbroken, "{} on {name}", fixture.case.loss);
            assert!(runner.import(&State::Records(vec![0.0])).is_err());
        }
    }
}

/// It does only if both ends of every edge use the same matrix.
#[test]
fn the_duals_sum_to_zero_under_every_schedule() {
    for schedule in schedules() {
        let fixture = Case { schedule, ..Case::of_local(3, 45) }.build().unwrap();
        let record = fixture.case.local_record();
        for (name, mut backend) in backends(Float::F64) {
            let state = fixture.run(&mut backend, 24).unwrap().export().unwrap();
            let records = state.records(45 * record.len()).unwrap().chunks_exact(record.len());
            let duals =
                records.map(|own| DVector::from_column_slice(&own[record.message_len()..][record.phi()]));
            let (sum, size) =
                duals.fold((DVector::zeros(3), 0.0), |(sum, size), phi| (sum + &phi, size + phi.norm()));
            assert!(size > 1.0 && sum.norm() < 1e-14 * size, "{name}: {sum}");
        }
    }
}

/// A lone agent's subproblem is its loss plus a term that is zero where it stands, so its loss must never rise.
#[test]
fn the_safeguard_shortens_a_step_that_would_overshoot() {
    for (loss, rows) in [(Loss::Logistic, 9), (Loss::Huber(0.1), 90), (Loss::Logistic, 5000)] {
        let lone = Case { rows: vec![rows], edges: Vec::new(), ..Case::of_local(3, 1) };
        let fixture = Case { loss: loss.clone(), regularizer: Regularizer::None, ..lone }.build().unwrap();
        let (job, mut block) = (fixture.job(), Block::default());
        job.rows.read(job.rows.slots_of(0), &mut block);
        let loss_at = |x: &[f64]| -> f64 {
            let margins = block.features.chunks_exact(3).map(|a| a.iter().zip(x).map(|(a, x)| a * x).sum());
            margins.zip(&block.targets).map(|(z, &y)| loss.value(z, y)).sum()
        };
        // In round 5 it has a matrix that is far too small, and no revision is due.
        let record = fixture.case.local_record();
        let mut start = vec![0.0; record.len()];
        start[record.x()].copy_from_slice(&[40.0, -40.0, 40.0]);
        (start[record.revised_in()], start[record.message_len() + record.revisions()]) = (5.0, 9.0);
        for diagonal in [0, 2, 5] {
            start[record.message_len() + record.penalty_sum().start + diagonal] = 1e-3;
        }
        let step = |mut backend: Backend| {
            let runner = backend.load(&job).unwrap();
            runner.import(&State::Records(start.clone())).unwrap();
            runner.advance(5..6, None).unwrap();
            runner.iterates().unwrap()
        };
        let expected = step(reference::backend());
        assert!(loss_at(&expected) < loss_at(&start[..3]), "{loss}, {rows} rows: {expected:?}");
        for (name, backend) in backends(Float::F64) {
            assert!(relative_error(&step(backend), &expected) < 1e-10, "{loss}, {rows} rows, on {name}");
        }
    }
}
