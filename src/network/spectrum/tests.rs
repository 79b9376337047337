use std::f64::consts::PI;

use nalgebra::DMatrix;

use super::*;
use crate::network::{EdgeWeights, Topology};

fn generate(spec: &str, agents: usize) -> Graph {
    spec.parse::<Topology>().unwrap().generate(agents, 1).unwrap()
}

/// The same graph, as it would come from a file.
fn unknown(graph: &Graph) -> Graph {
    graph.clone().with_known_spectrum(None)
}

fn estimates(graph: &Graph) -> [Estimate; 3] {
    [normalised_gap(graph), algebraic_connectivity(graph), unsigned_radius(graph)]
}

fn dense(graph: &Graph) -> [f64; 3] {
    let m = graph.agents();
    let degrees: Vec<f64> = degrees(graph).collect();
    let eigenvalues = |sign: f64, scale: &dyn Fn(usize) -> f64| {
        let matrix = DMatrix::from_fn(m, m, |i, j| {
            let adjacent = f64::from(graph.neighbours(i).contains(&(j as u32)));
            scale(i) * scale(j) * if i == j { degrees[i] } else { sign * adjacent }
        });
        let mut values = matrix.symmetric_eigenvalues().as_slice().to_vec();
        values.sort_by(f64::total_cmp);
        values
    };
    let (one, root) = (|_| 1.0, |i: usize| degrees[i].powf(-0.5));
    [eigenvalues(-1.0, &root)[1], eigenvalues(-1.0, &one)[1], eigenvalues(1.0, &one)[m - 1]]
}

fn assert_close(name: &str, graph: &Graph, exact: [f64; 3]) {
    for (estimate, exact) in estimates(graph).into_iter().zip(exact) {
        assert!((estimate.value / exact - 1.0).abs() < 0.2, "{name}: {estimate:?} for {exact}");
    }
}

#[test]
fn estimates_match_dense_eigenvalues() {
    let fixed = ["ring", "path", "grid", "star", "complete", "small-world", "scale-free", "scale-free:1"];
    let tiny = fixed.into_iter().flat_map(|spec| [2, 3, 4, 7, 20, 150].map(|agents| (spec, agents)));
    let random = [("regular:4", 20), ("regular:3", 200), ("erdos-renyi:0.2", 20), ("geometric:0.14", 200)];
    for (spec, agents) in tiny.chain(random) {
        let graph = generate(spec, agents);
        assert_close(&format!("{spec} on {agents}"), &graph, dense(&graph));
        let mut values = EdgeWeights::Metropolis.dense(&graph).symmetric_eigenvalues().as_slice().to_vec();
        values.sort_by(f64::total_cmp);
        let ratio = metropolis_gap(&graph).value / values[1];
        assert!((0.999..1.2).contains(&ratio), "Metropolis, {spec} on {agents}: {ratio}");
    }
    assert_eq!(estimates(&generate("ring", 1)), [ALONE; 3]);
}

#[test]
fn a_bottleneck_that_the_search_runs_along_is_found() {
    // Two dense bands side by side, with a rung at every tenth place: distance says nothing of the side.
    let band = (0..60).flat_map(|a| (a + 1..60.min(a + 20)).map(move |b| (a, b)));
    let rungs = (0..60).step_by(10).map(|a| (a, a + 60));
    let edges: Vec<_> = band.flat_map(|(a, b)| [(a, b), (a + 60, b + 60)]).chain(rungs).collect();
    let graph = Graph::from_edges(120, &edges).unwrap();
    assert_close("two bands", &graph, dense(&graph));
}

#[test]
fn large_graphs_are_measured_as_their_formulas_say() {
    let generate = |spec, agents| unknown(&generate(spec, agents));
    let wave = |length: f64| (PI / length).powi(2);
    assert_close("path", &generate("path", 1_000_000), [wave(1e6) / 2.0, wave(1e6), 4.0]);
    assert_close("ring", &generate("ring", 1_000_000), [wave(5e5) / 2.0, wave(5e5), 4.0]);
    assert_close("grid", &generate("grid", 1_000_000), [wave(1e3) / 4.0, wave(1e3), 8.0]);
    assert_close("star", &generate("star", 1_000_000), [1.0, 1.0, 1e6]);
    // A large random regular graph is nearly Ramanujan.
    let (graph, gap) = (generate("regular:8", 100_000), 8.0 - 2.0 * 7f64.sqrt());
    assert_close("regular:8", &graph, [gap / 8.0, gap, 16.0]);
    assert!(estimates(&graph).iter().all(|estimate| estimate.products <= 25));
}

#[test]
fn the_formulas_agree_with_measurements_from_the_least_size_on() {
    let agents = crate::network::known_spectrum::KnownSpectrum::FEWEST_AGENTS + 50;
    for spec in ["ring", "path", "grid", "regular:2", "regular:3", "regular:4", "regular:8", "regular:50"] {
        let all = |graph: &Graph| {
            let largest =
                [EdgeWeights::Unit, EdgeWeights::Metropolis].map(|it| largest_eigenvalue(graph, it));
            [&estimates(graph)[..], &[metropolis_gap(graph)], &largest].concat()
        };
        let graph = generate(spec, agents);
        for (known, measured) in all(&graph).into_iter().zip(all(&unknown(&graph))) {
            assert!(known.products == 0 && measured.products > 0);
            assert!((known.value / measured.value - 1.0).abs() < 0.1, "{spec}: {known:?}, {measured:?}");
        }
    }
}

#[test]
fn a_large_tree_is_as_slow_as_its_worst_edge() {
    // Two bushy trees, joined at their roots. A vector of ±1 has a quotient of 4/m.
    let half = generate("scale-free:1", 100_000).edge_list();
    let both = half.into_iter().flat_map(|(a, b)| [(2 * a, 2 * b), (2 * a + 1, 2 * b + 1)]);
    let graph = Graph::assemble(200_000, both.chain([(0, 1)]));
    assert!((1e-6..=2e-5).contains(&algebraic_connectivity(&graph).value));
    assert!((5e-7..=1e-5).contains(&normalised_gap(&graph).value));
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let graph = || generate("scale-free", 70_000);
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| estimates(&graph()))
    };
    assert_eq!(on(1), on(3));
}
