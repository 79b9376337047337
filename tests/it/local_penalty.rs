//! `--penalty local`: what it needs of the network, what it sends, and how many rounds it takes.

use std::collections::VecDeque;

use druid_solver::{
    Backend, Dataset, Graph, Loss, Method, Partition, Penalty, Precision, Problem, Regularizer, Settings,
    Solution, Status, Synthetic, Topology, solve,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::*;
use crate::model::{Model, agents};

fn local() -> Settings {
    Settings::default().penalty(Penalty::Local)
}

fn in_f64() -> Vec<Settings> {
    let backends =
        [Backend::Reference, Backend::Cpu].into_iter().chain(with_gpu_f64().then_some(Backend::Gpu));
    backends.map(|backend| local().backend(backend).precision(Precision::F64)).collect()
}

/// Each agent's number of edges from `source`.
fn hops_from(graph: &Graph, source: usize) -> Vec<u32> {
    let (mut hops, mut queue) = (vec![u32::MAX; graph.agents()], VecDeque::from([source]));
    hops[source] = 0;
    while let Some(agent) = queue.pop_front() {
        for other in graph.neighbours(agent).iter().map(|&other| other as usize) {
            if hops[other] == u32::MAX {
                hops[other] = hops[agent] + 1;
                queue.push_back(other);
            }
        }
    }
    hops
}

/// A round has one exchange, after the step. So after k rounds, an agent's rows have reached k − 1 hops. No column is
/// so far from zero that the agents would be told its centre.
#[test]
fn an_agent_s_rows_change_no_iterate_beyond_their_reach() {
    const ROWS: usize = 6;
    let graph = Topology::Grid.generate(144, 0).unwrap();
    let hops = hops_from(&graph, 0);
    for (loss, regularizer) in
        [(Loss::Logistic, Regularizer::L1(4.0)), (Loss::Squares, Regularizer::Box(-0.3, 0.3))]
    {
        let mut model =
            Model::random(&mut ChaCha8Rng::seed_from_u64(1), 144 * ROWS, &[1.0, 30.0, 0.1], 0.5, loss, true);
        model.regularizer = regularizer;
        // Enough to change every column's scale, and with that the working coordinates.
        let mut changed = model.clone();
        changed.rows[..ROWS].iter_mut().flatten().for_each(|value| *value = 50.0 * *value + 9.0);
        let schedules = |settings: Settings| [settings.clone(), settings.active(0.8).link_failure(0.1)];
        for settings in in_f64().into_iter().flat_map(schedules) {
            for rounds in [1, 4, 12] {
                let run = |model: &Model| {
                    let solution = solve(&model.problem(), &graph, &settings.clone().rounds(rounds)).unwrap();
                    assert_eq!(solution.communication.network_wide.penalty.floats_sent, 0);
                    solution
                };
                let (before, after) = (agents(&run(&model)), agents(&run(&changed)));
                let at = |is_chosen: &dyn Fn(u32) -> bool| {
                    let chosen = |all: &[Vec<f64>]| -> Vec<_> {
                        all.iter()
                            .zip(&hops)
                            .filter(|&(_, &hops)| is_chosen(hops))
                            .map(|(x, _)| x.clone())
                            .collect()
                    };
                    difference(&chosen(&after), &chosen(&before))
                };
                let (beyond, within) = (at(&|hops| hops >= rounds), at(&|hops| hops < rounds.max(2)));
                assert!(beyond < 1e-10, "{} after {rounds} rounds: {beyond:e}", model.loss);
                assert!(rounds == 1 || within > 1e-3, "{} after {rounds} rounds: {within:e}", model.loss);
            }
        }
    }
}

#[test]
fn matrices_are_neighbour_traffic_and_no_sum_sets_or_steers_the_run() {
    let job =
        "solve --synthetic 9x4 --agents 30 --graph regular:4 --loss logistic --reg l1:1 --penalty local";
    let json = solved(&mut druid(&format!("{job} --rounds 21")));
    let (links, sent) = (120, &json["communication"]);
    // Revisions fall in rounds 0, 1, 2, 3, 5, 7, 10, 14 and 20.
    assert_eq!(sent["floats_sent"], links * (21 * 4 + 9 * 10));
    assert_eq!((&sent["exchanges"], &json["variant"]), (&21.into(), &"local".into()));
    for options in ["", "--active 0.5 --link-failure 0.3"] {
        let json = solved(&mut druid(&format!("{job} {options}")));
        assert_eq!(json["status"], "converged");
        assert_eq!(json["communication"]["network_wide"]["penalty"]["floats_sent"], 0);
    }
    // In the first round, an agent sends its iterate and its matrix together or not at all.
    let first = |options: &str| {
        let command = format!("{job} --rounds 1 --active 0.5 --link-failure 0.3 {options}");
        solved(&mut druid(&command))["communication"]["floats_sent"].as_u64().unwrap()
    };
    let deliveries = first("--penalty scalar") / 4;
    assert!(deliveries < links * 6 / 10 && first("") == deliveries * (4 + 10));
}

#[test]
fn the_backends_agree_round_for_round() {
    let job = "solve --synthetic 7x5 --agents 23 --graph scale-free --partition dirichlet:1 --intercept --penalty local";
    for options in [
        "--loss logistic --reg l1:2",
        "--loss squares --reg box:-0.5,0.4",
        "--loss logistic --reg l1:2 --link-failure 0.3",
        "--loss huber:0.5 --reg elastic-net:1,1 --active 0.6 --link-failure 0.2",
    ] {
        for rounds in [1, 2, 5, 11, 40] {
            let run = |backend: &str| {
                solved_agents(&mut druid(&format!("{job} {options} --rounds {rounds} {backend}"))).1
            };
            let expected = run("--backend reference");
            let with = |backends: Vec<&'static str>, tolerance: f64| {
                backends.into_iter().map(move |b| (b, tolerance))
            };
            for (backend, tolerance) in with(f64_backends(), 1e-10).skip(1).chain(with(f32_backends(), 1e-4))
            {
                let error = difference(&run(backend), &expected);
                assert!(error < tolerance, "{options} {backend}, round {rounds}: {error:e}");
            }
        }
    }
}

