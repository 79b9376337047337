//! `druid bench` reports what it ran. How fast that was is no business of a test.

use crate::common::{assert_refused, druid, solved, text, with_gpu};

const SMALL: &str = "bench --agents 30 --features 3 --rows 5 --repeats 3";

#[test]
fn every_combination_is_measured_and_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let picture = folder.path().join("speed.svg");
    let sweep = "--backend cpu --method gradient,bfgs --variant paper,default --precision f64 --active 1,0.5";
    let report = solved(druid(&format!("{SMALL} {sweep} --threads 1 --plot")).arg(&picture));
    let all = report["measurements"].as_array().unwrap();
    let names: Vec<String> =
        all.iter().map(|m| format!("{} {} {}", m["method"], m["paper"], m["active"])).collect();
    assert_eq!(names[..3], [r#""gradient" true 1.0"#, r#""gradient" true 0.5"#, r#""gradient" false 1.0"#]);
    assert_eq!(names.len(), 8);
    for measurement in all {
        let number = |key: &str| measurement[key].as_f64().unwrap();
        assert!((number("updates_per_second") * number("seconds") - 30.0 * number("active")).abs() < 1e-9);
        assert!(["share_of_peak", "share_of_bandwidth", "memory_bytes"].iter().all(|key| number(key) > 0.0));
    }
    assert!(std::fs::read_to_string(picture).unwrap().contains("cpu f64, default, active 0.5"));
}

#[test]
fn the_table_names_the_adapter_and_counts_dispatches() {
    if !with_gpu() {
        return;
    }
    let output = druid(&format!("{SMALL} --backend gpu --method newton --precision f32")).output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    let (table, adapter) = (text(&output.stdout), &druid_solver::adapters()[0]);
    assert!(table.contains(&adapter.name) && table.contains("dispatches"), "{table}");
    assert!(["of peak", "of limit", "peak GFLOP/s", "memory GB/s"].iter().all(|title| table.contains(title)));
    assert_eq!(table.contains("gpu f32"), !adapter.software, "{table}");
}

#[test]
fn a_baseline_is_timed_once_whatever_the_variants() {
    let report = solved(&mut druid(&format!(
        "{SMALL} --backend cpu --precision f64 --method nids,esom:1,newton --variant paper,default"
    )));
    let names: Vec<String> = report["measurements"]
        .as_array()
        .unwrap()
        .iter()
        .map(|m| format!("{} {}", m["method"], m["paper"]))
        .collect();
    assert_eq!(names, [r#""nids" false"#, r#""esom:1" false"#, r#""newton" true"#, r#""newton" false"#]);
}

#[test]
fn bad_sweeps_are_refused_before_any_work() {
    for (options, cause) in [
        ("--agents 1000,0", "at least 1"),
        ("--method newton,nids --active 0.5", "--active"),
        ("--active 2", "--active"),
        ("--threads 0", "--threads"),
        ("--plot speed.pdf", ".svg or .png"),
        ("--agents 1000,900000000 --features 300 --rows 4", "would fit"),
        ("--backend reference", "cpu or gpu"),
    ] {
        assert_refused(&mut druid(&format!("bench --backend cpu {options}")), cause);
    }
}
