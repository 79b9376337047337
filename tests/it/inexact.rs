//! Compression, minibatches, a falling step, and methods that settle away from the optimum.

use serde_json::Value;

use crate::common::*;

const JOB: &str = "solve --synthetic 30x6 --agents 12 --loss logistic --reg ridge:1";
/// Those of `regular:4`.
const ARCS: u64 = 48;

fn optimum() -> Vec<f64> {
    point(&solved(&mut druid(&format!("{JOB} --tol 1e-12"))))
}

/// The JSON and the agents of a run that falls short.
fn short_of_the_optimum(options: &str) -> (Value, Vec<Vec<f64>>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("agents.csv");
    let (status, json) =
        parse(druid(&format!("{JOB} {options} --json --save-agents")).arg(&path).output().unwrap());
    assert_eq!(status, 1, "{options}: {json}");
    (json, read_agents(&path))
}

fn sent(json: &Value, key: &str) -> u64 {
    json["communication"][key].as_u64().unwrap()
}

#[test]
fn a_method_that_settles_ends_soon_with_its_distance_and_the_reason() {
    let optimum = optimum();
    let on_gpu = with_gpu().then_some(("--method dgd --backend gpu", "bias in proportion to the step"));
    for (options, reason) in [
        ("--method dgd", "bias in proportion to the step"),
        ("--method dgd --precision f32", "bias in proportion to the step"),
        ("--method dgd --link-failure 0.3", "bias in proportion to the step"),
        ("--method choco --compress top:2", "bias in proportion to the step"),
        ("--method gradient-tracking --batch 4", "the noise of minibatches"),
        ("--method lead --link-failure 0.3", "no guarantee"),
    ]
    .into_iter()
    .chain(on_gpu)
    {
        let (json, agents) = short_of_the_optimum(options);
        assert!(
            json["status"] == "stalled" && json["rounds"].as_u64().unwrap() < 10_000,
            "{options}: {json}"
        );
        let estimate = json["estimate"].as_f64().unwrap();
        assert!((estimate / distance(&agents, &optimum) - 1.0).abs() < 0.01, "{options}: {estimate}");
        let notes = words(&json["notes"]);
        assert!(notes.contains(reason) && notes.contains(&format!("distance of {estimate:.1e}")), "{notes}");
    }
}

#[test]
fn dgd_s_bias_falls_in_proportion_to_its_step_and_is_where_it_would_stay() {
    let optimum = optimum();
    let biases = [4e-3, 1e-3, 2.5e-4].map(|step| {
        let options = format!("--method dgd --step {step}");
        let (json, agents) = short_of_the_optimum(&options);
        let later = solved_agents(&mut druid(&format!(
            "{JOB} {options} --rounds {}",
            3 * json["rounds"].as_u64().unwrap()
        )));
        assert!((distance(&later.1, &optimum) / distance(&agents, &optimum) - 1.0).abs() < 1e-3, "{step}");
        distance(&agents, &optimum)
    });
    assert!(biases.windows(2).all(|pair| (3.7..4.1).contains(&(pair[0] / pair[1]))), "{biases:?}");
}

#[test]
fn a_falling_step_takes_a_method_past_its_bias_and_its_noise() {
    let optimum = optimum();
    for method in ["dgd", "gradient-tracking --batch 4 --step 0.02"] {
        let settled = distance(&short_of_the_optimum(&format!("--method {method}")).1, &optimum);
        let (json, agents) =
            short_of_the_optimum(&format!("--method {method} --step-decay 0.5 --max-rounds 20000"));
        assert_eq!(
            (json["status"].as_str(), json["parameters"]["step_decay"].as_f64()),
            (Some("max-rounds"), Some(0.5))
        );
        assert!(distance(&agents, &optimum) < settled / 5.0, "{method}");
    }
}

#[test]
fn lead_without_compression_is_nids() {
    let agents = |method: &str| {
        solved_agents(&mut druid(&format!("{JOB} --reg none --step 0.05 --rounds 40 --method {method}"))).1
    };
    assert!(difference(&agents("lead"), &agents("nids")) < 1e-12);
}

