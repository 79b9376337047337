//! A problem without a single optimum is called one, and so is a tolerance that cannot be met.

use druid_solver::*;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::common::distance;
use crate::model::{Model, agents};

fn plain_model(rows: usize, features: usize, loss: Loss) -> Model {
    Model::random(&mut ChaCha8Rng::seed_from_u64(5), rows, &vec![1.0; features], 0.3, loss, false)
}

fn run(model: &Model, settings: &Settings) -> Solution {
    solve(&model.problem(), &Topology::default_for(12).generate(12, 0).unwrap(), settings).unwrap()
}

#[test]
fn a_zero_optimum_gets_an_absolute_distance() {
    for (loss, paper) in [(Loss::Squares, false), (Loss::Logistic, false), (Loss::Squares, true)] {
        let model = Model { regularizer: Regularizer::L1(1e4), ..plain_model(100, 4, loss) };
        let solution = run(&model, &Settings::default().paper(paper));
        assert_eq!((solution.status, solution.criterion), (Status::Converged, Criterion::AbsoluteDistance));
        assert_eq!(solution.x, [0.0; 4]);
        assert!(solution.notes[0].contains("optimum is zero"));
    }
}

#[test]
fn zero_and_collinear_columns_get_the_objective_gap() {
    for loss in [Loss::Squares, Loss::Logistic] {
        for regularizer in
            [Regularizer::None, Regularizer::L1(1.0), Regularizer::NonNegative, Regularizer::Ridge(1.0)]
        {
            let narrow = Model { regularizer: regularizer.clone(), ..plain_model(150, 4, loss.clone()) };
            let mut model = narrow.clone();
            model.rows.iter_mut().for_each(|row| *row = [&row[..], &[0.0], &row[..]].concat());
            let solution = run(&model, &Settings::default());
            assert_eq!(solution.status, Status::Converged, "{loss} {regularizer}");
            assert!(model.violation(&solution.x) < 1e-5 && solution.x[4] == 0.0, "{loss} {regularizer}");
            if matches!(regularizer, Regularizer::Ridge(_)) {
                assert_eq!(solution.criterion, Criterion::Distance);
                continue;
            }
            assert_eq!(solution.criterion, Criterion::ObjectiveGap, "{loss} {regularizer}");
            let best = run(&narrow, &Settings::default().tolerance(1e-10)).objective;
            assert!((solution.objective / best - 1.0).abs() < 1e-6, "{loss} {regularizer}");
        }
    }
}

#[test]
fn a_lasso_with_more_features_than_rows_has_one_optimum() {
    let model = Model { regularizer: Regularizer::L1(1.0), ..plain_model(30, 80, Loss::Squares) };
    let solution = run(&model, &Settings::default());
    assert_eq!((solution.status, solution.criterion), (Status::Converged, Criterion::Distance));
    assert!(distance(&agents(&solution), &model.optimum().unwrap()) <= 1e-6);
}

#[test]
fn separable_classes_have_no_finite_optimum_but_an_outlier_is_no_separation() {
    let mut separable = plain_model(100, 3, Loss::Logistic);
    separable.targets = separable.rows.iter().map(|row| f64::from(row[0] > row[1])).collect();
    let mut in_part = plain_model(100, 3, Loss::Logistic);
    in_part.rows.iter_mut().enumerate().for_each(|(i, row)| row.push(f64::from(i == 1)));
    for (model, tolerance) in [(&separable, 1e-6), (&separable, 0.1), (&in_part, 1e-6), (&in_part, 0.1)] {
        let solution = run(model, &Settings::default().tolerance(tolerance));
        assert_eq!(solution.status, Status::Diverged, "{solution:?}");
        assert!(
            solution.notes.concat().contains("add a regularizer") && solution.rounds < 2000,
            "{solution:?}"
        );
    }

    let mut outlier = plain_model(100, 3, Loss::Logistic);
    outlier.rows[1][0] = 1e7 * outlier.optimum().unwrap()[0].signum();
    let solution = run(&outlier, &Settings::default());
    assert_eq!(solution.status, Status::Converged, "{solution:?}");
}

#[test]
fn a_tolerance_below_rounding_stalls() {
    let solution = run(&plain_model(100, 4, Loss::Squares), &Settings::default().tolerance(1e-20));
    assert!(solution.status == Status::Stalled && solution.rounds < 1000, "{solution:?}");
    assert!(solution.notes[0].contains("rounding"), "{solution:?}");
}

#[test]
fn one_agent_gives_the_centralized_answer() {
    let model = Model { regularizer: Regularizer::L1(2.0), ..plain_model(100, 5, Loss::Logistic) };
    for paper in [false, true] {
        let graph = Graph::from_edges(1, &[]).unwrap();
        let solution = solve(&model.problem(), &graph, &Settings::default().paper(paper)).unwrap();
        assert!(distance(&agents(&solution), &model.optimum().unwrap()) <= 1e-6);
        assert_eq!(solution.communication.floats_sent, 0);
    }
}

#[test]
fn columns_that_are_almost_equal_still_have_one_optimum() {
    let mut model = Model { regularizer: Regularizer::L1(1.0), ..plain_model(100, 3, Loss::Squares) };
    model.rows.iter_mut().for_each(|row| row[1] = row[0] + 1e-8 * row[1]);
    let solution = run(&model, &Settings::default());
    assert_eq!((solution.status, solution.criterion), (Status::Converged, Criterion::Distance));
    assert!((solution.x[0] == 0.0) != (solution.x[1] == 0.0) && model.violation(&solution.x) < 1e-6);
}

#[test]
fn values_whose_squares_leave_f64_are_refused() {
    let graph = Graph::from_edges(1, &[]).unwrap();
    for (feature, target, cause) in
        [(1e-200, 1.0, "\"x1\""), (1.0, 1e170, "the target"), (1.0, 1e-170, "the target")]
    {
        let data = Dataset::new(1, vec![feature; 3], vec![target, 2.0 * target, 4.0 * target]).unwrap();
        let message = solve(&Problem::new(data), &graph, &Settings::default()).unwrap_err().to_string();
        assert!(message.contains(cause) && message.contains("rescale"), "{message}");
    }
}
