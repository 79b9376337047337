//! The files of `tests/inputs`, each of which is easy to misread, through the whole of `druid solve`.

use std::path::Path;
use std::process::Command;

use crate::common::{assert_refused, druid, point, shared, solved, text};

fn solve(options: &str, name: &str) -> Command {
    let mut command = druid(&format!("solve --backend cpu {options}"));
    command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name));
    command
}

fn summary(options: &str, name: &str) -> String {
    text(&solve(options, name).output().unwrap().stdout)
}

#[test]
fn graphs_have_their_agents_and_edges() {
    for (name, size) in [
        ("tuple-nodes-3x3.edgelist", [9, 12]),
        ("mixing-matrix.txt", [4, 4]),
        ("laplacian.txt", [4, 4]),
        ("r-write-table.txt", [4, 5]),
        ("edge-id-first.csv", [4, 5]),
        ("cytoscape.sif", [4, 4]),
        ("path.gml", [3, 2]),
        ("path.graphml", [3, 2]),
        ("path.net", [3, 2]),
    ] {
        let json = solved(&mut solve("--synthetic 5x2 --graph", &format!("graph-{name}")));
        assert_eq!([&json["agents"], &json["edges"]], [size[0], size[1]], "{name}");
    }
}

#[test]
fn tables_have_their_coefficients() {
    for (name, options, right) in [
        ("total-row.csv", "", &[2.0, 10.0][..]),
        ("total-row-table.xlsx", "", &[2.0, 10.0]),
        ("pandas-concat-header.csv", "--header yes", &[1.0, 1.0, 10.0]),
    ] {
        let found = point(&solved(&mut solve(&format!("--intercept --tol 1e-9 {options}"), name)));
        assert!(
            found.len() == right.len() && found.iter().zip(right).all(|(a, b)| (a - b).abs() < 1e-6),
            "{name}: {found:?}"
        );
    }
    assert_refused(&mut solve("--intercept", "pandas-concat-header.csv"), "--header");
}

#[test]
fn the_user_is_told_what_was_read() {
    for (name, options, told) in [
        ("total-row-table.xlsx", "--intercept", "left out line 6"),
        ("target-not-named.csv", "", "\ntarget      garage\n"),
        ("text-features.csv", "--intercept", "\nregion=s "),
        ("headerless-ignore.csv", "--ignore 1 --tol 1e-10", "\ncolumn 2    2\ncolumn 3    1\n"),
        ("poisson-all-zero.csv", "--loss poisson --intercept --reg ridge:1", "every count is zero"),
    ] {
        let summary = summary(options, name);
        assert!(summary.contains(told), "{summary}");
    }
    assert_refused(&mut solve("--target price", "currency-target.csv"), "\"$100.50\" is not a number");
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn digits_are_fitted_by_least_squares_with_a_note() {
    let json = solved(druid("solve --backend cpu").arg(shared("data/tables/pendigits")));
    assert!(json["loss"] == "squares" && json["notes"].to_string().contains("look like classes"), "{json}");
}