/// Student's t with two degrees of freedom, whose variance is infinite.
fn heavy_tailed(agents: usize, seed: u64) -> Problem {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut draw = || {
        let u: f64 = rng.random_range(-1.0..1.0);
        u * (2.0 / (1.0 - u * u)).sqrt()
    };
    let truth: Vec<f64> = (0..8).map(|_| draw()).collect();
    let values: Vec<f64> = (0..agents * 8 * 8).map(|_| draw()).collect();
    let targets =
        values.chunks(8).map(|row| row.iter().zip(&truth).map(|(a, x)| a * x).sum::<f64>() + draw());
    let targets = targets.collect();
    Problem::new(Dataset::new(8, values, targets).unwrap()).regularizer(Regularizer::L1(100.0))
}

fn suggests_it(solution: &Solution) -> bool {
    solution.notes.iter().any(|note| note.contains("`penalty=local`"))
}

#[test]
fn heavy_tails_on_a_graph_with_hubs_take_under_300_rounds_and_the_default_says_so() {
    for seed in 0..3 {
        let (problem, graph) =
            (heavy_tailed(2000, seed), Topology::ScaleFree(2).generate(2000, seed).unwrap());
        let solution = solve(&problem, &graph, &local().max_rounds(300)).unwrap();
        let default = solve(&problem, &graph, &Settings::default()).unwrap();
        println!("seed {seed}: {} rounds, and {} for the default", solution.rounds, default.rounds);
        assert!(solution.status == Status::Converged && !suggests_it(&solution), "{solution:?}");
        assert!(distance(&agents(&solution), &default.x) < 2e-6);
        assert!(suggests_it(&default), "{default:?}");
    }
}

#[test]
fn the_default_does_not_suggest_it_where_agents_are_alike() {
    for (topology, agents) in [(Topology::Regular(4), 100), (Topology::Path, 60)] {
        let problem = Problem::new(Synthetic::new(40, 4).generate(agents).unwrap());
        let settings = Settings::default().tolerance(1e-12);
        let solution = solve(&problem, &topology.generate(agents, 0).unwrap(), &settings).unwrap();
        assert!(solution.status == Status::Converged && !suggests_it(&solution), "{solution:?}");
    }
}

/// Agents without rows, a feature that only two far ends have, dependent columns, and a lone agent.
#[test]
fn agents_that_have_seen_little_still_reach_the_optimum() {
    let plain = |loss| Model::random(&mut ChaCha8Rng::seed_from_u64(2), 240, &[1.0; 3], 0.3, loss, true);
    let mut rare = plain(Loss::Squares);
    rare.rows[8..232].iter_mut().for_each(|row| row[0] = 0.0);
    let mut dependent = plain(Loss::Logistic);
    dependent.rows.iter_mut().for_each(|row| row.extend([row[0], 0.0, 3.0]));
    let on_two_agents = Partition::Owners((0..240).map(|row| row % 2).collect());
    for (model, agents, partition) in [
        (plain(Loss::Poisson), 30, on_two_agents),
        (rare, 30, Partition::Contiguous),
        (dependent, 12, Partition::Contiguous),
        (plain(Loss::Huber(0.1)), 1, Partition::Contiguous),
    ] {
        let (problem, graph) = (model.problem(), Topology::Path.generate(agents, 0).unwrap());
        let solution = solve(&problem, &graph, &local().partition(partition)).unwrap();
        println!("{} on {agents} agents: {} rounds", model.loss, solution.rounds);
        assert_eq!(solution.status, Status::Converged, "{solution:?}");
        let best = solve(&problem, &graph, &Settings::default()).unwrap().objective;
        assert!((solution.objective / best - 1.0).abs() < 1e-6, "{solution:?}");
    }
}

