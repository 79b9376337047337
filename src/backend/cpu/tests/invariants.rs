//! What must hold of the backend by itself.

use nalgebra::{DMatrix, DVector};

use super::{FLOATS, METHODS, mixed, unreliable};
use crate::Error;
use crate::backend::cpu::layout::LaneLayout;
use crate::backend::fixture::{Case, relative_error};
use crate::backend::{Backend, Job, cpu};
use crate::float::Float;
use crate::linalg::triangle;
use crate::method::druid::{Anchors, DruidState, Update};
use crate::method::{Method, State};
use crate::problem::{Holdings, Loss, Rows};

fn run(backend: &mut Backend, job: &Job<'_>, rounds: u32) -> State {
    let runner = backend.load(job).unwrap();
    runner.advance(0..rounds, None).unwrap();
    runner.export().unwrap()
}

#[test]
fn the_thread_count_changes_no_bit() {
    for (method, float) in METHODS.into_iter().flat_map(|method| FLOATS.map(|float| (method, float))) {
        let fixture =
            Case { schedule: unreliable(0.7, 0.1), ..mixed(method, Loss::Logistic) }.build().unwrap();
        let [one, two, five] = [1, 2, 5].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let mut backend = cpu::backend(float);
                (
                    run(&mut backend, &fixture.job(), 4),
                    backend.runner().unwrap().sums().unwrap(),
                    backend.runner().unwrap().spread(&[0.1; 7]).unwrap(),
                )
            })
        });
        assert!(one == two && one == five, "{method}, {float:?}");
    }
}

#[test]
fn a_run_goes_on_bit_for_bit_from_its_exported_state() {
    for (method, float) in METHODS.into_iter().flat_map(|method| FLOATS.map(|float| (method, float))) {
        let relaxed = Case { relaxation: 1.5, ..mixed(method, Loss::Squares) };
        let asynchronous = Case {
            anchors: Anchors::One(900),
            schedule: unreliable(0.4, 0.2),
            ..mixed(method, Loss::Logistic)
        };
        for fixture in [relaxed, asynchronous].map(|case| case.build().unwrap()) {
            let mut backend = cpu::backend(float);
            let unbroken = run(&mut backend, &fixture.job(), 7);
            let saved = run(&mut backend, &fixture.job(), 4);
            let runner = backend.load(&fixture.job()).unwrap();
            runner.import(&saved).unwrap();
            runner.advance(4..5, None).unwrap();
            runner.advance(5..7, None).unwrap();
            assert!(runner.export().unwrap() == unbroken, "{method}, {float:?}");
            assert!(matches!(runner.import(&State::Druid(DruidState::default())), Err(Error::Invalid(_))));
        }
    }
}

#[test]
fn a_revised_job_goes_on_bit_for_bit_like_one_that_was_loaded_so() {
    for (method, float) in METHODS.into_iter().flat_map(|method| FLOATS.map(|float| (method, float))) {
        for loss in [Loss::Logistic, Loss::Squares] {
            let fixture = Case { revised: true, ..mixed(method, loss) }.build().unwrap();
            assert!(fixture.revises_exactly(&mut cpu::backend(float)).unwrap(), "{method}, {float:?}");
        }
    }
}

/// An agent's last step, the gradient before it, and its BFGS matrix.
fn bfgs_memory(state: &DruidState, agent: usize, d: usize) -> (DVector<f64>, DVector<f64>, DMatrix<f64>) {
    let memory = &state.memory[agent * Update::Bfgs.memory(d)..];
    let matrix = DMatrix::from_fn(d, d, |i, j| memory[2 * d + triangle(i.max(j)) + i.min(j)]);
    (DVector::from_column_slice(&memory[..d]), DVector::from_column_slice(&memory[d..2 * d]), matrix)
}

#[test]
fn bfgs_keeps_the_secant_condition_and_stays_positive_definite() {
    let (d, agents) = (8, 19);
    let fixture =
        Case { anchors: Anchors::All, ..Case::new(Method::Bfgs, d, agents as u32) }.build().unwrap();
    let shifts = fixture.shifts();
    let optimum = run(&mut cpu::backend(Float::F64), &fixture.job(), 1000).into_druid().x;
    for (float, tolerance) in [(Float::F64, 1e-10), (Float::F32, 1e-4)] {
        let mut backend = cpu::backend(float);
        let mut before = run(&mut backend, &fixture.job(), 2).into_druid();
        let runner = backend.runner().unwrap();
        for round in 2..1400 {
            runner.advance(round..round + 1, None).unwrap();
            let after = runner.export().unwrap().into_druid();
            for (agent, &shift) in shifts.iter().enumerate() {
                let ((s, old, _), (_, new, inverse)) =
                    (bfgs_memory(&before, agent, d), bfgs_memory(&after, agent, d));
                if round < 10 {
                    let q = new - old + &s * shift;
                    assert!((&inverse * q - &s).norm() <= tolerance * s.norm(), "{float:?}, round {round}");
                }
                assert!(inverse.cholesky().is_some(), "{float:?}, round {round}");
            }
            if round >= 400 {
                assert!(relative_error(&after.x, &optimum) < 1e-4, "{float:?}, round {round}");
            }
            before = after;
        }
    }
}

#[test]
fn uneven_rows_are_not_padded_to_the_longest() {
    let mut case = Case::new(Method::Gradient, 4, 4000);
    case.rows.iter_mut().step_by(16).for_each(|rows| *rows = 200);
    let fixture = case.build().unwrap();
    let Rows { holdings: Holdings { starts, .. }, .. } = fixture.job().rows;
    let layout = LaneLayout::new(&fixture.job(), fixture.job().round.workload(), 16);
    let vectors: usize =
        layout.groups(0..4000).map(|group| layout.form(group.clone(), layout.depth(group)).1).sum();
    assert!(vectors * 16 < 2 * starts[4000] as usize * 5);
}
