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

fn summary(content: &str, options: &str) -> String {
    text(&solve(&file(content), options).output().unwrap().stdout)
}

#[test]
fn the_summary_and_the_json_name_the_target() {
    for (content, options, name) in [
        ("price,area,garage\n100,50,0\n125,60,1\n139,70,0", "", "garage"),
        ("price,area,garage\n100,50,0\n125,60,1\n139,70,0", "--target 1", "price"),
        ("1,4\n2,5\n4,7", "", "column 2"),
        ("1 1:4\n2 1:5\n4 1:7", "", "label"),
    ] {
        let options = format!("--reg ridge:1 {options}");
        assert_eq!(solved(&mut solve(&file(content), &options))["target"], name);
        assert!(summary(content, &options).contains(&format!("\ntarget      {name}\n")));
    }
    assert!(solved(&mut druid("solve --backend cpu"))["target"].is_null());
}

#[test]
fn coefficients_without_names_keep_their_columns_numbers_in_the_summary() {
    let content = "901,1,4,6\n902,2,1,5\n903,3,5,11\n904,4,2,10";
    let listed = summary(content, "--ignore 1 --tol 1e-10");
    assert!(listed.ends_with("\ncolumn 2    2\ncolumn 3    1\n"), "{listed}");
    assert_eq!(solved(&mut solve(&file(content), "--ignore 1"))["names"], serde_json::json!(["x1", "x2"]));
    let encoded = summary("7,a,1,2\n9,b,2,5\n8,a,4,8\n3,b,3,7", "--ignore 1 --intercept");
    assert!(encoded.contains("\ncolumn 2=b ") && encoded.contains("\ncolumn 3 "), "{encoded}");
}

#[test]
fn indicators_are_fitted_and_scored_against_the_first_value() {
    let cost = |age: u32, region: usize| 10 + 2 * age + [0, 30, 50][region];
    let row =
        |age: u32| format!("{age},{},{}\n", ["e", "n", "s"][age as usize % 3], cost(age, age as usize % 3));
    let data = file(format!("age,region,cost\n{}", [20, 31, 45, 52, 38, 27].map(row).concat()));
    let test = file(format!("region,age,cost\ns,60,{}", cost(60, 2)));
    let fit = solved(solve(&data, "--intercept --tol 1e-9").arg("--test").arg(test.path()));
    assert_eq!(fit["names"], serde_json::json!(["age", "region=n", "region=s"]));
    assert!(
        point(&fit).iter().zip([2.0, 30.0, 50.0, 10.0]).all(|(found, right)| (found - right).abs() < 1e-6),
        "{fit}"
    );
    assert!(fit["test"]["rmse"].as_f64().unwrap() < 1e-5);
}

#[test]
fn whole_numbers_that_look_like_classes_are_noted_unless_the_loss_is_given() {
    let table =
        |classes: u32| (0..200).map(|row| format!("{},{}\n", row % 7, row % classes)).collect::<String>();
    assert!(summary(&table(10), "").contains("look like classes"));
    for (classes, options) in [(10, "--loss squares"), (50, ""), (2, "")] {
        let text = summary(&table(classes), options);
        assert!(text.contains("converged") && !text.contains("look like classes"), "{text}");
    }
}

#[test]
fn a_regularizer_is_advised_only_where_one_would_help() {
    let zeros = "x,y\n1,0\n2,0\n3,0\n5,0";
    for options in ["--reg ridge:1", ""] {
        let text = summary(zeros, &format!("--loss poisson --intercept {options}"));
        assert!(text.contains("every count is zero") && !text.contains("--reg"), "{text}");
    }
    let separable = summary("x,y\n-1,0\n-2,0\n3,1\n5,1", "--reg nonneg");
    assert!(
        separable.contains("nonneg does not bound") && !separable.contains("add a regularizer"),
        "{separable}"
    );
}

#[test]
fn the_graph_options_reach_the_reader() {
    let agents = |content: &str, options: &str| {
        solved(
            druid(&format!("solve --synthetic 5x2 --backend cpu {options} --graph"))
                .arg(file(content).path()),
        )["agents"]
            .clone()
    };
    assert_eq!(agents("9 1 2\n9 2 3", "--edge-columns 2,3"), 3);
    assert_eq!(agents("1 2\n2 3", "--graph-format matrix"), 2);
    assert_refused(&mut druid("solve --graph ring --graph-format gml"), "needs a graph file");
    assert_refused(&mut druid("solve --edge-columns 1"), "give two columns");
}

#[test]
fn owners_match_nodes_however_an_accent_is_encoded() {
    let data = file("site,x,y\ncaf\u{e9},1,2\ncafe\u{301},2,4\nbar,4,9");
    assert_eq!(solved(&mut solve(&data, "--partition column:site"))["agents"], 2);
    let graph = file("bar cafe\u{301}");
    assert_eq!(
        solved(
            druid("solve --backend cpu --partition column:site --graph").arg(graph.path()).arg(data.path())
        )["agents"],
        2
    );
}

/// `druid` under `ulimit`, whose sizes are in KiB.
#[cfg(target_os = "linux")]
fn capped(limit: &str, arguments: &str) -> Command {
    let mut command = Command::new("sh");
    command
        .arg("-c")
        .arg(format!("ulimit {limit} && exec \"$0\" {arguments}"))
        .arg(env!("CARGO_BIN_EXE_druid"));
    command
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_past_the_cap_on_memory_is_refused_and_one_within_it_runs() {
    for limit in ["-v 3000000", "-d 3000000"] {
        assert_refused(&mut capped(limit, "solve --agents 3000000 --synthetic 20x10"), "would fit");
    }
    assert_refused(
        &mut capped("-v 400000", "solve --threads 2 --backend gpu"),
        "too little to load a GPU driver",
    );
    let output = capped("-v 400000", "solve --threads 2 --agents 50000 --synthetic 20x10 --rounds 2")
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
}
