//! Directed graphs, and push-pull on them.

use std::path::Path;

use crate::common::*;

const JOB: &str = "solve --synthetic 30x4 --reg ridge:1";

fn on_file(path: &Path, options: &str) -> std::process::Command {
    let mut command = druid(&format!("{JOB} --directed --method push-pull {options} --graph"));
    command.arg(path);
    command
}

#[test]
fn push_pull_reaches_the_optimum_and_sends_over_arcs_alone() {
    for (graph, agents, arcs) in
        [("ring", 6, 6), ("exponential", 20, 100), ("exponential", 2, 2), ("ring", 1, 0)]
    {
        let job = format!("{JOB} --agents {agents} --graph {graph}");
        let optimum = point(&solved(&mut druid(&format!("{job} --tol 1e-12"))));
        for options in ["--backend cpu", "--backend reference --link-failure 0.2"]
            .into_iter()
            .chain(with_gpu().then_some("--backend gpu --tol 1e-9"))
        {
            let (json, found) =
                solved_agents(&mut druid(&format!("{job} --directed --method push-pull {options}")));
            assert!(distance(&found, &optimum) <= 1e-6, "{job} {options}");
            assert_eq!((json["directed"].as_bool(), json["edges"].as_u64()), (Some(true), Some(arcs)));
            let most = json["rounds"].as_u64().unwrap() * arcs * 8;
            let sent = json["communication"]["floats_sent"].as_u64().unwrap();
            assert!(if options.contains("failure") {
                (7 * most / 10..=9 * most / 10).contains(&sent)
            } else {
                sent == most
            });
        }
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn push_pull_converges_on_the_strongly_connected_part_of_wiki_vote() {
    let (case, graph) = (Case::named("heart-logistic"), shared("data/graphs/wiki-Vote.txt"));
    let optimum = point(&solved(&mut case.command("--reg ridge:1 --tol 1e-12")));
    let command = |options: &str| {
        let mut command =
            case.command(&format!("--reg ridge:1 --directed --method push-pull {options} --graph"));
        command.arg(&graph);
        command
    };
    assert_refused(
        &mut command(""),
        "not strongly connected: it has 5816 components, the largest of 1300, 1,",
    );
    let (json, agents) = solved_agents(&mut command("--largest-component"));
    assert_eq!([&json["agents"], &json["edges"]], [1300, 39_456]);
    assert!(distance(&agents, &optimum) <= 1e-6);
}

/// Only agent a has a row that is not zero, and its news goes a → b → c.
#[test]
fn a_line_of_a_file_is_an_arc_from_its_first_node_to_its_second() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("data.csv");
    std::fs::write(&data, "x,y\n1,3\n0,1\n0,2\n0,5\n").unwrap();
    let general = "%%MatrixMarket matrix coordinate pattern general\n4 4 4\n1 2\n2 3\n3 4\n4 1\n";
    let symmetric = general.replace("general", "symmetric");
    for (text, moved) in [
        ("a b\nb c\nc d\nd a\nd e\n", [true, true, false, false]),
        ("to,from\nb,a\nc,b\nd,c\na,d\n", [true, true, false, false]),
        (general, [true, true, false, false]),
        (&symmetric, [true, true, false, true]),
    ] {
        let graph = folder.path().join("graph");
        std::fs::write(&graph, text).unwrap();
        let mut command = druid("solve --directed --largest-component --method push-pull --rounds 1 --graph");
        let (_, agents) = solved_agents(command.arg(&graph).arg(&data));
        assert!(agents.iter().map(|x| x[0] != 0.0).eq(moved), "{text}");
    }
}

#[test]
fn what_is_not_directed_or_not_strongly_connected_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (path, saved) = (folder.path().join("graph"), folder.path().join("saved"));
    std::fs::write(&path, "0 1\n1 2\n2 0\n2 3\n3 4\n4 3\n").unwrap();
    assert_refused(&mut on_file(&path, ""), "not strongly connected: it has 2 components, of 3 and 2 agents");
    assert_eq!(
        solved(on_file(&path, "--largest-component --rounds 3").arg("--checkpoint").arg(&saved))["agents"],
        3
    );
    std::fs::write(&path, "1 0\n2 1\n0 2\n").unwrap();
    assert_refused(on_file(&path, "").arg("--resume").arg(&saved), "the graph is not the same");

    std::fs::write(&path, "0 1\n1 2\n0 2\n").unwrap();
    assert_refused(&mut on_file(&path, "--largest-component"), "no arc lies on a cycle");

    for method in ["newton", "newton --penalty local", "gradient-tracking", "pg-extra", "lead"] {
        assert_refused(
            &mut druid(&format!("{JOB} --directed --graph ring --method {method}")),
            "use push-pull",
        );
    }
    assert_refused(&mut druid("compare --directed --graph ring --methods push-pull,nids"), "use push-pull");
    for graph in ["", "--graph grid"] {
        assert_refused(&mut druid(&format!("{JOB} --directed {graph}")), "ring, exponential or a file");
    }
}
