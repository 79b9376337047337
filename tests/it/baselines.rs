//! The baselines through the command line.

use crate::common::*;

/// The exact ones. The first five have a prox.
const ALL: [&str; 10] = [
    "pg-extra",
    "p2d2",
    "nids",
    "exact-diffusion",
    "lead",
    "esom:2",
    "gradient-tracking",
    "push-pull",
    "opapc",
    "network-dane",
];

fn has_prox(method: &str) -> bool {
    ALL[..5].contains(&method)
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn every_exact_method_solves_heart_scale_with_ridge() {
    let command = |options: &str| Case::named("heart-logistic").command(&format!("--reg ridge:1 {options}"));
    let optimum = point(&solved(&mut command("--tol 1e-12")));
    for method in ALL {
        let (_, agents) = solved_agents(&mut command(&format!("--method {method}")));
        assert!(distance(&agents, &optimum) <= 1e-6, "{method}");
    }
}

#[test]
fn the_trackers_reach_the_optimum_when_links_fail() {
    let job = "solve --synthetic 30x4 --agents 12 --loss logistic --graph ring";
    let optimum = point(&solved(&mut druid(&format!("{job} --tol 1e-10"))));
    for method in ["gradient-tracking", "push-pull"] {
        let (_, agents) = solved_agents(&mut druid(&format!("{job} --method {method} --link-failure 0.6")));
        assert!(distance(&agents, &optimum) <= 1e-6, "{method}");
    }
}

#[test]
fn tuning_saves_exchanges_and_gives_a_run_that_can_be_repeated() {
    let job = "--synthetic 40x4 --agents 16 --graph ring --reg ridge:1";
    for method in ["network-dane", "opapc", "lead --compress rand:2"] {
        let standing = |options: &str| {
            solved(&mut druid(&format!("compare {job} --accuracy 1e-6 --methods {method} {options}")))["methods"][0].clone()
        };
        let (automatic, tuned) = (standing(""), standing("--tune --trials 30"));
        let exchanges =
            |standing: &serde_json::Value| standing["milestones"][0]["effort"]["exchanges"].as_u64().unwrap();
        assert!(exchanges(&tuned) < exchanges(&automatic), "{method}");

        let numbers =
            tuned["parameters"][0].as_object().unwrap().iter().filter(|(_, value)| value.is_number());
        let by_hand: Vec<String> =
            numbers.map(|(key, value)| format!("--{} {value}", key.replace('_', "-"))).collect();
        let solve =
            format!("solve {job} --method {method} {} --rounds {}", by_hand.join(" "), tuned["rounds"]);
        let optimum = point(&solved(&mut druid(&format!("solve {job} --tol 1e-12"))));
        let error = distance(&solved_agents(&mut druid(&solve)).1, &optimum);
        assert!((error / tuned["error"].as_f64().unwrap() - 1.0).abs() < 1e-3, "{method}");
    }
}

#[test]
fn a_comparison_gives_an_option_to_the_methods_that_can_take_it() {
    let job = "compare --synthetic 30x4 --agents 12 --max-rounds 200 --accuracy 1e-2";
    let json =
        solved(&mut druid(&format!("{job} --methods newton,nids,lead --compress bits:4 --link-failure 0.1")));
    let compressions: Vec<_> =
        (0..3).map(|k| json["methods"][k]["parameters"][0]["compress"].as_str()).collect();
    assert_eq!(compressions, [None, None, Some("bits:4")]);
    let notes = words(&json["notes"]);
    assert!(
        notes.contains("run without --compress: newton, nids")
            && notes.contains("nids is not made for links"),
        "{notes}"
    );
    assert_refused(
        &mut druid(&format!("{job} --methods newton,nids --compress bits:4")),
        "use choco or lead",
    );
    assert_refused(&mut druid(&format!("{job} --batch 0")), "at least 1");
    assert_eq!(
        solved(&mut druid(&format!("{job} --directed --graph exponential")))["methods"][0]["method"],
        "push-pull"
    );
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn automatic_steps_reach_the_known_optima() {
    for method in ALL.into_iter().filter(|&method| has_prox(method) || method == "esom:2") {
        let case = Case::named(if method == "esom:2" { "space-ridge" } else { "heart-logistic" });
        let (json, distance) = case.run(&format!("--method {method}"));
        assert!(distance <= 1e-6, "{method}: {distance:e}");
        let zeros = |x: Vec<f64>| x.iter().map(|&x| x == 0.0).collect::<Vec<_>>();
        assert_eq!(zeros(point(&json)), zeros(point(&case.json)), "{method}");
    }
}

#[test]
fn they_agree_with_druid_on_any_graph_loss_and_regularizer() {
    for (problem, smooth) in [
        ("--graph star --reg ridge:30 --intercept", true),
        ("--graph complete --loss logistic --reg ridge:1", true),
        ("--graph ring --loss poisson", true),
        ("--agents 1", true),
        ("--graph grid --loss huber:1 --reg box:0.1,0.5", false),
        ("--graph scale-free --reg elastic-net:20,5 --standardize --intercept", false),
    ] {
        let job = format!("solve --synthetic 30x4 --agents 12 {problem}");
        let optimum = point(&solved(&mut druid(&format!("{job} --tol 1e-10"))));
        for method in ALL.into_iter().filter(|&method| smooth || has_prox(method)) {
            let (_, agents) = solved_agents(&mut druid(&format!("{job} --method {method}")));
            assert!(distance(&agents, &optimum) <= 1e-6, "{method} {problem}");
        }
    }
}

#[test]
fn every_backend_reaches_the_optimum_and_f32_hands_over_to_f64() {
    let job = "solve --synthetic 30x4 --agents 12 --loss logistic --reg ridge:1 --intercept";
    let optimum = point(&solved(&mut druid(&format!("{job} --tol 1e-12"))));
    let automatic = with_gpu().then_some(("--backend gpu", 1e-10));
    let in_f32 = f32_backends().into_iter().map(|backend| (backend, 1e-4));
    for (backend, tolerance) in
        f64_backends().into_iter().map(|backend| (backend, 1e-10)).chain(in_f32).chain(automatic)
    {
        for method in ALL {
            let (json, agents) =
                solved_agents(&mut druid(&format!("{job} --method {method} {backend} --tol {tolerance}")));
            assert!(distance(&agents, &optimum) <= tolerance, "{method} {backend}");
            assert_eq!(json["precision"] == "f32", backend.contains("f32"), "{method} {backend}");
        }
    }
}

#[test]
fn a_hundred_thousand_agents_run_and_their_exchanges_are_counted() {
    for (method, exchanges) in [("nids", 5), ("esom:2", 15)] {
        let json = solved(&mut druid(&format!(
            "solve --synthetic 4x3 --agents 100000 --rounds 5 --method {method}"
        )));
        assert_eq!(json["communication"]["exchanges"], exchanges);
        assert_eq!(json["communication"]["floats_sent"], exchanges * 400_000 * 3);
    }
}

#[test]
fn a_step_given_by_hand_is_used_even_if_it_diverges() {
    for method in ALL.into_iter().filter(|&method| method != "network-dane") {
        let json = solved(&mut druid(&format!("solve --method {method} --step 0.001 --rounds 1")));
        assert_eq!(json["parameters"]["step"], 0.001);
    }
    let (status, json) = parse(druid("solve --method nids --step 10 --json").output().unwrap());
    assert_eq!((status, json["status"].as_str()), (1, Some("diverged")));
}

#[test]
fn a_resumed_run_ends_on_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    for method in ALL {
        let (job, saved) = (format!("solve --reg ridge:5 --method {method}"), folder.path().join("saved"));
        solved(druid(&format!("{job} --rounds 7 --checkpoint")).arg(&saved));
        let resumed = solved_agents(druid(&format!("{job} --rounds 20 --resume")).arg(&saved));
        assert_eq!(resumed.1, solved_agents(&mut druid(&format!("{job} --rounds 20"))).1, "{method}");
    }
}

#[test]
fn what_a_baseline_cannot_do_or_would_ignore_is_refused() {
    assert_refused(&mut druid("solve --method esom:1 --reg l1:1"), "smooth");
    assert_refused(&mut druid("solve --method esom:1 --reg nonneg"), "smooth");
    for options in [
        "--active 0.5",
        "--dual-update agent",
        "--paper",
        "--penalty scalar",
        "--anchor all",
        "--mu-z 1",
        "--mu-theta 1",
        "--epsilon 1",
        "--relaxation 1.2",
    ] {
        assert_refused(
            &mut druid(&format!("solve --method p2d2 {options}")),
            options.split(' ').next().unwrap(),
        );
    }
}