#[test]
fn the_reported_point_has_exact_zeros_and_bounds() {
    let job = "solve --synthetic 20x12 --agents 40 --intercept --penalty local";
    let count = |options: &str, is_counted: fn(f64) -> bool| {
        numbers(&solved(&mut druid(&format!("{job} {options}")))["x"])
            .into_iter()
            .filter(|&x| is_counted(x))
            .count()
    };
    // The true model has six coefficients, of sizes from 0.5 on.
    assert_eq!(count("--reg l1:100", |x| x == 0.0), 6);
    assert_eq!(count("--reg box:-0.3,0.3", |x| x.abs() == 0.3), 6);
}

#[test]
fn what_it_cannot_do_is_refused() {
    for (options, cause) in [
        ("--method bfgs", "is for newton and not bfgs"),
        ("--method nids", "cannot take --penalty"),
        ("--paper", "cannot take --paper"),
        ("--anchor 0", "cannot take --anchor"),
        ("--mu-theta 1", "cannot take --mu-theta"),
        ("--epsilon 1", "cannot take --epsilon"),
        ("--step 1", "cannot take --step"),
        ("--active 0.5 --dual-update agent", "cannot take --dual-update agent"),
        ("--active 0.5 --relaxation 1.5", "needs a synchronous run"),
        ("--layout thread", "no kernels in the thread layout"),
    ] {
        assert_refused(&mut druid(&format!("solve --penalty local {options}")), cause);
    }
    assert_refused(&mut druid("compare --methods local:nids"), "local: is for DRUID's methods");
    assert_refused(&mut druid("compare --methods local:gradient"), "is for newton");
    assert!(local().method(Method::Lbfgs).validate().is_err());
}

#[test]
fn compare_shows_it_and_says_who_uses_the_whole_network() {
    let json = solved(&mut druid("compare --standardize --accuracy 1e-3"));
    let uses = |name: &str| {
        let method = json["methods"].as_array().unwrap().iter().find(|method| method["method"] == name);
        method.unwrap()["whole_network"].clone()
    };
    assert_eq!(
        ["local:newton", "newton", "paper:newton", "nids"].map(uses),
        ["never", "throughout", "at-start", "at-start"]
    );
    let tuned = solved(&mut druid("compare --methods local:newton --tune --trials 3"));
    assert_eq!(tuned["methods"][0]["whole_network"], "at-start");
    // A command that it cannot join runs as it would without it.
    let without = solved(&mut druid("compare --active 0.5 --dual-update agent --max-rounds 20"));
    assert!(without["notes"].to_string().contains("left out: --penalty local"));
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn every_public_case_converges() {
    for case in Case::all() {
        let (json, distance) = case.run("--penalty local --max-rounds 300");
        assert!(json["status"] == "converged" && distance <= 1e-6, "{}: {distance}", case.name);
    }
    let unreliable =
        ["--active 0.5 --link-failure 0.3"].into_iter().chain(with_gpu().then_some("--backend gpu"));
    for (options, name) in
        unreliable.flat_map(|options| ["longley", "space-raw", "heart-logistic"].map(|n| (options, n)))
    {
        let (json, distance) = Case::named(name).run(&format!("--penalty local --max-rounds 3000 {options}"));
        assert!(json["status"] == "converged" && distance <= 1e-6, "{name} {options}: {distance}");
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn it_takes_twelve_times_fewer_rounds_than_the_tuned_paper_and_fewer_floats() {
    let mut gains = Vec::new();
    for case in Case::all() {
        let Some(paper_rounds) = case.json["paper_rounds"]["rounds"].as_f64() else { continue };
        let solve = case.command("--methods local:newton --accuracy 1e-6");
        let json = solved(druid("compare").args(solve.get_args().skip(1)));
        let effort = |key: &str| json["methods"][0]["milestones"][0]["effort"][key].as_f64().unwrap();
        let a_round =
            solved(&mut case.command("--paper --rounds 1"))["communication"]["floats_sent"].as_f64().unwrap();
        assert!(effort("floats_sent") + effort("tuning_floats") < paper_rounds * a_round, "{}", case.name);
        gains.push((paper_rounds / effort("rounds")).ln());
    }
    assert!(gains.len() == 7 && (gains.iter().sum::<f64>() / 7.0).exp() >= 12.0, "{gains:?}");
}
