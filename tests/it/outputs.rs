//! What happens to a file that is in an output's way, and a trace that is resumed.

use std::fs;

use druid_solver::Checkpoint;
use serde_json::Value;

use crate::common::*;

const SOLVE: &str = "solve --synthetic 6x3 --agents 8 --graph ring";
const COMPARE: &str = "compare --synthetic 6x3 --agents 8 --methods newton --max-rounds 5";

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn run(&self, args: &str) -> Value {
        solved(druid(args).current_dir(&self.0))
    }

    fn solve(&self, options: &str) -> Value {
        self.run(&format!("{SOLVE} {options}"))
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn kept(&self) -> Vec<String> {
        let names = fs::read_dir(&self.0).unwrap().map(|entry| entry.unwrap().file_name());
        let mut kept: Vec<_> =
            names.map(|name| name.into_string().unwrap()).filter(|name| name.contains(".kept-")).collect();
        kept.sort();
        kept
    }

    fn column(&self, file: &str, name: &str) -> Vec<String> {
        let csv = text(&self.read(file));
        let mut rows = csv.lines().map(|line| line.split(','));
        let column = rows.next().unwrap().position(|own| own == name).unwrap();
        rows.map(|mut row| row.nth(column).unwrap().to_owned()).collect()
    }
}

#[test]
fn every_output_keeps_a_foreign_file_and_replaces_its_own() {
    for (command, option, ending) in [
        (SOLVE, "--trace", ".csv"),
        (SOLVE, "--save-agents", ".csv"),
        (SOLVE, "--checkpoint", ""),
        (SOLVE, "--plot", ".png"),
        (SOLVE, "--plot", ".svg"),
        (COMPARE, "--csv", ".csv"),
        (COMPARE, "--plot", ".png"),
    ] {
        let (folder, name) = (Folder::new(), format!("mine{ending}"));
        let command = format!("{command} {option} {name}");
        let kept = [1, 2].map(|number| format!("mine.kept-{number}{ending}"));
        for kept in &kept {
            folder.write(&name, kept);
            assert!(words(&folder.run(&command)["notes"]).contains(kept), "{command}");
        }
        assert!(!words(&folder.run(&command)["notes"]).contains("kept"), "{command}");
        folder.write(&name, "");
        folder.run(&command);
        assert!(!folder.read(&name).is_empty());
        assert_eq!(folder.kept(), kept, "{command}");
        assert_eq!(kept.each_ref().map(|name| text(&folder.read(name))), kept);
    }
}

