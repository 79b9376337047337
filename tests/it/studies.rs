//! `solve --trace` and `--plot`, `compare` and `reproduce`.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::common::{
    Case, assert_refused, distance, druid, parse, point, shared, solved, solved_agents, text,
};

type Row = HashMap<String, String>;

fn read_csv(path: &Path) -> Vec<Row> {
    let content = fs::read_to_string(path).unwrap();
    let mut lines = content.lines().map(|line| line.split(',').map(String::from));
    let header = lines.next().unwrap();
    lines.map(|cells| header.clone().zip(cells).collect()).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The JSON, the agents and the trace of a successful run.
fn traced(command: &mut Command) -> (Value, Vec<Vec<f64>>, Vec<Row>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.csv");
    let (json, agents) = solved_agents(command.arg("--trace").arg(&path));
    (json, agents, read_csv(&path))
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn a_trace_measures_from_the_known_optimum() {
    for name in ["ccpp-lasso", "ccpp-sparse", "space-ridge", "ijcnn-logistic", "skin-logistic"] {
        let case = Case::named(name);
        let (json, agents, trace) = traced(&mut case.command("--rounds 20"));
        // With a parameter given by hand, the agents start at zero.
        let (at_zero, last) = (solved(&mut case.command("--mu-z 1 --rounds 0")), &trace[20]);
        let [start, found, least] =
            [&at_zero, &json, &case.json].map(|json| json["objective"].as_f64().unwrap());
        assert!((number(last, "distance") - distance(&agents, &point(&case.json))).abs() < 1e-9, "{name}");
        assert!((number(last, "cost_error") - (found - least) / (start - least)).abs() < 1e-11, "{name}");
    }
}

#[test]
fn a_trace_changes_nothing_and_falls_to_rounding_error() {
    for problem in
        ["--reg l1:50", "--loss huber:0.01 --intercept", "--loss poisson --reg box:0.01,1", "--loss logistic"]
    {
        let job = format!("solve {problem} --tol 1e-12");
        let (json, agents, trace) = traced(&mut druid(&job));
        assert_eq!(agents, solved_agents(&mut druid(&job)).1, "{problem}");
        let last = trace.last().unwrap();
        assert_eq!(Some(number(last, "round")), json["rounds"].as_f64());
        assert_eq!(Some(number(last, "floats_sent")), json["communication"]["floats_sent"].as_f64());
        assert!((number(&trace[0], "distance") - 1.0).abs() < 1e-12, "{problem}");
        assert!(
            number(last, "distance") < 2e-12 && number(last, "cost_error") < 1e-11,
            "{problem}: {last:?}"
        );
    }
}

#[test]
fn a_long_trace_thins_out_and_a_resumed_one_goes_on_alike() {
    let folder = tempfile::tempdir().unwrap();
    let (job, saved) = ("solve --synthetic 5x2 --method nids --step 1e-4", folder.path().join("saved"));
    let errors = |trace: Vec<Row>| -> Vec<_> {
        trace.iter().map(|row| (number(row, "round") as u32, number(row, "distance"))).collect()
    };
    let whole = errors(traced(&mut druid(&format!("{job} --rounds 2103"))).2);
    let expected = (0..1024).chain((1024..2048).step_by(2)).chain((2048..2103).step_by(4)).chain([2103]);
    assert!(whole.iter().map(|(round, _)| *round).eq(expected));
    solved(druid(&format!("{job} --rounds 1500 --checkpoint")).arg(&saved));
    let resumed = errors(traced(druid(&format!("{job} --rounds 2103 --resume")).arg(&saved)).2);
    assert!(resumed[0].0 == 1500 && whole.ends_with(&resumed));
}

#[test]
fn a_missing_or_ambiguous_optimum_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("data.csv");
    for (rows, caveat, measured) in [
        ("1,3,1\n2,1,1\n-1,2,0\n-2,1,0\n", "no finite optimum", [false, false]),
        ("1,2,1\n2,4,3\n3,6,2\n4,8,7\n", "not unique", [true, false]),
        ("1,1,1\n1,1,-1\n1,-1,2\n1,-1,-2\n", "is zero", [true, true]),
    ] {
        fs::write(&data, rows).unwrap();
        let picture = folder.path().join("errors.svg");
        let (json, _, trace) = traced(druid("solve --agents 2 --rounds 3 --plot").arg(picture).arg(&data));
        let notes = json["notes"].to_string();
        assert!(notes.split("for the trace").nth(1).is_some_and(|note| note.contains(caveat)), "{notes}");
        assert_eq!(["cost_error", "distance"].map(|column| !trace[3][column].is_empty()), measured);
        if !measured[0] {
            assert_refused(druid("compare --agents 2").arg(&data), caveat);
        }
    }
}

fn rounds_to_the_last_accuracy(json: &Value) -> Vec<u64> {
    let rounds = |method: &Value| method["milestones"][2]["effort"]["rounds"].as_u64().unwrap();
    json["methods"].as_array().unwrap().iter().map(rounds).collect()
}

#[test]
fn compare_reports_the_medians_of_what_solve_traces() {
    let folder = tempfile::tempdir().unwrap();
    let [csv, picture] = ["runs.csv", "runs.svg"].map(|name| folder.path().join(name));
    let job = "--synthetic 20x3 --agents 10 --reg ridge:1";
    let options = "--methods newton,paper:bfgs,esom:2 --seed 4 --seeds 3 --against floats,seconds";
    let json = solved(druid(&format!("compare {job} {options} --csv")).arg(&csv).arg("--plot").arg(&picture));

    let expected = ["newton", "bfgs --paper", "esom:2"].map(|method| {
        let mut rounds = [4, 5, 6].map(|seed| {
            let trace = traced(&mut druid(&format!("solve {job} --seed {seed} --method {method}"))).2;
            trace.iter().position(|row| number(row, "distance") <= 1e-6).unwrap() as u64
        });
        rounds.sort_unstable();
        rounds[1]
    });
    assert_eq!(rounds_to_the_last_accuracy(&json), expected);
    assert_eq!(json["methods"][2]["milestones"][2]["effort"]["exchanges"], 3 * expected[2]);
    let rows = read_csv(&csv);
    let starts: Vec<_> = rows.iter().filter(|row| row["round"] == "0").collect();
    assert_eq!((starts.len(), &*starts[4]["method"], &*starts[4]["seed"]), (9, "paper:bfgs", "5"));
    let svg = fs::read_to_string(picture).unwrap();
    assert!(["ESOM-2", "BFGS, published", "floats sent", "seconds"].iter().all(|words| svg.contains(words)));
}

#[test]
fn whatever_steers_a_run_is_counted_and_checks_that_only_watch_are_not() {
    let tuning_floats = |options: &str| {
        let trace =
            traced(&mut druid(&format!("solve --synthetic 20x3 --agents 10 --rounds 18 {options}"))).2;
        [0, 18].map(|round| number(&trace[round], "tuning_floats"))
    };
    // A sum goes up and down the 9 edges of a tree. Rounds 5, 10 and 15 have a check, of 2d + 2 numbers.
    let [before, after] = tuning_floats("");
    assert_eq!(after - before, 3.0 * 18.0 * 8.0);
    let [newton, gradient] =
        ["newton", "gradient"].map(|method| tuning_floats(&format!("--paper --method {method}")));
    assert_eq!(newton[0], newton[1]);
    // The published gradient method takes the largest of the agents' bounds.
    assert_eq!(gradient[0] - newton[0], 18.0);
}

#[test]
fn a_message_that_a_failed_link_has_missed_is_sent_again_and_counted() {
    let sent = |options: &str| {
        let json = solved(&mut druid(&format!("solve --synthetic 5x2 --agents 200 --rounds 500 {options}")));
        json["communication"]["floats_sent"].as_f64().unwrap()
    };
    let share = sent("--active 0.5 --link-failure 0.3") / sent("");
    assert!((share - 0.412).abs() < 0.005, "{share}");
}

#[test]
fn tuning_helps_and_its_parameters_carry_over_to_solve() {
    let job = "--synthetic 20x3 --agents 10 --loss logistic --reg l1:1";
    let compare =
        |more| solved(&mut druid(&format!("compare {job} --methods p2d2,paper:gradient,newton {more}")));
    let tuned = compare("--tune --trials 10");
    let (before, after) = (rounds_to_the_last_accuracy(&compare("")), rounds_to_the_last_accuracy(&tuned));
    assert!(after[0] < before[0] && after[1] < before[1] && after[2] <= before[2], "{before:?} {after:?}");

    let step = &tuned["methods"][0]["parameters"][0]["step"];
    let trace =
        traced(&mut druid(&format!("solve {job} --method p2d2 --step {step} --rounds {}", after[0]))).2;
    assert_eq!(Some(number(trace.last().unwrap(), "distance")), tuned["methods"][0]["error"].as_f64());
}

#[test]
fn compare_leaves_out_only_the_methods_that_were_not_asked_for() {
    let (status, json) = parse(druid("compare --active 0.5 --max-rounds 3 --json").output().unwrap());
    let methods: Vec<_> = json["methods"].as_array().unwrap().iter().map(|each| &each["method"]).collect();
    assert_eq!(status, 0);
    assert_eq!(methods, ["newton", "bfgs", "paper:newton", "local:newton"]);
    assert!(
        json["notes"].to_string().contains("nids") && json["methods"][0]["milestones"][0]["effort"].is_null()
    );
    for (options, cause) in [
        ("compare --active 0.5 --methods newton,nids", "--active"),
        ("compare --methods paper:nids", "paper:"),
        ("compare --accuracy 0", "--accuracy"),
        ("compare - --seeds 2", "must be a file"),
        ("compare --plot errors.pdf", ".svg or .png"),
        ("solve --plot errors.pdf", ".svg or .png"),
        ("solve --trace same.svg --plot same.svg", "also the file of --trace"),
    ] {
        assert_refused(&mut druid(options), cause);
    }
}

#[test]
fn reproduce_names_a_file_that_is_missing_or_wrong() {
    let folder = tempfile::tempdir().unwrap();
    let reproduce = |figures: &str| {
        let mut command = druid(&format!("reproduce --figures {figures}"));
        command.arg(folder.path()).current_dir(folder.path());
        command
    };
    fs::write(folder.path().join("space_ga"), "1 1:2\n3 1:4\n").unwrap();
    assert_refused(&mut reproduce("2,4"), "Skin_NonSkin.txt (get it from https://archive.ics.uci.edu");
    assert_refused(&mut reproduce("4"), "3107 rows of 6");
    assert!(!folder.path().join("figures").exists());
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn reproduce_makes_the_four_figures() {
    let folder = tempfile::tempdir().unwrap();
    let output =
        druid("reproduce --trials 2 --out").arg(folder.path()).arg(shared("data/tables")).output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    for figure in 1..=4 {
        assert!(
            fs::read(folder.path().join(format!("figure-{figure}.png"))).unwrap().starts_with(b"\x89PNG")
        );
    }
    let rows = read_csv(&folder.path().join("figure-2-half-active.csv"));
    let last = |method: &str| number(rows.iter().rfind(|row| row["method"] == method).unwrap(), "distance");
    assert!(last("paper:newton") <= 1e-6 && last("newton") <= 1e-6);
    assert!(last("paper:newton (printed rule)") > 1e-3);
}
