//! Files through the whole of `druid solve`.

use std::process::Command;

use super::file;
use crate::common::{assert_refused, druid, point, shared, solved, text};

fn solve(data: &impl AsRef<std::path::Path>, options: &str) -> Command {
    let mut command = druid(&format!("solve --backend cpu {options}"));
    command.arg(data.as_ref());
    command
}

#[test]
fn two_labels_of_any_spelling_give_one_fit() {
    // Of three agents, the first has rows of one class only.
    let fits = [("-1", "+1", "1"), ("0", "1", "1"), ("1", "2", "2"), ("no", "yes", "yes")].map(
        |(no, yes, named)| {
            let data = file(format!("3,{yes}\n1,{yes}\n-2,{no}\n-1,{yes}\n2,{no}\n-4,{no}"));
            let summary = text(&solve(&data, "--agents 3").output().unwrap().stdout);
            assert!(summary.contains(&format!("positive class {named})")), "{summary}");
            point(&solved(&mut solve(&data, "--agents 3")))
        },
    );
    assert!(fits[0][0] > 0.0 && fits.iter().all(|fit| *fit == fits[0]), "{fits:?}");
}

#[test]
fn three_classes_are_refused_by_name() {
    assert_refused(&mut solve(&file("1,4\n2,5\n3,6"), "--loss logistic"), "4, 5, 6");
    assert_refused(&mut solve(&file("1,ant\n2,bee\n3,cat"), ""), r#""ant", "bee", "cat""#);
}

#[test]
fn one_agent_finds_the_centralized_answer() {
    let x = point(&solved(&mut solve(&file("1,1\n2,3\n3,2"), "--agents 1 --tol 1e-10")));
    assert!((x[0] - 13.0 / 14.0).abs() < 1e-9, "{x:?}");
}

#[test]
fn the_reading_options_reach_the_reader_and_its_notes_the_user() {
    let data = file("9;9\n1;2;3;4\n2,000;a;b;1\n;a;b;7\n4,000;a;b;2\n6,000;a;b;3\n1;a;b;9");
    let options = "--skip-lines 1 --header yes --delimiter ; --decimal , --format table --target 1 --ignore 2,3 \
                   --drop-incomplete --rows 3 --features 1";
    assert!((point(&solved(&mut solve(&data, options)))[0] - 2.0).abs() < 1e-5);
    assert!(text(&solve(&data, options).output().unwrap().stdout).contains("dropped 1 incomplete row"));
    let output = solve(&file("1 0:1 1:5\n2 0:2\n4 1:1"), "").output().unwrap();
    assert!(text(&output.stdout).contains("zero-based"));
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn the_workbook_and_its_csv_give_one_fit() {
    let fit = |name| point(&solved(&mut solve(&shared("data/tables").join(name), "--intercept")));
    assert_eq!(fit("Folds5x2_pp.xlsx"), fit("Folds5x2_pp.csv"));
}
