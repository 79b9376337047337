//! The baselines through the command line.

use crate::common::*;

const ALL: [&str; 4] = ["pg-extra", "p2d2", "nids", "esom:2"];

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn automatic_steps_reach_the_known_optima() {
    for method in ALL {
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
        for method in ALL.into_iter().filter(|&method| smooth || method != "esom:2") {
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
    for method in ALL {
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
        "--link-failure 0.1",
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
