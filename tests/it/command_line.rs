//! What `druid solve` prints, writes and refuses.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use crate::common::*;

const TABLE: &str = "a,site,b,y\n1,north,2,5\n2,south,1,4\n3,north,5,13\n4,east,1,6\n0,south,1,2\n";

#[test]
fn solve_needs_no_argument_and_names_what_did_the_work() {
    let output = druid("solve").output().unwrap();
    let summary = text(&output.stdout);
    assert!(output.status.success() && output.stderr.is_empty());
    for fact in ["converged", "squares loss", "default variant", "cpu, f64", "mu-z", "x10"] {
        assert!(summary.contains(fact), "{fact} in {summary}");
    }
    if with_gpu() && druid_solver::adapters()[0].software {
        assert!(text(&druid("solve --backend gpu").output().unwrap().stdout).contains("a software adapter"));
    }
}

#[test]
fn the_json_has_its_keys_and_counts_every_message() {
    let json = solved(&mut druid("solve --synthetic 5x3 --agents 9 --graph ring --rounds 12"));
    for key in ["x", "intercept", "objective", "method", "backend", "adapter", "precision", "parameters"] {
        assert!(json.get(key).is_some(), "{key}");
    }
    let counts =
        ["rounds", "rows", "features", "agents", "edges", "ranks"].map(|key| json[key].as_u64().unwrap());
    assert_eq!(counts, [12, 45, 3, 9, 9, 1]);
    assert!(
        json["status"] == "rounds-done"
            && json["seconds"]["setup"].is_f64()
            && json["seconds"]["rounds"].as_f64().unwrap() <= json["seconds"]["iterate"].as_f64().unwrap()
    );
    let sent = &json["communication"];
    assert!(sent["exchanges"] == 12 && sent["floats_sent"] == 12 * 18 * 3, "{sent}");
    for part in ["penalty", "spectrum", "stopping"] {
        assert!(sent["network_wide"][part]["floats_sent"].as_u64().unwrap() > 0, "{part}");
    }
    let by_hand = solved(&mut druid("solve --mu-z 2 --rounds 12"));
    assert_eq!(by_hand["variant"], "paper");
    assert_eq!(by_hand["communication"]["network_wide"]["penalty"]["floats_sent"], 0);
}

#[test]
fn a_run_that_falls_short_says_so_and_exits_1() {
    for (options, expected) in
        [("--max-rounds 3", "max-rounds"), ("--method gradient --mu-z 1 --epsilon 0", "diverged")]
    {
        let (status, json) = parse(druid(&format!("solve --json {options}")).output().unwrap());
        assert_eq!((status, &json["status"]), (1, &expected.into()));
        assert!(!json["notes"].as_array().unwrap().is_empty());
    }
}

