//! Known coefficients, scored on a public test file.

use std::path::PathBuf;

use super::DataReader;
use crate::{Loss, Problem};

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn known_coefficients_have_their_known_accuracy() {
    let folder = PathBuf::from(std::env::var_os("DRUID_TEST_DATA").expect("DRUID_TEST_DATA is not set"));
    let cases = std::fs::read(folder.join("expected/sparse.json")).unwrap();
    let cases: serde_json::Value = serde_json::from_slice(&cases).unwrap();
    let reader = DataReader::new();
    let training = reader.read(folder.join("data/tables/text-train.svm")).unwrap();
    let test = reader.read_test(folder.join("data/tables/text-test.svm"), &training.schema).unwrap();
    let problem = Problem::new(training.dataset).test_data(test.dataset);
    for case in [&cases["text-ridge"], &cases["text-lasso"]] {
        let x: Vec<f64> = serde_json::from_value(case["x"].clone()).unwrap();
        assert_eq!(x.len(), problem.data().features());
        let score = problem.test_score(&Loss::Logistic, Some(1.0), &x).unwrap();
        assert_eq!((score.rows, score.accuracy), (600, case["test_accuracy"].as_f64()));
    }
}
