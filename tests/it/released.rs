//! What released versions have written. These fixtures must never be made anew.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::common::*;

/// `version-1/runs.txt` has a name and options for each method and variant. With this command, the release
/// wrote `NAME.checkpoint` at round 12, and the agents of round 24 to `NAME.csv`.
const JOB: &str = "solve table.csv --graph path --agents 4 --intercept --standardize";

pub fn fixture(name: &str) -> PathBuf {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures")).join(name)
}

pub fn among_fixtures(args: &str) -> Command {
    let mut command = druid(args);
    command.current_dir(fixture(""));
    command
}

fn runs() -> impl Iterator<Item = (&'static str, &'static str)> {
    include_str!("../fixtures/version-1/runs.txt").lines().map(|line| line.split_once(' ').unwrap())
}

/// The automatic parameters of the release, where today's differ.
fn released_parameters(name: &str) -> &'static str {
    match name {
        "p2d2" => "--step 0.11134555434454868",
        "nids" => "--step 0.5532524795026081",
        _ => "",
    }
}

fn assert_reaches_round_24(name: &str, options: &str) {
    let agents = solved_agents(&mut among_fixtures(&format!("{JOB} {options} --rounds 24"))).1;
    let error = difference(&agents, &read_agents(&fixture(&format!("version-1/{name}.csv"))));
    assert!(error < 1e-9, "{options}: {error:e}");
}

#[test]
fn every_method_and_variant_has_the_iterates_of_the_release_on_every_backend() {
    for backend in f64_backends() {
        for (name, options) in runs() {
            assert_reaches_round_24(name, &format!("{options} {backend} {}", released_parameters(name)));
        }
    }
}

#[test]
fn every_version_1_checkpoint_resumes_on_every_backend() {
    for backend in f64_backends() {
        for (name, options) in runs() {
            assert_reaches_round_24(
                name,
                &format!("{options} {backend} --resume version-1/{name}.checkpoint"),
            );
        }
    }
}

#[test]
fn a_migrated_checkpoint_reports_the_same_point_and_can_be_saved_again() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("saved");
    for (name, options) in runs() {
        let job = format!("{JOB} {options} --rounds 12");
        let expected = solved(&mut among_fixtures(&format!("{job} {}", released_parameters(name))));
        let resume = format!("{job} --resume version-1/{name}.checkpoint --checkpoint");
        let first = solved(among_fixtures(&resume).arg(&saved));
        let second = solved(among_fixtures(&format!("{job} --resume")).arg(&saved));
        assert!(difference(&[point(&first)], &[point(&expected)]) < 1e-9, "{name}");
        assert_eq!((&first["x"], &first["parameters"]), (&second["x"], &second["parameters"]), "{name}");
    }
}

/// They were written like those of version 1. DRUID's have the same content in both.
#[test]
fn the_baselines_version_2_checkpoints_resume() {
    let baselines = runs().filter(|(name, _)| ["pg-extra", "p2d2", "nids", "esom-2"].contains(name));
    for (name, options) in baselines {
        assert_reaches_round_24(name, &format!("{options} --resume version-2/{name}.checkpoint"));
    }
}

#[test]
fn the_diagonal_penaltys_version_2_checkpoint_resumes() {
    let job = format!("{JOB} --reg l1:0.5 --rounds 24 --resume version-2/diagonal.checkpoint");
    let (json, resumed) = solved_agents(&mut among_fixtures(&job));
    assert_eq!(json["parameters"]["penalty"], "diagonal");
    assert!(difference(&resumed, &read_agents(&fixture("version-2/diagonal.csv"))) < 1e-9);
}

/// They were written like those too. A baseline's name fixes what its state vectors are.
#[test]
fn the_later_baselines_version_2_checkpoints_resume() {
    for (name, options) in [
        ("dgd", "--batch 2 --step-decay 0.5"),
        ("gradient-tracking", "--link-failure 0.25"),
        ("exact-diffusion", "--reg l1:0.5"),
        ("choco", "--compress rand:2"),
        ("lead", "--compress bits:4"),
        ("opapc", ""),
        ("network-dane", ""),
        ("push-pull", "--directed --graph ring"),
    ] {
        let job = format!("{JOB} --reg ridge:0.5 --method {name} {options} --rounds 24");
        let resumed =
            solved_agents(&mut among_fixtures(&format!("{job} --resume version-2/{name}.checkpoint"))).1;
        assert!(
            difference(&resumed, &read_agents(&fixture(&format!("version-2/{name}.csv")))) < 1e-9,
            "{name}"
        );
    }
}

/// It was written like those too. With sleepers and failed links, a record has all its parts.
#[test]
fn the_local_penalty_s_version_2_checkpoint_resumes_on_every_backend() {
    let job = format!("{JOB} --penalty local --reg l1:0.5 --loss huber:1 --active 0.75 --link-failure 0.25");
    let stored = read_agents(&fixture("version-2/local.csv"));
    for backend in f64_backends() {
        let resume = format!("{job} {backend} --resume version-2/local.checkpoint --rounds 24");
        assert!(difference(&solved_agents(&mut among_fixtures(&resume)).1, &stored) < 1e-9, "{backend}");
    }
}

/// The fixture was written by this command with `--rounds 12 --checkpoint`.
#[test]
fn a_version_1_checkpoint_opens_whole() {
    let job = "solve table.csv --graph ring --agents 4 --intercept --reg l1:0.5 --method bfgs --active 0.75";
    let run = |options: &str| solved_agents(&mut among_fixtures(&format!("{job} {options}")));
    let stored = read_agents(&fixture("version-1.agents.csv"));
    assert!(difference(&run("--resume version-1.checkpoint --rounds 14").1, &stored) < 1e-12);
    assert!(distance(&run("--resume version-1.checkpoint").1, &point(&run("--tol 1e-10").0)) <= 1e-6);
}
