//! What a run asks of its driver, and what it does when the driver fails. `tests/mock_driver.c` is that driver.

use std::process::Command;

use serde_json::Value;

use crate::common::{druid, parse, solved, text};

const JOB: &str = "solve --synthetic 10x4 --agents 30 --loss logistic --reg l1:5 --tol 1e-4 --json";

#[derive(Debug)]
struct Calls {
    submits: u32,
    waits: u32,
    dispatches: u32,
    barriers: u32,
}

fn counted(command: &mut Command) -> (Value, Calls) {
    let output = command.output().unwrap();
    let report = text(&output.stderr);
    let line = report.lines().find(|line| line.starts_with("submits ")).expect("the mock driver's counts");
    let counts: Vec<u32> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
    let (status, result) = parse(output);
    assert_eq!(status, 0, "{result}");
    (result, Calls { submits: counts[0], waits: counts[1], dispatches: counts[2], barriers: counts[3] })
}

#[test]
#[ignore = "tests/mock_driver.sh runs it"]
fn a_device_that_is_lost_at_any_submit_or_wait_leaves_auto_right_and_gpu_with_an_error() {
    let expected = solved(&mut druid(&JOB.replace("--tol 1e-4 --json", "--tol 1e-9 --backend cpu")));
    let (_, calls) = counted(druid(JOB).args(["--backend", "gpu"]));
    for (variable, count) in [("MOCK_LOSE_AT_SUBMIT", calls.submits), ("MOCK_LOSE_AT_WAIT", calls.waits)] {
        let mut losses = 0;
        for at in 1..=count {
            let lose =
                |options: [&str; 2]| druid(JOB).args(options).env(variable, at.to_string()).output().unwrap();
            let (status, result) = parse(lose(["--adapter", "0"]));
            assert_eq!((status, &result["status"]), (0, &"converged".into()), "{variable}={at}: {result}");
            let numbers = |result: &Value| {
                Vec::from_iter(result["x"].as_array().unwrap().iter().filter_map(Value::as_f64))
            };
            let errors =
                numbers(&result).into_iter().zip(numbers(&expected)).map(|(x, best)| (x - best).abs());
            assert!(errors.fold(0.0, f64::max) < 2e-4, "{variable}={at}: {result}");
            // A wait is left out if the device has finished, so a run may end before the last.
            let is_lost = result["backend"] == "cpu";
            assert_eq!(is_lost, result["notes"].to_string().contains("on the cpu backend"), "{result}");
            losses += u32::from(is_lost);
            if at <= count / 2 && at % 3 == 1 {
                let output = lose(["--backend", "gpu"]);
                let message = text(&output.stderr);
                assert!(
                    output.status.code() == Some(2) && message.contains("lost"),
                    "{variable}={at}: {message}"
                );
            }
        }
        assert!(losses > count / 2, "{variable}: {losses} of {count}");
    }
}

/// The calls for ten more published rounds, where a binding may have so many bytes. Links fail, so that a round is two
/// kernels: fused rounds take a further dispatch at each pause, and the clock decides where a run pauses.
fn ten_rounds(agents: u32, binding: u32) -> Calls {
    let job = "solve --synthetic 6x15 --graph ring --loss logistic --reg ridge:1 --paper --method gradient \
               --layout team --link-failure 0.1";
    let [few, more] = [1, 11].map(|rounds| {
        counted(
            druid(&format!("{job} --agents {agents} --backend gpu --precision f32 --json --rounds {rounds}"))
                .env("MOCK_BINDING", binding.to_string()),
        )
        .1
    });
    Calls {
        submits: more.submits.saturating_sub(few.submits),
        waits: more.waits.saturating_sub(few.waits),
        dispatches: more.dispatches - few.dispatches,
        barriers: more.barriers - few.barriers,
    }
}

#[test]
#[ignore = "tests/mock_driver.sh runs it"]
fn a_large_binding_takes_fewer_dispatches() {
    // The rows take a little over 128 MiB.
    let [whole, in_two_shards] = [1 << 30, 128 << 20].map(|binding| ten_rounds(360_000, binding));
    assert_eq!((whole.dispatches, in_two_shards.dispatches), (20, 40));
}

/// A submit starts with a barrier, and its size follows the device's speed. These shards are so small that a submit
/// holds more than a round even at the least speed that is ever assumed.
#[test]
#[ignore = "tests/mock_driver.sh runs it"]
fn shards_need_no_barrier_between_them() {
    // The rows take a little over 1 MiB.
    let in_two_shards = ten_rounds(2_800, 1 << 20);
    assert_eq!(in_two_shards.dispatches, 40);
    assert!(in_two_shards.barriers < in_two_shards.dispatches, "{in_two_shards:?}");
    // Each of the ten rounds needs three: its two primal steps write one buffer and take turns, and its two dual steps
    // run together.
    assert!(in_two_shards.barriers <= 10 * 3 + in_two_shards.submits, "{in_two_shards:?}");
}
