//! The spectrum and the placement on public graphs.

use std::path::Path;

use super::spectrum::{algebraic_connectivity, normalised_gap, unsigned_radius};
use super::{Graph, place};
use crate::io::GraphReader;

fn read(name: &str) -> Graph {
    let folder = std::env::var("DRUID_TEST_DATA").expect("DRUID_TEST_DATA names the data folder");
    let path = Path::new(&folder).join("data/graphs").join(name);
    GraphReader::new().largest_component(true).read(path).unwrap().graph
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn real_graphs_have_the_eigenvalues_that_arpack_finds() {
    for (name, exact) in [
        ("out.opsahl-powergrid", [2.7102e-4, 7.5921e-4, 20.297]),
        ("as20000102.txt", [3.7362e-2, 8.8031e-2, 1459.0]),
        ("CA-GrQc.txt", [1.8672e-3, 3.5307e-2, 102.48]),
        ("random-20.edges", [0.34991, 1.0935, 10.869]),
    ] {
        let graph = read(name);
        let estimates = [normalised_gap(&graph), algebraic_connectivity(&graph), unsigned_radius(&graph)];
        for (estimate, exact) in estimates.into_iter().zip(exact) {
            assert!((estimate.value / exact - 1.0).abs() < 0.2, "{name}: {estimate:?} for {exact}");
        }
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn the_power_grid_is_cut_about_as_well_as_by_metis() {
    let graph = read("out.opsahl-powergrid");
    for (ranks, metis) in [(2, 14), (3, 28), (8, 102)] {
        let ends = |rank| {
            let part = place(&graph, rank, ranks).part;
            part.lists.neighbours.iter().filter(|&&local| local as usize >= part.owned()).count()
        };
        let cut = (0..ranks).map(ends).sum::<usize>() / 2;
        assert!(cut <= metis + metis / 4, "{cut} edges between {ranks} ranks");
    }
}
