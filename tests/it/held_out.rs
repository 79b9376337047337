//! `--test`: scores on held-out rows, and the summary of a wide model.

use std::process::Command;

use druid_solver::{Dataset, Problem, Settings, Topology, solve};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{assert_refused, druid, numbers, solved, text};

/// y = 2a − b + 3 exactly.
const LINEAR: &str = "a,b,y\n1,10,-5\n2,30,-23\n4,20,-9\n3,50,-41\n7,10,7\n5,40,-27\n";
/// Three of four rows at a = 1 are `yes`, and one of four at a = −1. So the coefficient is ln 3.
const CLASSES: &str = "a,y\n1,yes\n1,yes\n1,no\n1,yes\n-1,no\n-1,no\n-1,yes\n-1,no\n";
/// The mean count at a = 1 is 3. So the coefficient is ln 3.
const COUNTS: &str = "a,y\n1,1\n1,2\n1,6\n0,1\n";

struct Files(TempDir);

impl Files {
    fn new(training: &str, test: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("training"), training).unwrap();
        std::fs::write(folder.path().join("test"), test).unwrap();
        Self(folder)
    }

    fn command(&self, args: &str) -> Command {
        let mut command = druid(&format!("{args} --agents 2 --backend cpu"));
        command.current_dir(&self.0);
        command
    }

    fn solve(&self, options: &str) -> Command {
        self.command(&format!("solve training --test test --tol 1e-11 {options}"))
    }

    fn lines(&self, name: &str) -> Vec<Vec<String>> {
        let text = std::fs::read_to_string(self.0.path().join(name)).unwrap();
        text.lines().map(|line| line.split(',').map(String::from).collect()).collect()
    }
}

fn printed(mut command: Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    text(&output.stdout)
}

#[track_caller]
fn assert_score(score: &Value, rows: usize, loss: f64, (measure, value): (&str, f64)) {
    let is_near = |key: &str, expected: f64| (score[key].as_f64().unwrap() - expected).abs() < 1e-8;
    let other = if measure == "rmse" { "accuracy" } else { "rmse" };
    assert!(score["rows"] == rows && is_near("loss", loss) && is_near(measure, value), "{score}");
    assert_eq!(score.get(other), Some(&Value::Null));
}

#[test]
fn a_regression_is_scored_in_the_units_of_the_file() {
    // The errors are 3 and 4.
    let files = Files::new(LINEAR, "y,b,a\n7,1,1\n-1,0,0\n");
    for (options, loss) in [("", 6.25), ("--standardize", 6.25), ("--loss huber:1", 3.0)] {
        let json = solved(&mut files.solve(&format!("--intercept {options}")));
        assert_score(&json["test"], 2, loss, ("rmse", 12.5f64.sqrt()));
    }
    assert!(
        printed(files.solve("--intercept"))
            .contains("\ntest        rmse 3.53553, mean loss 6.25 on 2 rows\n")
    );
    assert_eq!(solved(&mut files.command("solve training")).get("test"), Some(&Value::Null));
}

#[test]
fn the_loss_leaves_the_regularizer_out() {
    let json = solved(&mut Files::new(LINEAR, "a,b,y\n1,0,1\n").solve("--reg ridge:50"));
    let error = numbers(&json["x"])[0] - 1.0;
    assert_score(&json["test"], 1, 0.5 * error * error, ("rmse", error.abs()));
}

#[test]
fn counts_are_predicted_by_the_exponential() {
    let json = solved(&mut Files::new(COUNTS, "a,y\n2,5\n").solve("--loss poisson"));
    assert_score(&json["test"], 1, 9.0 - 5.0 * 9f64.ln(), ("rmse", 4.0));
}

#[test]
fn one_class_alone_keeps_its_meaning() {
    // At these rows `yes` has the probabilities 3/4, 9/10 and 1/2. A margin of 0 predicts `no`.
    let of_yes = (-(0.75f64 * 0.9 * 0.5).ln() / 3.0, 2.0 / 3.0);
    let of_no = (-(0.25f64 * 0.1 * 0.5).ln() / 3.0, 1.0 / 3.0);
    for (yes, no) in [("yes", "no"), ("2", "1")] {
        let training = CLASSES.replace("yes", yes).replace("no", no);
        for (class, (loss, accuracy)) in [(yes, of_yes), (no, of_no)] {
            let files = Files::new(&training, &format!("a,y\n1,{class}\n2,{class}\n0,{class}\n"));
            assert_score(&solved(&mut files.solve(""))["test"], 3, loss, ("accuracy", accuracy));
        }
    }
}

#[test]
fn targets_that_do_not_fit_are_refused_before_any_round() {
    let signs = CLASSES.replace("yes", "1").replace("no", "-1");
    for (training, test, options, cause) in [
        (CLASSES, "a,y\n1,yes\n1,maybe", "", "has \"maybe\", but the data's classes are \"no\", \"yes\""),
        (&signs, "a,y\n1,1\n1,0", "", "has 0, but the data's classes are -1, 1"),
        (CLASSES, "a,y\n1,1\n1,0", "", "holds numbers (0, 1), but the data's holds text (\"no\", \"yes\")"),
        (COUNTS, "a,y\n1,yes", "", "holds text (\"yes\"), but the data's holds numbers (1, 2, 6)"),
        (COUNTS, "a,y\n1,-2\n1,3", "--loss poisson", "needs counts, but the test data's target has -2"),
        (LINEAR, "a,y\n1,5", "", "test: the test file's columns are not the data's: it lacks \"b\""),
    ] {
        let files = Files::new(training, test);
        assert_refused(
            &mut files.solve(&format!("{options} --checkpoint saved --checkpoint-every 1")),
            cause,
        );
        assert!(!files.0.path().join("saved").exists());
        assert_refused(&mut files.command(&format!("compare training --test test {options}")), cause);
    }
}