#[test]
fn a_file_that_only_resembles_the_output_is_kept() {
    let mut picture = tiny_skia::Pixmap::new(200, 200).unwrap();
    picture.fill(tiny_skia::Color::WHITE);
    let picture = picture.encode_png().unwrap();
    for (option, name, content) in [
        ("--save-agents", "rates.csv", &b"agent,rate\n0,0.5\n1,0.25\n"[..]),
        ("--save-agents", "owners.csv", b"agent,x1,x2,x3\n0,0.5,1.5,2.5\n0,1.5,2.5,3.5\n"),
        ("--save-agents", "by-hand.csv", b"agent,x1,x2,x3\n0,1,2,3\n"),
        ("--trace", "results.csv", b"round,objective\n0,1.0\n"),
        ("--checkpoint", "cut.ckp", &include_bytes!("../fixtures/version-1.checkpoint")[..100]),
        ("--plot", "logo.svg", br#"<svg width="10" height="10" xmlns="http://www.w3.org/2000/svg"/>"#),
        ("--plot", "blank.png", &picture),
    ] {
        let folder = Folder::new();
        folder.write(name, content);
        folder.solve(&format!("--rounds 3 {option} {name}"));
        assert_eq!(folder.read(&name.replace('.', ".kept-1.")), content, "{name}");
    }
}

#[test]
fn an_output_of_another_run_is_replaced_and_one_of_another_kind_is_kept() {
    let folder = Folder::new();
    let outputs = "--rounds 3 --trace trace.csv --save-agents agents.csv --plot plot.png";
    folder.solve(outputs);
    folder.solve(&format!("{outputs} --synthetic 6x5 --intercept --agents 4 --against rounds,bits"));
    folder.write("named.csv", "\"a,b\",c,y\n1,2,5\n2,1,4\n3,5,13\n");
    for intercept in ["", "--intercept", ""] {
        folder.run(&format!(
            "solve named.csv --agents 2 --rounds 3 --save-agents named-agents.csv {intercept}"
        ));
    }
    assert_eq!(folder.kept(), [""; 0]);
    folder.solve("--rounds 3 --trace agents.csv --save-agents trace.csv");
    assert_eq!(folder.kept(), ["agents.kept-1.csv", "trace.kept-1.csv"]);
}

#[test]
fn a_refused_command_moves_nothing() {
    let folder = Folder::new();
    folder.write("mine.csv", "mine");
    assert_refused(druid("solve missing.csv --trace mine.csv").current_dir(&folder.0), "missing.csv");
    assert!(folder.read("mine.csv") == b"mine" && folder.kept().is_empty());
}

#[test]
#[cfg(unix)]
fn a_pipe_is_written_and_never_read() {
    let folder = Folder::new();
    folder.solve("--rounds 3 --checkpoint state");
    let command = format!("{SOLVE} --rounds 5 --resume state --trace /dev/stdout --save-agents /dev/null");
    let output = druid(&command).current_dir(&folder.0).output().unwrap();
    assert!(output.status.success() && output.stdout.starts_with(b"round,"), "{}", text(&output.stderr));
}

#[test]
fn a_checkpoint_of_another_job_or_a_later_round_is_kept() {
    let folder = Folder::new();
    let save = |options: &str| {
        words(&folder.solve(&format!("--checkpoint state --checkpoint-every 4 {options}"))["notes"])
    };
    save("--rounds 3");
    save("--rounds 10");
    save("--rounds 20 --resume state");
    assert_eq!(folder.kept(), [""; 0]);
    assert!(save("--rounds 9").contains("a later round"));
    assert!(save("--rounds 30 --reg l1:1").contains("another job"));
    assert_eq!(folder.kept(), ["state.kept-1", "state.kept-2"]);
    let round = |name| Checkpoint::from_bytes(&folder.read(name)).unwrap().round();
    assert_eq!(["state.kept-1", "state.kept-2", "state"].map(round), [20, 9, 30]);
}

#[test]
fn bench_keeps_a_foreign_picture() {
    let folder = Folder::new();
    folder.write("speed.svg", "mine");
    folder.run(
        "bench --agents 10 --features 2 --method gradient --backend cpu --precision f64 --repeats 1 --plot speed.svg",
    );
    assert!(folder.read("speed.kept-1.svg") == b"mine" && folder.read("speed.svg").starts_with(b"<svg"));
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn reproduce_keeps_what_else_is_in_its_folder() {
    let folder = Folder::new();
    let kept = ["figure-4-20-agents.kept-1.csv", "figure-4.kept-1.png"];
    kept.iter().for_each(|name| folder.write(&name.replace(".kept-1", ""), "mine"));
    for notes in [2, 0] {
        let mut command = druid("reproduce --figures 4 --trials 1 --out .");
        let output = command.arg(shared("data/tables")).current_dir(&folder.0).output().unwrap();
        assert!(output.status.success(), "{}", text(&output.stderr));
        assert_eq!(text(&output.stderr).matches("is kept as").count(), notes);
        assert_eq!(folder.kept(), kept);
    }
}

#[test]
fn a_resumed_trace_and_its_plot_are_those_of_an_unbroken_run() {
    let folder = Folder::new();
    folder.solve("--rounds 30 --trace whole.csv --plot whole.svg");
    let outputs = "--trace trace.csv --plot plot.svg";
    folder.solve(&format!("--rounds 7 --checkpoint state {outputs}"));
    folder.solve(&format!("--rounds 18 --checkpoint state --resume state {outputs}"));
    // The second time, the file already goes past the checkpoint.
    for _ in 0..2 {
        folder.solve(&format!("--rounds 30 --resume state {outputs}"));
        for name in ["round", "floats_sent", "objective", "distance"] {
            assert_eq!(folder.column("trace.csv", name), folder.column("whole.csv", name));
        }
    }
    assert!(folder.column("trace.csv", "seconds").iter().map(|it| it.parse::<f64>().unwrap()).is_sorted());
    assert!(folder.read("plot.svg") == folder.read("whole.svg") && folder.kept().is_empty());

    folder.solve(&format!("--rounds 25 --resume state --precision f32 {outputs}"));
    let rows = |file| folder.column(file, "round").len();
    assert_eq!(["trace.csv", "trace.kept-1.csv"].map(rows), [26, 31]);
}

#[test]
fn a_trace_with_other_columns_goes_on_by_their_names() {
    let folder = Folder::new();
    folder.solve("--rounds 1 --checkpoint state --trace trace.csv");
    let csv = text(&folder.read("trace.csv"));
    let line =
        |(line, last): (&str, &str)| line.split(',').take(8).chain([last]).collect::<Vec<_>>().join(",");
    folder.write("trace.csv", csv.lines().zip(["other\n", "a\n", "b\n"]).map(line).collect::<String>());
    folder.solve("--rounds 2 --resume state --trace trace.csv");
    assert_eq!(folder.column("trace.csv", "other"), ["a", "b", ""]);
    assert_eq!(folder.column("trace.csv", "gradient_evaluations"), ["", "", "96"]);
}

#[test]
fn a_resumed_run_keeps_a_trace_that_it_cannot_continue() {
    for other in ["--rounds 9 --method gradient", "--rounds 9 --reg l1:1", "--rounds 2"] {
        let folder = Folder::new();
        folder.solve("--rounds 5 --checkpoint state");
        folder.solve(&format!("{other} --trace trace.csv"));
        let earlier = folder.read("trace.csv");
        folder.solve("--rounds 7 --resume state --trace trace.csv");
        assert_eq!(folder.column("trace.csv", "round"), ["5", "6", "7"], "{other}");
        assert_eq!(folder.read("trace.kept-1.csv"), earlier);
    }
}
