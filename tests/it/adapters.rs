//! `druid devices` and `druid check`.

use crate::common::{assert_refused, druid, solved, text, with_gpu};

#[test]
fn devices_lists_the_adapters_that_the_library_finds() {
    let (adapters, listed) = (druid_solver::adapters(), solved(&mut druid("devices")));
    let table = text(&druid("devices").output().unwrap().stdout);
    assert_eq!(listed["adapters"].as_array().unwrap().len(), adapters.len());
    for adapter in &adapters {
        assert!(
            table.contains(&adapter.name) && (table.contains("software adapter") || !adapter.software),
            "{table}"
        );
    }
}

#[test]
fn check_passes_on_this_adapter_and_refuses_one_that_is_not_there() {
    if !with_gpu() {
        return;
    }
    let report = solved(&mut druid("check --precision f32"));
    let cases = report["cases"].as_array().unwrap();
    assert!(report["passed"] == true && !cases.is_empty());
    assert!(cases.iter().all(|case| case["precision"] == "f32" && case["error"].as_f64().unwrap() <= 1e-4));
    assert_refused(&mut druid("check --adapter abacus"), "no adapter's name contains \"abacus\"");
}