#[test]
fn the_test_file_is_an_input() {
    let files = Files::new(LINEAR, LINEAR);
    assert_refused(&mut files.solve("--trace test"), "would overwrite an input");
    assert_refused(
        &mut files.command("compare training --test test --csv ./test"),
        "would overwrite an input",
    );
    assert_refused(&mut files.command("solve --test test"), "--test needs a data file");
    assert_refused(&mut files.command("solve - --test -"), "only one input");
    assert_eq!(solved(&mut files.solve("--rows 4"))["test"]["rows"], 6);
}

#[test]
fn a_run_and_its_checkpoint_do_not_depend_on_the_test_file() {
    let files = Files::new(LINEAR, LINEAR);
    let plain = solved(&mut files.command("solve training --rounds 20 --trace plain"));
    solved(&mut files.command("solve training --rounds 10 --checkpoint saved"));
    let resumed = solved(&mut files.command("solve training --rounds 20 --resume saved --test test"));
    assert_eq!(resumed["x"], plain["x"]);

    let json = solved(&mut files.command("solve training --rounds 20 --test test --trace scored"));
    assert_eq!((&json["x"], &json["communication"]), (&plain["x"], &plain["communication"]));
    let (plain, scored) = (files.lines("plain"), files.lines("scored"));
    assert_eq!((plain[0].len(), plain.len(), scored.len()), (12, 22, 22));
    assert_eq!(scored[0][10..13], ["test_loss", "test_accuracy", "test_rmse"]);
    for (plain, scored) in plain.iter().zip(&scored).skip(1) {
        // The test rows are the training rows, so their mean loss is a sixth of the objective.
        let [objective, loss, rmse] = [5, 10, 12].map(|at| scored[at].parse::<f64>().unwrap());
        assert!((6.0 * loss / objective - 1.0).abs() < 1e-12 && (rmse * rmse / loss - 2.0).abs() < 1e-12);
        assert_eq!((&plain[5..10], &plain[10..], &scored[11][..]), (&scored[5..10], &scored[13..15], ""));
    }
    assert_eq!(scored[21][10].parse().ok(), json["test"]["loss"].as_f64());
}

#[test]
fn a_comparison_scores_every_method() {
    let files = Files::new(CLASSES, "a,y\n1,yes\n1,no\n-1,no\n-1,no\n");
    let args = "compare training --test test --methods newton,nids --accuracy 1e-9 --seeds 2 --csv runs";
    let loss = -(0.75f64.powi(3) * 0.25).ln() / 4.0;
    let json = solved(&mut files.command(args));
    for method in 0..2 {
        assert_score(&json["methods"][method]["test"], 4, loss, ("accuracy", 0.75));
    }
    let runs = files.lines("runs");
    assert_eq!(runs[0][12..15], ["test_loss", "test_accuracy", "test_rmse"]);
    assert_eq!(runs[runs.len() - 1][13..15], ["0.75", ""]);
    let table = "\
method  scored             test loss  test accuracy
newton  mean of 2 agents    0.562335           0.75
newton  worst of 2 agents   0.562335           0.75
newton  the result          0.562335           0.75
nids    mean of 2 agents    0.562335           0.75
nids    worst of 2 agents   0.562335           0.75
nids    the result          0.562335           0.75
";
    assert!(printed(files.command(args)).ends_with(&format!("{table}\nbackend: cpu, f64\n")));
}

#[test]
fn the_library_scores_many_rows_and_refuses_another_width() {
    let graph = Topology::Path.generate(2, 0).unwrap();
    let run = |test: Dataset| {
        let problem = Problem::new(Dataset::new(1, vec![1.0, 2.0, 3.0], vec![2.0, 4.0, 6.0]).unwrap());
        solve(&problem.test_data(test), &graph, &Settings::default().tolerance(1e-12))
    };
    // Only the last of the rows has an error, of 100.
    let mut targets = vec![2.0; 10_000];
    targets[9_999] = 102.0;
    let score = run(Dataset::new(1, vec![1.0; 10_000], targets).unwrap()).unwrap().test.unwrap();
    assert!(
        score.rows == 10_000 && (score.loss - 0.5).abs() < 1e-10 && (score.rmse.unwrap() - 1.0).abs() < 1e-10
    );
    let refusal = |test: druid_solver::Result<Dataset>| run(test.unwrap()).unwrap_err().to_string();
    assert_eq!(
        refusal(Dataset::new(2, vec![1.0; 2], vec![1.0])),
        "the test data has 2 features, but the data has 1"
    );
    assert_eq!(refusal(Dataset::new(1, Vec::new(), Vec::new())), "the test data has no rows");
}

#[test]
fn the_summary_of_a_wide_model_lists_its_largest_coefficients() {
    // Feature j alone gives ±j, which l1 shrinks by 30.5.
    let row = |j: i32| format!("{} {j}:1\n", if j % 2 == 0 { j } else { -j });
    let files = Files::new(&(1..=60).map(row).collect::<String>(), "");
    let summary = printed(files.command("solve training --reg l1:30.5 --tol 1e-10"));
    let listed: Vec<&str> = summary.split("\n\n").nth(1).unwrap().lines().collect();
    assert_eq!(
        listed[0],
        "60 coefficients, 30 not zero; these are the 20 largest in size, and --json has them all"
    );
    assert_eq!(
        [listed[1], listed[2], listed[20]],
        ["x60         29.5", "x59        -28.5", "x41        -10.5"]
    );
    assert_eq!(listed.len(), 21);
    let few = printed(files.command("solve training --reg l1:59.5 --tol 1e-10"));
    assert!(few.ends_with("\n\n60 coefficients, 1 not zero\nx60         0.5\n"), "{few}");
}
