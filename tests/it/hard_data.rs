//! Data that is far from zero, nearly dependent or nearly separable gets the right result with default options.

use druid_solver::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::common::*;
use crate::model::Model;

fn solve_hard(file_and_options: &str) -> Value {
    parse(on_hard_data("solve --json", file_and_options).output().unwrap()).1
}

fn rounds(json: &Value) -> f64 {
    assert_eq!(json["status"], "converged", "{json}");
    json["rounds"].as_f64().unwrap()
}

/// To the digits that `expected` is written with.
fn assert_digits(found: &Value, expected: &str) {
    let decimals = expected.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    assert_eq!(format!("{:.decimals$}", found.as_f64().unwrap()), expected);
}

#[test]
fn a_huge_coefficient_does_not_hide_the_others() {
    for (options, first) in [("timestamp.csv --intercept", 0), ("timestamp-ones.csv", 1)] {
        for backend in ["cpu"].into_iter().chain(with_gpu().then_some("gpu")) {
            let json = solve_hard(&format!("{options} --backend {backend}"));
            assert!(rounds(&json) < 300.0, "{json}");
            assert_digits(&json["x"][first], "2.002");
            assert_digits(&json["x"][first + 1], "-0.983");
            assert_digits(&json["objective"], "1.05997");
        }
    }
}

#[test]
fn defaults_converge_far_from_zero() {
    for (options, objective, most_rounds) in [
        ("shifted-target.npy --intercept --reg l1:0.23 --agents 8", "0.872959", 80.0),
        ("timestamps.csv --intercept --penalty local", "0.98178", 40.0),
        ("poisson-box.csv --loss poisson --intercept --reg box:0.2,1", "863.068", 400.0),
        ("near-duplicate-columns.npy --intercept --reg box:-0.5,0.3 --graph ring", "126.434056", 500.0),
        ("huber-offset.csv --loss huber:1 --intercept --paper", "82.72498", 200.0),
    ] {
        let json = solve_hard(options);
        assert!(rounds(&json) <= most_rounds, "{options}: {json}");
        assert_digits(&json["objective"], objective);
    }
}

#[test]
fn a_method_set_by_hand_starts_at_zero_and_an_automatic_one_among_the_targets() {
    let start = |options: &str| {
        solve_hard(&format!("huber-offset.csv --loss huber:1 --intercept --rounds 0 {options}"))["intercept"]
            .as_f64()
            .unwrap()
    };
    for options in ["", "--paper", "--method nids", "--penalty local --mu-z 1"] {
        assert!((start(options) - 100.0).abs() < 1.0, "{options}");
    }
    assert_eq!([start("--mu-z 1"), start("--method nids --step 0.01")], [0.0; 2]);
}

#[test]
fn a_run_on_a_shifted_target_resumes_bit_for_bit() {
    let folder = tempfile::tempdir().unwrap();
    for options in [
        "huber-offset.csv --loss huber:1 --intercept",
        "few-rows.csv --agents 60 --graph ring --penalty local",
    ] {
        let path = folder.path().join(options.len().to_string());
        solved(on_hard_data("solve --rounds 12", options).arg("--checkpoint").arg(&path));
        let (resumed, whole) =
            (solved(on_hard_data("solve", options).arg("--resume").arg(&path)), solve_hard(options));
        assert!(
            ["x", "intercept", "rounds"].iter().all(|key| resumed[key] == whole[key]),
            "{resumed} {whole}"
        );
    }
}

#[test]
fn separable_classes_are_found_however_far_the_agents_overshoot() {
    for seed in 0..12 {
        let json = solve_hard(&format!(
            "separable.csv --intercept --agents 50 --graph ring --partition sorted --seed {seed}"
        ));
        assert!(
            json["status"] == "diverged" && json["notes"].to_string().contains("no finite optimum"),
            "{json}"
        );
    }
}

#[test]
fn a_sentinel_value_does_not_make_classes_separable() {
    let json = solve_hard("sentinel.csv --intercept");
    assert_eq!(json["status"], "converged");
    assert_digits(&json["x"][0], "1.2547");
}

#[test]
fn a_column_that_f64_cannot_fit_is_named() {
    let json = solve_hard("year-powers.csv --intercept");
    assert!(json["status"] == "stalled" && json["notes"][0].as_str().unwrap().contains("\"p5\""), "{json}");
}

