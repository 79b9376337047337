//! Checkpoints, kills, signals and full disks.

use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use druid_solver::Checkpoint;
use rand::{RngExt, SeedableRng};

use crate::common::*;

const JOB: &str = "solve --synthetic 8x5 --agents 37 --loss logistic --reg l1:6 --intercept";

fn job(folder: &Path, options: &str) -> Command {
    let mut command = druid(&format!("{JOB} {options}"));
    command.current_dir(folder);
    command
}

/// All of a run that does not depend on the clock.
fn outcome(command: &mut Command) -> (serde_json::Value, Vec<Vec<f64>>) {
    let (mut json, agents) = solved_agents(command);
    json["seconds"].take();
    (json, agents)
}

fn saved_round(folder: &Path) -> u32 {
    Checkpoint::open(folder.join("state")).map_or(0, |checkpoint| checkpoint.round())
}

/// Waits until the child has saved a round after `round`.
fn wait_for_progress(child: &mut Child, folder: &Path, round: u32) {
    while saved_round(folder) <= round && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn a_resumed_run_equals_an_unbroken_one_bit_for_bit() {
    let folder = tempfile::tempdir().unwrap();
    let methods = [
        "",
        "--method bfgs --active 0.6 --link-failure 0.1",
        "--method nids",
        "--penalty local --active 0.6 --link-failure 0.1",
        "--penalty local --loss squares",
        "--method lbfgs --paper",
        "--method gradient --loss squares",
    ];
    let automatic = with_gpu().then_some("--backend gpu --tol 1e-10");
    for backend in f64_backends().into_iter().chain(["--precision f32 --tol 1e-4"]).chain(automatic) {
        for method in &methods[..if backend.contains("gpu") { 4 } else { 7 }] {
            let options = format!("{backend} {method}");
            let unbroken = outcome(&mut job(folder.path(), &options));
            let last = unbroken.0["rounds"].as_u64().unwrap();
            // Before any round, at a refresh, between checks, and at the very end.
            for (leg, rounds) in [0, 10, 23, last - 1, last].into_iter().enumerate() {
                let resume = if leg > 0 { "--resume state" } else { "" };
                job(folder.path(), &format!("{options} --max-rounds {rounds} --checkpoint state {resume}"))
                    .output()
                    .unwrap();
                assert_eq!(u64::from(saved_round(folder.path())), rounds);
            }
            assert_eq!(
                outcome(&mut job(folder.path(), &format!("{options} --resume state"))),
                unbroken,
                "{options}"
            );
        }
    }
}

#[test]
fn a_checkpoint_resumes_on_any_backend() {
    let folder = tempfile::tempdir().unwrap();
    let unbroken = outcome(&mut job(folder.path(), "--method bfgs --rounds 40")).1;
    let optimum = point(&solved(&mut job(folder.path(), "--tol 1e-12")));
    for first in f64_backends().into_iter().chain(f32_backends()) {
        solved(&mut job(folder.path(), &format!("--method bfgs --rounds 17 --checkpoint state {first}")));
        for second in f64_backends() {
            let resumed = |rest: &str| {
                outcome(&mut job(folder.path(), &format!("--method bfgs --resume state {second} {rest}"))).1
            };
            if first.contains("f32") {
                assert!(distance(&resumed("--tol 1e-10"), &optimum) < 1e-10, "{first}, then {second}");
            } else {
                assert!(difference(&resumed("--rounds 40"), &unbroken) < 1e-9, "{first}, then {second}");
            }
        }
    }
}

#[test]
fn killed_at_random_moments_a_run_still_ends_the_same() {
    let folder = tempfile::tempdir().unwrap();
    // A long path is still far from its optimum at the end, so a lost round would show.
    let options = "--graph path --agents 600 --method bfgs --active 0.8 --rounds 400";
    let unbroken = outcome(&mut job(folder.path(), options));
    solved(&mut job(folder.path(), &format!("{options} --rounds 0 --checkpoint state")));
    let saving = format!("{options} --checkpoint state --checkpoint-every 1 --resume state");
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    for _ in 0..12 {
        let before = saved_round(folder.path());
        let mut child = job(folder.path(), &saving).stdout(Stdio::null()).spawn().unwrap();
        wait_for_progress(&mut child, folder.path(), before);
        std::thread::sleep(Duration::from_micros(rng.random_range(0..20_000)));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(Checkpoint::open(folder.path().join("state")).unwrap().round() > before.min(399));
    }
    assert_eq!(outcome(&mut job(folder.path(), &format!("{options} --resume state"))), unbroken);
}

/// A run that only a signal ends, once it is under way. The shell runs `prelude` first.
#[cfg(unix)]
fn endless_run(folder: &Path, prelude: &str) -> Child {
    let script = format!(
        "{prelude} exec \"$0\" {JOB} --rounds 4000000000 --checkpoint state --checkpoint-every 1000 \
         --save-agents agents.csv --trace trace.csv --json"
    );
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_druid")]).current_dir(folder).stdout(Stdio::piped());
    // The tests themselves may run under nohup.
    // SAFETY: `signal` may be called between a fork and an exec.
    #[expect(unsafe_code, reason = "a shell cannot undo a signal that it has inherited as ignored")]
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(&mut command, || {
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        });
    }
    let mut child = command.spawn().unwrap();
    wait_for_progress(&mut child, folder, 0);
    child
}

