//! Sparse rows against the same rows with their zeros, on every backend. The fixture's data is centred, and has empty
//! rows, an empty column, a nearly full one and one very long row.

use super::backends;
use crate::backend::fixture::{Case, relative_error};
use crate::backend::{Backend, reference};
use crate::float::Float;
use crate::method::druid::Anchors;
use crate::method::{Method, State};
use crate::network::schedule::{Waking, threshold};
use crate::network::{Compression, Schedule};
use crate::problem::{Loss, Regularizer};

const ROUNDS: u32 = 6;

fn observed(case: &Case, backend: &mut Backend) -> [Vec<f64>; 3] {
    let fixture = case.build().unwrap();
    let runner = fixture.run(backend, ROUNDS).unwrap();
    assert_eq!(runner.take_inexact_solves(), 0);
    let state = match runner.export().unwrap() {
        State::Druid(state) => {
            [state.x, state.phi, state.gap, state.theta, state.lambda, state.memory].concat()
        }
        State::Records(records) => records,
    };
    let spread = runner.spread(&vec![0.125; case.dim]).unwrap();
    [runner.iterates().unwrap(), state, vec![spread.working, spread.centred]]
}

/// `expected` is the case that the reference runs.
fn assert_agree(case: &Case, expected: &Case) {
    let expected = observed(expected, &mut reference::backend());
    let with = |float, tolerance: f64| backends(float).into_iter().map(move |backend| (backend, tolerance));
    for ((name, mut backend), tolerance) in with(Float::F64, 1e-9).chain(with(Float::F32, 1e-4)) {
        for (found, expected) in observed(case, &mut backend).iter().zip(&expected) {
            let error = relative_error(found, expected);
            assert!(
                error <= tolerance,
                "{} with {} at d = {} on {name}: {error:e}",
                case.method,
                case.loss,
                case.dim
            );
        }
    }
}

fn assert_same_as_dense(case: Case) {
    let case = case.sparse();
    assert_agree(&case, &Case { is_sparse: false, ..case.clone() });
}

fn unreliable(active: f64) -> Schedule {
    Schedule::new(3, Waking::Uniform(threshold(active)), threshold(0.2))
}

#[test]
fn druid_has_the_same_iterates_on_sparse_rows() {
    let losses = [Loss::Logistic, Loss::Squares, Loss::Huber(0.5), Loss::Poisson];
    for (method, loss) in
        [Method::Gradient, Method::Newton, Method::Bfgs, Method::Lbfgs].into_iter().zip(losses)
    {
        let case = Case { loss, anchors: Anchors::All, relaxation: 1.5, ..Case::new(method, 150, 9) };
        assert_same_as_dense(case);
        assert_same_as_dense(Case { schedule: unreliable(0.6), ..Case::new(method, 70, 9) });
    }
}

#[test]
fn a_whitening_is_applied_to_sparse_rows_without_filling_them() {
    for method in [Method::Newton, Method::Lbfgs] {
        let case = Case { revised: true, coupled: true, anchors: Anchors::All, ..Case::new(method, 70, 5) };
        assert_same_as_dense(Case { rows: vec![90, 0, 30, 4, 200], ..case });
    }
}

#[test]
fn agents_with_many_rows_factor_their_hessians() {
    for loss in [Loss::Logistic, Loss::Squares] {
        for method in [Method::Newton, Method::NetworkDane] {
            let case =
                Case { loss: loss.clone(), regularizer: Regularizer::Ridge(0.3), ..Case::new(method, 60, 4) };
            assert_same_as_dense(Case { rows: vec![300, 0, 40, 150], ..case });
        }
    }
}

#[test]
fn every_baseline_has_the_same_iterates_on_sparse_rows() {
    for method in Method::baselines(1) {
        assert_same_as_dense(Case { regularizer: Regularizer::Ridge(0.3), ..Case::new(method, 70, 7) });
    }
    assert_same_as_dense(Case { schedule: unreliable(1.0), ..Case::new(Method::Nids, 70, 7) });
    assert_same_as_dense(Case {
        is_directed: true,
        regularizer: Regularizer::None,
        ..Case::new(Method::PushPull, 70, 7)
    });
    assert_same_as_dense(Case {
        batch: Some(5),
        regularizer: Regularizer::None,
        ..Case::new(Method::Dgd, 70, 7)
    });
}

#[test]
fn dense_kernels_read_sparse_data() {
    for case in [Case::new(Method::Newton, 70, 9), Case::new(Method::Nids, 70, 9)] {
        assert_agree(&Case { is_sparse: false, ..case.clone().sparse() }, &case.sparse());
    }
}

/// Past the dense kernels' limit, and with a row that takes three levels of partial sums.
#[test]
fn wide_vectors_agree_on_all_backends() {
    for method in [Method::Newton, Method::Lbfgs, Method::Gradient, Method::Esom(1), Method::Nids] {
        let case = Case { rows: vec![7, 0, 3], ..Case::new(method, 17_001, 3) }.sparse();
        assert_agree(&case, &case);
    }
}

/// In f64 only, since rounding can tip the choice of an entry.
#[test]
fn wide_vectors_are_compressed_alike() {
    for compression in
        [Compression::Top(300), Compression::Top(1), Compression::Rand(700), Compression::Bits(4)]
    {
        let case = Case {
            compression: Some(compression),
            regularizer: Regularizer::None,
            ..Case::new(Method::Lead, 1500, 4)
        };
        let fixture = case.sparse().build().unwrap();
        for (name, mut backend) in backends(Float::F64) {
            let (error, part) = fixture.compare(&mut backend, 3).unwrap();
            assert!(error <= 1e-9, "{compression} on {name}: {part} is off by {error:e}");
        }
    }
}