#[test]
fn a_column_that_varies_only_by_rounding_is_constant() {
    for options in ["--standardize --reg ridge:1", "", "--penalty diagonal"] {
        let json = solve_hard(&format!("rounded-constant.csv --intercept {options}"));
        assert!(json["status"] == "converged" && json["x"][1].as_f64().unwrap().abs() < 1e-9, "{json}");
        assert!(json["notes"].to_string().contains("counts as constant"));
    }
}

#[test]
fn agents_without_rows_do_not_throw_the_local_penalty_off() {
    let [default, local] = ["", "--penalty local"]
        .map(|options| solve_hard(&format!("few-rows.csv --agents 200 --graph ring {options}")));
    assert!(rounds(&local) <= rounds(&default), "{local}");
    assert!(local["communication"]["network_wide"]["penalty"]["floats_sent"].as_u64() > Some(0));
}

#[test]
fn a_step_that_is_too_long_ends_the_run_early() {
    let (_, json) = parse(druid("solve --json --synthetic 20x4 --loss logistic --reg ridge:1 --method gradient-tracking --step 0.5").output().unwrap());
    assert!(json["status"] == "diverged" && json["rounds"].as_u64() < Some(3000), "{json}");
    assert!(json["notes"].to_string().contains("smaller --step"), "{json}");
}

/// One category of so many levels, each with an indicator, and an intercept that they sum to.
fn categorical(rows: usize, levels: usize) -> Model {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut model = Model::random(rng, rows, &[1.0; 3], 0.0, Loss::Squares, true);
    for (row, target) in model.rows.iter_mut().zip(&mut model.targets) {
        let level = rng.random_range(0..levels);
        row.splice(3..3, (0..levels).map(|other| f64::from(other == level)));
        *target += (level % 5) as f64;
    }
    model
}

#[test]
fn indicators_that_sum_to_the_intercept_leave_it_its_curvature() {
    let graph = Topology::default_for(20).generate(20, 0).unwrap();
    for (rows, levels) in [(6000, 59), (600, 80), (3000, 100)] {
        for regularizer in [Regularizer::L1(2.0), Regularizer::None] {
            let problem = categorical(rows, levels).problem().regularizer(regularizer);
            let solution =
                solve(&problem, &graph, &Settings::default().penalty(Penalty::Curvature).max_rounds(1500))
                    .unwrap();
            assert_eq!(solution.status, Status::Converged, "{rows} × {levels}: {:?}", solution.notes);
        }
    }
}

#[test]
fn the_penalty_is_chosen_by_cost_and_not_by_width() {
    let graph = Topology::default_for(20).generate(20, 0).unwrap();
    let dense = |rows: usize, features: usize, correlation: f64, regularizer: Regularizer| {
        let rng = &mut ChaCha8Rng::seed_from_u64(2);
        Model {
            regularizer,
            ..Model::random(rng, rows, &vec![2.0; features], correlation, Loss::Squares, true)
        }
    };
    // Two columns that are nearly equal would keep the diagonal penalty from ever finishing.
    let mut with_twins = categorical(10_000, 900);
    with_twins.rows.iter_mut().for_each(|row| row[0] = row[1] + 1e-3 * row[0]);
    for (model, expected) in [
        (with_twins, Penalty::Curvature),
        (dense(40, 2000, 0.0, Regularizer::Ridge(1.0)), Penalty::Diagonal),
        (dense(100, 500, 0.0, Regularizer::L1(5.0)), Penalty::Diagonal),
        (Model { regularizer: Regularizer::L1(1.0), ..categorical(10_000, 900) }, Penalty::Diagonal),
        (dense(2000, 300, 0.9, Regularizer::Ridge(0.1)), Penalty::Curvature),
        (dense(200, 30, 0.0, Regularizer::L1(5.0)), Penalty::Curvature),
    ] {
        for storage in [Storage::Auto, Storage::Sparse] {
            let solution =
                solve(&model.problem(), &graph, &Settings::default().storage(storage).rounds(0)).unwrap();
            assert_eq!(solution.parameters.penalty, Some(expected), "{} features", model.features());
            assert_eq!(
                solution.notes.concat().contains("takes `penalty=diagonal`"),
                expected == Penalty::Diagonal
            );
        }
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn the_local_penalty_takes_about_the_same_rounds_on_a_gpu() {
    if !with_gpu_f64() {
        return;
    }
    for name in ["ccpp-lasso", "ccpp-sparse", "space-ridge", "housing-lasso", "longley"] {
        let on =
            |backend: &str| rounds(&Case::named(name).run(&format!("--penalty local --backend {backend}")).0);
        assert!(on("gpu") <= 1.25 * on("cpu"), "{name}");
    }
}
