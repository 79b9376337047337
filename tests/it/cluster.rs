//! One simulation across MPI ranks on this machine. These need `--features mpi` and Open MPI.

use std::process::{Command, Stdio};
use std::time::Duration;

use druid_solver::Checkpoint;

use crate::common::*;

/// A launcher that uses shared memory only, and ends a job that hangs.
fn mpirun() -> Command {
    let mut command = Command::new("mpirun");
    command
        .args("--oversubscribe --bind-to none --timeout 240 --mca pml ob1 --mca btl self,vader".split(' '));
    command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    command.env("OMPI_MCA_mpi_yield_when_idle", "1").stdin(Stdio::null());
    command
}

fn on(ranks: usize, single: &Command) -> Command {
    let mut command = mpirun();
    command.args(["-n", &ranks.to_string()]).arg(single.get_program()).args(single.get_args());
    command
}

fn assert_same_as_one_process(ranks: &[usize], single: impl Fn() -> Command) {
    let (expected, agents) = solved_agents(&mut single());
    for &ranks in ranks {
        let (json, found) = solved_agents(&mut on(ranks, &single()));
        assert!(difference(&found, &agents) < 1e-9, "{ranks} ranks: {:?}", single());
        assert!(difference(&[point(&json)], &[point(&expected)]) < 1e-9);
        assert_eq!(json["ranks"], ranks);
        for key in ["status", "rounds", "rows", "backend", "communication", "gradient_evaluations"] {
            assert_eq!(json[key], expected[key], "{key} of {:?}", single());
        }
    }
}

const RING: &str = "solve --synthetic 6x5 --agents 61 --graph ring --loss logistic --reg l1:9 --intercept";

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn ranks_agree_with_one_process_on_the_power_grid() {
    assert_same_as_one_process(&[2, 3], || {
        let mut command = Case::named("ijcnn-full").command("--active 0.7 --rounds 60 --graph");
        command.arg(shared("data/graphs/out.opsahl-powergrid"));
        command
    });
}

#[test]
fn ranks_agree_with_one_process_on_every_method_and_variant() {
    for options in [
        "",
        "--paper --anchor 40 --method gradient --rounds 50",
        "--method bfgs --active 0.7 --link-failure 0.2 --rounds 50",
        "--method lbfgs --standardize --partition dirichlet:0.3 --graph star --rounds 50",
        "--penalty local --graph scale-free --intercept",
        "--penalty local --loss squares --active 0.7 --link-failure 0.2 --rounds 50",
        "--penalty local --backend reference --active 0.7 --link-failure 0.2 --rounds 20",
        "--backend reference --loss squares --graph complete --agents 3",
        "--backend reference --method p2d2 --graph star --rounds 50",
    ] {
        assert_same_as_one_process(&[2, 3], || druid(&format!("{RING} {options}")));
    }
}

#[test]
fn ranks_agree_with_one_process_on_indicator_columns() {
    // Each rank's rows hold only some of the sites, and the last row is a total.
    let rows: Vec<(usize, usize)> = (0..90).map(|row| (row * 7 % 11, row % 13 + row / 10)).collect();
    let lines = rows.iter().enumerate().map(|(row, (x, y))| format!("site{},{x},{y}\n", 9 - row / 10));
    let (x, y) = rows.iter().fold((0, 0), |sums, row| (sums.0 + row.0, sums.1 + row.1));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("site,x,y\n{}All,{x},{y}", lines.collect::<String>())).unwrap();
    assert_same_as_one_process(&[3], || {
        let mut command = druid("solve --intercept --reg ridge:1 --agents 9 --graph ring --rounds 40");
        command.arg(file.path());
        command
    });
}

#[test]
fn ranks_agree_with_one_process_on_sparse_rows() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.svm");
    let on_gpu = with_gpu_f64().then_some((1500, "--backend gpu --precision f64 --rounds 8"));
    for (features, options) in [
        (1500, "--intercept"),
        (1500, "--standardize --intercept --method lbfgs --active 0.7 --rounds 30"),
        (1500, "--method esom:1 --rounds 10"),
        (120, "--intercept --rounds 30"),
    ]
    .into_iter()
    .chain(on_gpu)
    {
        crate::sparse::write_text_like(&path, 400, features);
        assert_same_as_one_process(&[3], || {
            let mut command = druid(&format!("solve --agents 7 --reg ridge:2 {options}"));
            command.arg(&path);
            command
        });
    }
}

