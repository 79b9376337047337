//! A comparison sets its methods up well, and says truly what they needed.

use std::process::Command;

use serde_json::Value;

use crate::common::*;

fn on_heart_data(options: &str) -> Command {
    let mut command = druid(&format!("compare {options}"));
    command.arg(shared("data/tables/heart_scale"));
    command
}

/// Each method's rounds to the finest accuracy.
fn rounds(json: &Value) -> Vec<f64> {
    let of_method = |method: &Value| {
        let finest = method["milestones"].as_array().unwrap().last().unwrap();
        finest["effort"]["rounds"].as_f64().unwrap_or(f64::INFINITY)
    };
    json["methods"].as_array().unwrap().iter().map(of_method).collect()
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn automatic_steps_heed_a_ridge_term_in_the_prox() {
    let found = rounds(&solved(&mut on_heart_data("--reg ridge:10000 --methods nids,pg-extra,p2d2")));
    assert!(found.iter().all(|&rounds| rounds < 300.0), "{found:?}");
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn a_tiny_ridge_term_does_not_slow_opapc() {
    let [none, tiny] = ["none", "ridge:1e-6"]
        .map(|reg| rounds(&solved(&mut on_heart_data(&format!("--methods opapc --reg {reg}"))))[0]);
    assert!(tiny <= 1.01 * none && none < 1200.0, "{none} {tiny}");
}

#[test]
fn a_shifted_target_handicaps_no_method() {
    let json = solved(&mut on_hard_data(
        "compare",
        "huber-offset.csv --loss huber:1 --intercept --methods paper:newton,esom:1,nids",
    ));
    assert!(
        rounds(&json).iter().zip([90.0, 45.0, 150.0]).all(|(&found, most)| found <= most),
        "{:?}",
        rounds(&json)
    );
}

#[test]
fn cost_errors_have_one_scale_wherever_the_methods_start() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("runs.csv");
    let options = "huber-offset.csv --intercept --reg l1:1 --methods newton,local:newton --csv";
    solved(on_hard_data("compare", options).arg(&path));
    let table = std::fs::read_to_string(path).unwrap();
    let starts = table.lines().map(|line| Vec::from_iter(line.split(','))).filter(|cells| cells[2] == "0");
    let [[objective, cost_error], [objective_at_zero, cost_error_at_zero]] =
        Vec::from_iter(starts.map(|cells| [7, 8].map(|at| cells[at].parse::<f64>().unwrap())))[..]
    else {
        panic!("{table}")
    };
    assert!((cost_error_at_zero - 1.0).abs() < 1e-9 && cost_error < objective / objective_at_zero);
}

#[test]
fn nids_has_its_authors_consensus_step_and_a_search_moves_it() {
    let job = "--synthetic 20x4 --agents 30 --graph ring --reg ridge:1";
    let run = |options: &str| solved(&mut druid(&format!("solve {job} --method nids {options}")));
    let (automatic, halved) = (run(""), run("--consensus-step 0.5"));
    // On a ring, the least eigenvalue of W is −1/3.
    assert!((automatic["parameters"]["consensus_step"].as_f64().unwrap() - 0.75).abs() < 0.01);
    assert!(automatic["rounds"].as_u64() < halved["rounds"].as_u64());
    assert_eq!(run("--step 0.01")["parameters"]["consensus_step"], 0.5);
    let tuned = solved(&mut druid(&format!("compare {job} --methods nids --tune --trials 30")));
    assert!(tuned["methods"][0]["parameters"][0]["consensus_step"].as_f64() > Some(0.5));
}

#[test]
fn columns_of_unlike_scales_are_named_as_the_cause() {
    let notes = |options: &str| {
        let options = format!("timestamps.csv --intercept --methods newton,nids --max-rounds 500 {options}");
        solved(&mut on_hard_data("compare", &options))["notes"].to_string()
    };
    assert!(notes("").contains("condition number") && notes("").contains("--standardize"));
    assert_eq!(notes("--standardize"), "[]");
}

#[test]
fn a_column_of_zeros_does_not_hide_the_agents_disagreement() {
    let [with, without] = ["", "--ignore zero"].map(|options| {
        rounds(&solved(&mut on_hard_data(
            "compare",
            &format!("dependent.csv --methods dgd,newton {options}"),
        )))
    });
    assert!(with[0].is_infinite() && (with[1] - without[1]).abs() <= 1.0, "{with:?} {without:?}");
}

#[test]
fn the_rounds_to_an_accuracy_are_exact_where_records_are_thinned() {
    let job = "--synthetic 20x3 --agents 20 --graph ring --reg ridge:1";
    let json = solved(&mut druid(&format!(
        "compare {job} --methods gradient-tracking --accuracy 1e-6,1e-7,1e-8,1e-9"
    )));
    let milestones = json["methods"][0]["milestones"].as_array().unwrap();
    assert!(rounds(&json)[0] > 2048.0, "{json}");
    for milestone in milestones {
        let [accuracy, first] =
            [&milestone["accuracy"], &milestone["effort"]["rounds"]].map(|it| it.as_f64().unwrap());
        let error = |rounds: f64| {
            solved(&mut druid(&format!("solve {job} --method gradient-tracking --rounds {rounds}")))["estimated_error"].as_f64().unwrap()
        };
        assert!(error(first) <= 1.0001 * accuracy && error(first - 1.0) > accuracy, "{milestone}");
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn a_comparison_keeps_the_curvature_penalty_where_the_diagonal_one_is_only_faster() {
    let run = |command: &str| {
        solved(druid(&format!("{command} --rows 2000 --reg ridge:1")).arg(shared("data/tables/w8a")))
    };
    assert_eq!(run("solve")["parameters"]["penalty"], "diagonal");
    let compared = run("compare --methods newton --accuracy 1e-2");
    assert_eq!(compared["methods"][0]["parameters"][0]["penalty"], "curvature");
}

#[test]
fn the_agents_are_scored_by_their_own_iterates() {
    for (agents, scored) in [(20, 20), (190, 100)] {
        let options = format!(
            "huber-offset.csv --intercept --test huber-offset.csv --agents {agents} --method dgd --rounds 3"
        );
        let (json, iterates) = solved_agents(&mut on_hard_data("solve", &options));
        let table = std::fs::read_to_string(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/inputs/hard/huber-offset.csv"
        ))
        .unwrap();
        let rows: Vec<Vec<f64>> = table
            .lines()
            .skip(1)
            .map(|line| line.split(',').map(|it| it.parse().unwrap()).collect())
            .collect();
        let rmse = |place: usize| {
            let x = &iterates[place * agents / scored];
            let squares = rows.iter().map(|row| (row[0] * x[0] + row[1] * x[1] + x[2] - row[2]).powi(2));
            (squares.sum::<f64>() / rows.len() as f64).sqrt()
        };
        let (own, scores) = (Vec::from_iter((0..scored).map(rmse)), &json["agent_test"]);
        let mean: Vec<f64> =
            (0..3).map(|j| iterates.iter().map(|x| x[j]).sum::<f64>() / agents as f64).collect();
        let length = mean.iter().map(|x| x * x).sum::<f64>().sqrt();
        assert_eq!(scores["agents"], scored);
        for (found, expected) in [
            (&scores["mean"]["rmse"], own.iter().sum::<f64>() / scored as f64),
            (&scores["worst"]["rmse"], own.iter().copied().fold(0.0, f64::max)),
            (&json["consensus_error"], distance(&iterates, &mean) * length),
        ] {
            assert!((found.as_f64().unwrap() / expected - 1.0).abs() < 1e-9, "{found} {expected}");
        }
        let summary = text(&on_hard_data("solve", &options).output().unwrap().stdout);
        assert!(summary.find("\nagent test").unwrap() < summary.find("\ntest").unwrap(), "{summary}");
    }
}