#[cfg(unix)]
fn send(child: &Child, signals: &[&str]) {
    let kills: Vec<_> = signals.iter().map(|signal| format!("kill -{signal} {}", child.id())).collect();
    assert!(Command::new("sh").arg("-c").arg(kills.join(" && ")).status().unwrap().success());
}

#[test]
#[cfg(unix)]
fn a_signal_saves_everything_and_exits_130() {
    for signals in [&["INT"][..], &["TERM"], &["HUP"], &["HUP", "TERM", "HUP", "TERM"]] {
        let folder = tempfile::tempdir().unwrap();
        let child = endless_run(folder.path(), "");
        send(&child, signals);
        let (status, json) = parse(child.wait_with_output().unwrap());
        assert_eq!((status, &json["status"]), (130, &"interrupted".into()), "{signals:?}");
        assert_eq!(json["rounds"], saved_round(folder.path()));
        let unbroken = outcome(&mut job(folder.path(), &format!("--rounds {}", json["rounds"])));
        assert_eq!(read_agents(&folder.path().join("agents.csv")), unbroken.1);
        let trace = fs::read_to_string(folder.path().join("trace.csv")).unwrap();
        assert!(trace.lines().last().unwrap().starts_with(&format!("{},", json["rounds"])));
    }
}

#[test]
#[cfg(unix)]
fn a_hang_up_that_was_ignored_stays_ignored() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = endless_run(folder.path(), "trap '' HUP INT;");
    send(&child, &["HUP"]);
    wait_for_progress(&mut child, folder.path(), saved_round(folder.path()) + 2000);
    assert!(child.try_wait().unwrap().is_none());
    send(&child, &["INT"]);
    assert_eq!(parse(child.wait_with_output().unwrap()).0, 130);
}

#[test]
#[cfg(unix)]
fn a_failed_write_leaves_the_previous_checkpoint_and_the_result() {
    let folder = tempfile::tempdir().unwrap();
    solved(&mut job(folder.path(), "--rounds 7 --checkpoint state"));
    // A limit on the size of files fails a write just as a full disk does.
    let script = format!(
        "trap '' XFSZ; ulimit -f 2; exec \"$0\" {JOB} --checkpoint state --checkpoint-every 20 --json"
    );
    let output = Command::new("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_druid")])
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(text(&output.stderr).contains("error: state: "), "{}", text(&output.stderr));
    let (status, json) = parse(output);
    assert_eq!((status, &json["status"]), (2, &"converged".into()));
    assert_eq!((saved_round(folder.path()), fs::read_dir(&folder).unwrap().count()), (7, 1));
}

#[test]
fn a_checkpoint_of_another_problem_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    solved(&mut job(folder.path(), "--rounds 7 --checkpoint state"));
    for (options, cause) in [
        ("--agents 38", "number of agents"),
        ("--standardize", "--standardize"),
        ("--graph ring", "the graph"),
        ("--partition shuffled", "partition"),
        ("--reg l1:7", "the regularizer"),
        ("--method gradient", "the method"),
        ("--paper", "the penalty"),
        ("--active 0.5", "the activation"),
        ("--rounds 6", "past --rounds"),
        ("--save-agents state", "overwrite an input"),
    ] {
        assert_refused(&mut job(folder.path(), &format!("--resume state {options}")), cause);
    }
}

#[test]
fn any_damage_to_a_checkpoint_is_found() {
    let whole = include_bytes!("../fixtures/version-1.checkpoint");
    for at in 0..whole.len() {
        let mut flipped = whole.to_vec();
        flipped[at] ^= 1 << (at % 8);
        for bytes in [&flipped[..], &whole[..at]] {
            let message = Checkpoint::from_bytes(bytes).unwrap_err().to_string();
            assert!(
                message.contains("damaged") || (at < 8 && message.contains("not a druid")),
                "{at}: {message}"
            );
        }
    }
    let mut future = whole[..whole.len() - 4].to_vec();
    future[8] = 99;
    future.extend(crc32fast::hash(&future).to_le_bytes());
    assert!(Checkpoint::from_bytes(&future).unwrap_err().to_string().contains("version 99"));
}

#[test]
fn a_run_of_a_fixed_length_can_be_resumed_to_convergence() {
    let folder = tempfile::tempdir().unwrap();
    for variant in ["", "--paper"] {
        let (unbroken, agents) = outcome(&mut job(folder.path(), variant));
        solved(&mut job(folder.path(), &format!("{variant} --rounds 33 --checkpoint state")));
        let resumed = outcome(&mut job(folder.path(), &format!("{variant} --resume state")));
        assert_eq!((&resumed.0["rounds"], &resumed.1), (&unbroken["rounds"], &agents), "{variant}");
    }
}
