//! The published method on public data.

use crate::common::*;

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn every_backend_gives_the_expected_iterates() {
    let doubles = f64_backends().into_iter().map(|backend| (backend, 1e-10));
    for (backend, tolerance) in doubles.chain(f32_backends().into_iter().map(|backend| (backend, 1e-4))) {
        for run in expected("iterates.json").as_array().unwrap() {
            let case = Case::named(run["case"].as_str().unwrap());
            for (rounds, agents) in run["agents_after"].as_object().unwrap() {
                let options = format!("{} {backend} --rounds {rounds}", words(&run["args"]));
                let (json, found) = solved_agents(&mut case.command(&options));
                let agents: Vec<_> = agents.as_array().unwrap().iter().map(numbers).collect();
                assert_eq!((&json["status"], &json["variant"]), (&"rounds-done".into(), &"paper".into()));
                assert!(difference(&found, &agents) < tolerance, "{} {options}", case.name);
            }
        }
    }
}

fn reaches_the_optimum_untuned(backend: &str) {
    let second_order = ["ccpp-lasso", "space-ridge", "ijcnn-logistic", "skin-logistic"];
    let runs = second_order.into_iter().flat_map(|name| [(name, "newton"), (name, "bfgs")]);
    for (name, method) in runs.chain([("heart-logistic", "gradient"), ("housing-lasso", "gradient")]) {
        let (json, distance) = Case::named(name).run(&format!("--paper --method {method} {backend}"));
        assert!(json["status"] == "converged" && distance <= 1e-6, "{name} {method}: {distance} {json}");
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn it_reaches_the_optimum_untuned_on_cpu() {
    reaches_the_optimum_untuned("--backend cpu");
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn it_reaches_the_optimum_untuned_on_gpu() {
    if with_gpu_f64() {
        reaches_the_optimum_untuned("--backend gpu --precision f64");
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn f32_reaches_four_digits() {
    for backend in f32_backends() {
        for (name, method) in ["heart-logistic", "housing-lasso"]
            .into_iter()
            .flat_map(|name| ["gradient", "newton", "bfgs"].map(|method| (name, method)))
        {
            let (json, distance) =
                Case::named(name).run(&format!("--paper --method {method} --tol 1e-4 {backend}"));
            assert!(json["precision"] == "f32" && distance <= 1e-4, "{name} {method} {backend}: {distance}");
        }
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn with_half_the_agents_awake_the_backends_agree_and_converge() {
    let case = Case::named("heart-logistic");
    for (variant, method) in ["--paper", ""]
        .into_iter()
        .flat_map(|variant| ["gradient", "newton", "bfgs"].map(|method| (variant, method)))
    {
        let options = format!("{variant} --method {method} --active 0.5");
        assert!(case.run(&options).1 <= 1e-6, "{options}");
        for rounds in [1, 2, 3, 30] {
            let agents = |backend: &str| {
                solved_agents(&mut case.command(&format!("{options} {backend} --rounds {rounds}"))).1
            };
            let reference = agents("--backend reference");
            for backend in &f64_backends()[1..] {
                assert!(
                    difference(&agents(backend), &reference) < 1e-9,
                    "{options} {backend} after {rounds}"
                );
            }
        }
    }
}

/// ‖Σφᵢ‖ over the largest ‖φᵢ‖, read from a checkpoint as docs/checkpoints.md describes it.
fn dual_imbalance(options: &str) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    solved(Case::named("heart-logistic").command(options).arg("--checkpoint").arg(&path));
    let (bytes, agents, d) = (std::fs::read(path).unwrap(), 20, 13);
    let records = &bytes[bytes.len() - 4 - 8 * 5 * d * agents..bytes.len() - 4];
    let records: Vec<f64> = records.as_chunks().0.iter().map(|&number| f64::from_le_bytes(number)).collect();
    let phi = |agent: usize, j: usize| records[(5 * agent + 1) * d + j];
    let largest = (0..agents * d).map(|at| phi(at / d, at % d).abs()).fold(0.0, f64::max);
    (0..d).map(|j| (0..agents).map(|agent| phi(agent, j)).sum::<f64>().abs()).fold(0.0, f64::max) / largest
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn the_edge_rule_keeps_the_duals_balanced_and_the_printed_rule_misses_the_optimum() {
    for backend in f64_backends() {
        assert!(dual_imbalance(&format!("--paper --active 0.5 --rounds 300 {backend}")) < 1e-12, "{backend}");
    }
    let printed = "--paper --active 0.5 --dual-update agent";
    assert!(dual_imbalance(&format!("{printed} --rounds 300")) > 0.01);
    let case = Case::named("heart-logistic");
    assert!(case.run(&format!("{printed} --rounds 5000")).1 > 0.01);
    let output = case.command(printed).arg("--json").output().unwrap();
    assert!(text(&output.stderr).contains("does not reach the optimum"));
    let (status, json) = parse(output);
    assert_eq!((status, &json["status"]), (1, &"stalled".into()));
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn failing_links_and_sleeping_agents_together_converge() {
    for variant in ["--paper", ""] {
        let (json, distance) =
            Case::named("heart-logistic").run(&format!("{variant} --link-failure 0.3 --active 0.5"));
        assert!(distance <= 1e-6, "{variant}: {distance}");
        let full = json["rounds"].as_f64().unwrap() * 2.0 * json["edges"].as_f64().unwrap() * 13.0;
        let share = json["communication"]["floats_sent"].as_f64().unwrap() / full;
        assert!((share - 0.41).abs() < 0.02, "{share}");
    }
}
