//! Each baseline on every backend against its published recursion.

use super::backends;
use super::dense::{Dense, Matrix, ROUNDS};
use crate::backend::fixture::{Case, Fixture, relative_error};
use crate::float::Float;
use crate::method::Method;
use crate::network::schedule::{CERTAIN, Waking, threshold};
use crate::network::{Compression, EdgeWeights, Schedule};
use crate::problem::{Loss, Regularizer};

const TOLERANCE: f64 = 1e-12;

/// With l1 if the method has a prox, and else with ridge.
pub(super) fn case(method: Method) -> Case {
    let case = Case::new(method, 4, 11);
    if case.options().has_prox().unwrap() {
        case
    } else {
        Case { regularizer: Regularizer::Ridge(0.4), ..case }
    }
}

pub(super) fn failing_links() -> Schedule {
    Schedule::new(3, Waking::Uniform(CERTAIN), threshold(0.3))
}

/// The largest error of any backend's iterates.
fn error(fixture: &Fixture, expected: &Matrix) -> f64 {
    assert!((0.01..100.0).contains(&expected.amax()), "{}: {}", fixture.case.method, expected.amax());
    let iterates = |(_, mut backend)| fixture.run(&mut backend, ROUNDS).unwrap().iterates().unwrap();
    let all = backends(Float::F64).into_iter().map(iterates);
    all.map(|found| relative_error(&found, expected.transpose().as_slice())).fold(0.0, f64::max)
}

fn assert_matches_its_recursion(case: &Case) {
    let fixture = case.build().unwrap();
    let error = error(&fixture, &Dense::new(&fixture).iterates());
    assert!(error < TOLERANCE, "{}, {}, {:?}: {error:e}", case.method, case.loss, case.compression);
}

#[test]
fn every_baseline_matches_its_recursion() {
    for method in Method::baselines(2) {
        assert_matches_its_recursion(&case(method));
        let has_prox = case(method).options().has_prox().unwrap();
        for (loss, regularizer) in [
            (Loss::Squares, Regularizer::Box(-0.2, 0.3)),
            (Loss::Huber(0.5), Regularizer::ElasticNet(0.2, 0.1)),
        ] {
            let regularizer = if has_prox { regularizer } else { Regularizer::Ridge(0.1) };
            assert_matches_its_recursion(&Case { loss, regularizer, ..case(method) });
        }
    }
}

#[test]
fn so_it_does_when_links_fail() {
    for method in Method::baselines(2) {
        assert_matches_its_recursion(&Case { schedule: failing_links(), ..case(method) });
    }
}

#[test]
fn so_it_does_with_minibatches_and_a_falling_step() {
    for method in
        Method::baselines(2).into_iter().filter(|it| it.program().unwrap().unwrap().takes_minibatches())
    {
        assert_matches_its_recursion(&Case { batch: Some(5), step_decay: 0.6, ..case(method) });
    }
}

#[test]
fn so_it_does_under_compression() {
    for compression in [Compression::Top(2), Compression::Rand(3), Compression::Bits(3)].map(Some) {
        for method in [Method::Choco, Method::Lead] {
            assert_matches_its_recursion(&Case { compression, ..case(method) });
            assert_matches_its_recursion(&Case { compression, schedule: failing_links(), ..case(method) });
        }
    }
}

#[test]
fn push_pull_matches_its_recursion_on_a_directed_graph() {
    for schedule in [Schedule::synchronous(), failing_links()] {
        assert_matches_its_recursion(&Case { is_directed: true, schedule, ..case(Method::PushPull) });
    }
}

#[test]
fn p2d2_without_a_regularizer_is_extra() {
    let fixture = Case { regularizer: Regularizer::None, ..case(Method::P2d2) }.build().unwrap();
    assert!(
        error(&fixture, &Dense::new(&fixture).extra_family(Method::PgExtra, EdgeWeights::Metropolis))
            < TOLERANCE
    );
}

#[test]
fn esom_matches_its_dense_form_and_tends_to_the_newton_step() {
    for loss in [Loss::Squares, Loss::Logistic] {
        let from_newton = [0, 1, 4, 300].map(|inner| {
            let fixture = Case { loss: loss.clone(), ..case(Method::Esom(inner)) }.build().unwrap();
            let dense = Dense::new(&fixture);
            let expected = dense.iterates();
            assert!(error(&fixture, &expected) < TOLERANCE, "{loss} {inner}");
            relative_error(expected.as_slice(), dense.esom(None).as_slice())
        });
        assert!(from_newton.is_sorted_by(|a, b| a > b) && from_newton[3] < TOLERANCE, "{from_newton:?}");
    }
}