#[test]
fn bad_options_get_one_line() {
    for (options, cause) in [
        ("nowhere.csv", "nowhere.csv"),
        ("--reg l1:-1", "not negative"),
        ("--reg box:2,1", "empty"),
        ("--loss hinge", "unknown loss"),
        ("--mu-z -1", "--mu-z must be a positive"),
        ("--tol nan", "--tol"),
        ("--active 1.5", "--active"),
        ("--active half", "neither"),
        ("--link-failure 1", "--link-failure"),
        ("--agents 0", "at least 1"),
        ("--anchor 20", "no agent"),
        ("--paper --anchor all", "published"),
        ("--backend reference --precision f32", "f64 only"),
        ("--backend gpu --adapter no-such-card", "adapter"),
        ("--graph rign", "no file"),
        ("--graph erdos-renyi:0.001 --agents 500", "connected"),
        ("--rows 5", "needs a data file"),
        ("--threads 0", "--threads"),
        ("--checkpoint-every 5", "--checkpoint"),
        ("--frobnicate", "--frobnicate"),
        ("--agents 900000000 --synthetic 4x900", "would fit"),
        ("--agents 99999999999", "limit"),
        ("--synthetic 1x60000 --penalty curvature", "would fit"),
    ] {
        assert_refused(&mut druid(&format!("solve {options}")), cause);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_adapter_gpu_is_refused_and_auto_runs() {
    let hidden = [("VK_ICD_FILENAMES", "/nonexistent.json"), ("VK_DRIVER_FILES", "/nonexistent.json")];
    assert_refused(druid("solve --backend gpu").envs(hidden), "no GPU adapter");
    assert_eq!(
        solved(druid("solve --agents 3000 --synthetic 60x20 --loss logistic --rounds 1").envs(hidden))["backend"],
        "cpu"
    );
}

#[test]
fn an_owner_column_deals_the_rows_and_names_the_agents() {
    let folder = tempfile::tempdir().unwrap();
    let run = |options: &str| {
        let mut command = druid(&format!("solve t.csv --partition column:site {options}"));
        command.current_dir(&folder);
        command
    };
    fs::write(folder.path().join("t.csv"), TABLE).unwrap();
    fs::write(folder.path().join("g.txt"), "north south\nsouth =west\n=west east\n").unwrap();
    fs::write(folder.path().join("small.txt"), "north south\n").unwrap();
    for (graph, names) in [("", "east north south"), ("--graph g.txt", "'=west east north south")] {
        let json = solved(&mut run(&format!("{graph} --save-agents out.csv")));
        assert!(distance(&[point(&json)], &[1.0, 2.0]) < 1e-6);
        let saved = fs::read_to_string(folder.path().join("out.csv")).unwrap();
        let first: Vec<&str> = saved.lines().map(|line| line.split(',').next().unwrap()).collect();
        assert!(saved.starts_with("agent,a,b\n") && first[1..].join(" ") == names, "{saved}");
    }
    assert_refused(&mut run("--graph small.txt"), "\"east\"");
    assert_refused(&mut run("--agents 5"), "has 3 agents");
}

#[test]
fn outputs_are_checked_first_and_never_replace_an_input() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("t.csv"), TABLE).unwrap();
    for (options, cause) in [
        ("--save-agents ./t.csv", "overwrite an input"),
        ("--checkpoint t.csv", "overwrite an input"),
        ("--save-agents out --checkpoint ./out", "also the file of"),
        ("--save-agents missing/out.csv --rounds 4000000000", "missing/out.csv"),
        ("--checkpoint . --rounds 4000000000", "directory"),
    ] {
        assert_refused(druid(&format!("solve t.csv --ignore site {options}")).current_dir(&folder), cause);
    }
    assert_eq!(fs::read_to_string(folder.path().join("t.csv")).unwrap(), TABLE);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn standard_input_is_read_and_names_stay_text() {
    for json in ["", "--json"] {
        let mut command = druid(&format!("solve - --ignore site {json}"));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(TABLE.replacen('a', "a\u{1b}[2J\u{9b}", 1).as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && text(&output.stdout).contains("[2J"));
        assert!(!text(&output.stdout).contains(['\u{1b}', '\u{9b}']));
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for args in ["solve", "solve --json", "completions bash", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = druid(args).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{args}: {}", text(&output.stderr));
    }
    assert!(text(&druid("completions zsh").output().unwrap().stdout).contains("--save-agents"));
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_does_not_run_a_job_once_for_each_rank() {
    assert_refused(druid("solve").env("OMPI_COMM_WORLD_SIZE", "3"), "--features mpi");
    assert_eq!(solved(druid("solve").env("OMPI_COMM_WORLD_SIZE", "1"))["ranks"], 1);
}

#[test]
fn help_spells_the_options_that_it_mentions_as_flags() {
    for command in ["solve", "compare", "bench", "reproduce", "check"] {
        let help = text(&druid(&format!("{command} --help")).output().unwrap().stdout).to_owned();
        for quoted in help.split('`').skip(1).step_by(2) {
            let flag = format!("--{}", quoted.split('=').next().unwrap().replace('_', "-"));
            assert!(!help.contains(&flag), "the help of {command} has `{quoted}`");
        }
    }
}

/// Python would show a flag to its users as it stands.
#[test]
fn only_the_command_line_has_flags_in_its_messages() {
    let source = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let front_ends = ["bin", "cli", "python"].map(|folder| source.join(folder));
    let mut paths = vec![source];
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            let inside = std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
            paths.extend(inside.filter(|path| !front_ends.contains(path)));
            continue;
        }
        let code = std::fs::read_to_string(&path).unwrap();
        for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let is_flag =
                |it: &[u8]| b" \"(".contains(&it[0]) && it[1..3] == *b"--" && it[3].is_ascii_lowercase();
            assert!(!line.as_bytes().windows(4).any(is_flag), "{}: {line}", path.display());
        }
    }
}
