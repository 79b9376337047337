//! `converged` means what it says, and a problem without a single optimum is called one.

use druid_solver::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::distance;
use crate::oracle::{Model, agents, reported};

fn pick<T: Clone>(rng: &mut ChaCha8Rng, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())].clone()
}

fn random_model(rng: &mut ChaCha8Rng) -> Model {
    let range = pick(rng, &[0.1, 2.0, 6.0, 6.0]);
    let scales: Vec<f64> =
        (0..rng.random_range(1..8)).map(|_| 10f64.powf(rng.random_range(-range..range))).collect();
    let loss = pick(
        rng,
        &[Loss::Squares, Loss::Squares, Loss::Logistic, Loss::Logistic, Loss::Huber(0.5), Loss::Poisson],
    );
    let (rows, correlation, intercept) =
        (rng.random_range(60..200), pick(rng, &[0.0, 0.5, 0.9, 0.98]), rng.random());
    let mut model = Model::random(rng, rows, &scales, correlation, loss, intercept);
    let size = 10f64.powf(rng.random_range(-2.0..1.5));
    let scale = pick(rng, &scales);
    let (l1, ridge, bound) = (size * scale, size * scale * scale, 0.3 / scale);
    use Regularizer::*;
    model.regularizer = pick(
        rng,
        &[None, L1(l1), L1(l1), Ridge(ridge), ElasticNet(l1, ridge), NonNegative, Box(-bound, bound)],
    );
    model
}

/// Set `DRUID_TEST_SEEDS` for a longer search.
#[test]
fn no_run_claims_more_accuracy_than_it_has() {
    check_claims(None);
}

#[test]
fn no_run_claims_more_accuracy_than_it_has_under_the_local_penalty() {
    check_claims(Some(Penalty::Local));
}

/// Its stopping test has only Hessian-vector products.
#[test]
fn no_run_claims_more_accuracy_than_it_has_under_the_diagonal_penalty() {
    check_claims(Some(Penalty::Diagonal));
}

fn check_claims(penalty: Option<Penalty>) {
    let seeds = std::env::var("DRUID_TEST_SEEDS").map_or(300, |seeds| seeds.parse().unwrap());
    let (mut claims, mut largest_share, mut unfinished) = (0, 0.0f64, Vec::new());
    for seed in 0..seeds {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let model = random_model(rng);
        let Some(optimum) = model.optimum() else { continue };
        let topology: Topology =
            pick(rng, &["regular:4", "ring", "path", "star", "grid", "complete", "scale-free"])
                .parse()
                .unwrap();
        let graph = topology.generate(pick(rng, &[6, 11, 24, 40]), seed).unwrap();
        let (tolerance, paper) =
            (pick(rng, &[1e-2, 1e-4, 1e-6, 1e-6, 1e-8]), rng.random_bool(0.2) && penalty.is_none());
        let precision = pick(rng, &[Precision::F64, Precision::F64, Precision::F64, Precision::F32]);
        let settings = Settings::default()
            .method(pick(
                rng,
                &[Method::Newton, Method::Newton, Method::Gradient, Method::Bfgs, Method::Lbfgs],
            ))
            .active(pick(rng, &[1.0, 1.0, 0.7, 0.3]))
            .link_failure(pick(rng, &[0.0, 0.0, 0.0, 0.2]))
            .partition(pick(rng, &[Partition::Contiguous, Partition::Sorted, Partition::Dirichlet(0.3)]))
            .paper(paper)
            .precision(precision)
            .tolerance(tolerance)
            .max_rounds(if paper { 3000 } else { 30_000 })
            .threads(1)
            .seed(seed);
        let settings = match penalty {
            Some(Penalty::Local) => settings.method(Method::Newton).penalty(Penalty::Local),
            // It pays for correlated columns with rounds, so not all of its runs are meant to finish.
            Some(other) => settings
                .penalty(other)
                .max_rounds(5000)
                .storage(pick(rng, &[Storage::Dense, Storage::Sparse])),
            None => settings,
        };
        let solution = solve(&model.problem(), &graph, &settings).unwrap();
        if solution.status != Status::Converged {
            let was_cut_short = penalty == Some(Penalty::Diagonal) && solution.status == Status::MaxRounds;
            if !paper && !was_cut_short && precision == Precision::F64 {
                unfinished.push(format!(
                    "seed {seed}: {} {} on {topology}: {} {:?}",
                    model.loss,
                    model.regularizer,
                    solution.method,
                    (solution.status, solution.estimate, solution.parameters.epsilon)
                ));
            }
            continue;
        }
        claims += 1;
        let mut all = agents(&solution);
        let error = if optimum.iter().all(|&x| x == 0.0) {
            assert_eq!(solution.criterion, Criterion::AbsoluteDistance, "seed {seed}");
            (all.concat().iter().map(|x| x * x).sum::<f64>() / all.len() as f64).sqrt()
        } else if penalty == Some(Penalty::Diagonal) && solution.criterion == Criterion::ObjectiveGap {
            let (found, least) = (model.objective(&reported(&solution)), model.objective(&optimum));
            ((found - least) / found.abs()).max(distance(&all, &reported(&solution)))
        } else {
            assert_eq!(solution.criterion, Criterion::Distance, "seed {seed}");
            distance(&std::mem::take(&mut all), &optimum).max(distance(&[reported(&solution)], &optimum))
        };
        assert!(error <= tolerance, "seed {seed}: {error} with {solution:?}");
        largest_share = largest_share.max(error / tolerance);
    }
    println!("{claims} runs converged, with a true distance of at most {largest_share:.6} of the tolerance");
    unfinished.iter().for_each(|run| println!("{run}"));
    assert!(claims > seeds * 2 / 3, "only {claims} runs converged");
    assert!(unfinished.len() as u64 <= seeds / 100, "these runs fell short:\n{}", unfinished.join("\n"));
}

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