#[test]
fn ranks_agree_with_one_process_on_baselines_and_their_traces() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.csv");
    let last_distance = || -> f64 {
        std::fs::read_to_string(&path)
            .unwrap()
            .lines()
            .last()
            .unwrap()
            .split(',')
            .nth(7)
            .unwrap()
            .parse()
            .unwrap()
    };
    for method in ["pg-extra", "p2d2", "nids", "esom:2 --reg ridge:1"] {
        let single = || {
            let mut command = druid(&format!("{RING} --graph scale-free --rounds 30 --method {method}"));
            command.arg("--trace").arg(&path);
            command
        };
        solved(&mut single());
        let expected = last_distance();
        assert_same_as_one_process(&[3], single);
        assert!((last_distance() / expected - 1.0).abs() < 1e-9, "{method}");
    }
}

/// Between them they draw in every way, and take every kind of sum and of automatic parameter.
const LATER_BASELINES: [&str; 8] = [
    "--method dgd --batch 3 --step-decay 0.5 --link-failure 0.3",
    "--method gradient-tracking --link-failure 0.3 --graph scale-free",
    "--method exact-diffusion",
    "--method push-pull --directed --graph exponential --link-failure 0.3",
    "--method choco --compress top:2",
    "--method lead --compress bits:3 --batch 3",
    "--method opapc --loss squares --synthetic 12x5",
    "--method network-dane --graph grid",
];

#[test]
fn ranks_agree_with_one_process_under_draws_and_on_a_directed_graph() {
    for (options, backend) in
        LATER_BASELINES.into_iter().flat_map(|it| f64_backends().into_iter().map(move |on| (it, on)))
    {
        assert_same_as_one_process(&[3], || {
            druid(&format!("{RING} --reg ridge:1 --rounds 12 {options} {backend}"))
        });
    }
}

#[test]
fn ranks_agree_with_one_process_on_the_gpu() {
    let baselines = ["--method nids --graph scale-free", "--method esom:1 --reg ridge:1"];
    for options in
        ["", "--paper --active 0.7 --link-failure 0.2", "--penalty local --active 0.7 --link-failure 0.2"]
            .into_iter()
            .chain(baselines)
            .filter(|_| with_gpu_f64())
    {
        assert_same_as_one_process(&[2], || {
            druid(&format!("{RING} --backend gpu --precision f64 --rounds 40 {options}"))
        });
    }
}

#[test]
fn after_a_rank_is_killed_the_checkpoint_resumes_on_any_number_of_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let state = folder.path().join("state");
    let job = |options: &str| {
        let mut command = druid(&format!("{RING} --agents 3000 --method bfgs --active 0.7 {options}"));
        command.args(options.ends_with(['t', 'e']).then_some(&state));
        command
    };
    let mut launcher = on(3, &job("--rounds 4000000000 --checkpoint-every 30 --checkpoint"))
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while !state.exists() && launcher.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(
        Command::new("pkill")
            .args(["-KILL", "-n", "-P", &launcher.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    assert!(!launcher.wait().unwrap().success());

    let rounds = format!("--rounds {}", Checkpoint::open(&state).unwrap().round() + 20);
    let unbroken = solved_agents(&mut job(&rounds)).1;
    for ranks in [1, 2] {
        assert!(
            difference(&solved_agents(&mut on(ranks, &job(&format!("{rounds} --resume")))).1, &unbroken)
                < 1e-9
        );
    }
}

fn assert_ends_with_one_message(command: &mut Command, cause: &str) {
    let output = command.output().unwrap();
    let stderr = text(&output.stderr);
    let errors: Vec<&str> = stderr.lines().filter(|line| line.starts_with("error:")).collect();
    assert!(output.status.code() == Some(2) && errors.len() == 1 && errors[0].contains(cause), "{stderr}");
}

#[test]
fn a_failure_on_all_ranks_or_on_one_ends_them_all_with_one_message() {
    for (options, cause) in [
        ("nowhere.csv", "nowhere.csv"),
        ("--reg l1:-1", "negative"),
        ("--agents 2", "3 ranks"),
        ("-", "standard input"),
    ] {
        assert_ends_with_one_message(&mut on(3, &druid(&format!("solve {options}"))), cause);
    }
    // Only the last rank fails, while the others wait for it in a collective.
    let (mut command, binary) = (mpirun(), env!("CARGO_BIN_EXE_druid"));
    command.args([
        "-n",
        "2",
        binary,
        "solve",
        ":",
        "-n",
        "1",
        binary,
        "solve",
        "--backend",
        "gpu",
        "--adapter",
        "no-such-card",
    ]);
    assert_ends_with_one_message(&mut command, "adapter");
}