#[test]
fn lead_is_exact_under_compression_without_bias_on_every_backend() {
    let optimum = optimum();
    for backend in f64_backends().into_iter().chain(with_gpu().then_some("--backend gpu")) {
        for compression in ["bits:2", "rand:3"] {
            let (json, agents) = solved_agents(&mut druid(&format!(
                "{JOB} --method lead --compress {compression} --tol 1e-10 {backend}"
            )));
            assert!(distance(&agents, &optimum) <= 1e-10, "{compression} {backend}");
            assert_eq!(json["parameters"]["compress"], compression);
        }
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn lead_with_4_bits_needs_at_most_two_fifths_of_the_bits_of_nids() {
    let bits = |method: &str| {
        let json =
            solved(&mut Case::named("heart-logistic").command(&format!("--reg ridge:1 --method {method}")));
        sent(&json, "bits_sent") as f64
    };
    assert!(bits("lead --compress bits:4") <= 0.4 * bits("nids"));
}

#[test]
fn floats_bits_and_gradients_are_counted() {
    for (options, floats, bits) in [
        ("--method dgd", 6, 6 * 64),
        ("--method dgd --precision f32", 6, 6 * 32),
        ("--method gradient-tracking", 12, 12 * 64),
        ("--method network-dane --gossip-steps 3", 36, 36 * 64),
        ("--method choco", 6, 6 * 64),
        ("--method choco --compress top:2", 2, 2 * (64 + 3)),
        // A link that was down carries the corrections that it has missed.
        ("--method choco --compress rand:2 --link-failure 0.5", 2, 2 * 64),
        ("--method lead --compress bits:4", 7, 64 + 6 * 5),
        ("--method lead --compress bits:4 --precision f32", 7, 32 + 6 * 5),
    ] {
        let json = solved(&mut druid(&format!("{JOB} {options} --rounds 10")));
        assert_eq!(
            [sent(&json, "floats_sent"), sent(&json, "bits_sent")],
            [floats, bits].map(|it| 10 * ARCS * it),
            "{options}"
        );
    }
    let lossy = |method: &str| {
        solved(&mut druid(&format!("{JOB} --link-failure 0.5 --rounds 100 --method {method}")))
    };
    let deliveries = sent(&lossy("newton"), "floats_sent") / 6;
    assert!((2200..2600).contains(&deliveries));
    assert_eq!(sent(&lossy("lead --compress rand:2"), "floats_sent"), 2 * deliveries);

    for (options, rows) in [
        ("--method newton", 3600),
        ("--method newton --active 0.5", 1800),
        ("--method esom:2", 3600),
        ("--method network-dane", 3960),
        ("--method dgd --batch 4", 480),
    ] {
        assert_eq!(
            solved(&mut druid(&format!("{JOB} {options} --rounds 10")))["gradient_evaluations"],
            rows,
            "{options}"
        );
    }
}

#[test]
fn a_number_is_as_wide_as_the_precision_of_its_round() {
    if with_gpu() {
        let json = solved(&mut druid(&format!("{JOB} --method nids --tol 1e-10 --backend gpu")));
        let [in_f32, all] = ["precision_changed_at", "rounds"].map(|key| json[key].as_u64().unwrap());
        assert_eq!(sent(&json, "bits_sent"), 6 * ARCS * (32 * in_f32 + 64 * (all - in_f32)));
    }
}

#[test]
fn draws_follow_the_seed_and_a_checkpoint_knows_its_options() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("saved");
    let job =
        "solve table.csv --graph ring --agents 4 --method lead --compress bits:3 --batch 2 --step-decay 0.3";
    let command = |options: &str| crate::released::among_fixtures(&format!("{job} {options}"));
    solved(command("--rounds 7 --checkpoint").arg(&saved));
    let unbroken = solved_agents(&mut command("--rounds 20"));
    let resumed = solved_agents(command("--rounds 20 --resume").arg(&saved));
    assert_eq!(
        (&resumed.1, &resumed.0["communication"]["bits_sent"]),
        (&unbroken.1, &unbroken.0["communication"]["bits_sent"])
    );
    assert_ne!(solved_agents(&mut command("--rounds 20 --seed 1")).1, unbroken.1);
    for other in ["--seed 1", "--compress bits:4", "--batch 3", "--step-decay 0.4", "--averaging 0.4"] {
        assert_refused(command(&format!("{other} --resume")).arg(&saved), "is not the same");
    }
}

#[test]
fn what_has_no_meaning_is_refused_with_the_methods_that_would_work() {
    for (options, cause) in [
        ("--compress top:2", "cannot take --compress; use choco or lead"),
        ("--method nids --compress bits:4", "use choco or lead"),
        ("--batch 4", "cannot take --batch; use pg-extra, p2d2, nids, dgd"),
        ("--method network-dane --batch 4", "gradient-tracking"),
        ("--method esom:1 --step-decay 0.5", "has no step that can fall"),
        ("--method network-dane --step 1", "is set by --epsilon and --gossip-steps"),
        ("--method dgd --gossip-steps 2", "use opapc or network-dane"),
        ("--penalty local --momentum 0.5", "use opapc"),
        ("--method gradient-tracking --reg l1:1", "exact-diffusion"),
        ("--method dgd --active 0.5", "newton"),
        ("--method lead --compress top:7", "more than the 6 entries"),
        ("--method lead --compress bits:0", "B must be from 1 to 24"),
        ("--method lead --compress top", "use top:K, rand:K or bits:B"),
        ("--method lead --averaging 1.5", "at most 1"),
        ("--method lead --compress rand:1 --averaging 1e-300", "--averaging 1e-300 is beyond the range"),
        ("--method dgd --batch 0", "at least 1"),
        ("--method dgd --step-decay 1.5", "from 0 to 1"),
        ("--method opapc --gossip-steps 0", "from 1 to 10000"),
    ] {
        assert_refused(&mut druid(&format!("{JOB} {options}")), cause);
    }
}

#[test]
fn what_runs_without_a_guarantee_says_so() {
    for (options, says_so) in [
        ("--method nids --link-failure 0.1", true),
        ("--method lead --compress top:3", true),
        ("--method opapc --batch 4", true),
        ("--method p2d2 --step-decay 0.5", true),
        ("--method opapc --intercept", true),
        ("--method opapc", true),
        ("--method opapc --reg ridge:50", false),
        ("--method dgd --link-failure 0.1 --batch 4 --step-decay 0.5", false),
        ("--method push-pull --link-failure 0.1", false),
        ("--method choco --compress top:3", false),
    ] {
        let json = solved(&mut druid(&format!("{JOB} {options} --rounds 3")));
        assert_eq!(words(&json["notes"]).contains("no guarantee"), says_so, "{options}");
    }
}
