//! The readers of graphs and of rates.
#![no_main]

use std::collections::HashSet;

use druid_fuzz::{check_message, with_file};
use druid_solver::Graph;
use druid_solver::io::{GraphFormat, GraphReader, read_rates};

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    with_file(content, |path| {
        let reader = GraphReader::new().largest_component(content.len().is_multiple_of(2));
        let reader = match content.len() % 17 {
            0 => reader.format(GraphFormat::Matrix),
            1 => reader.format(GraphFormat::Sif),
            2 => reader.format(GraphFormat::Gml),
            3 => reader.format(GraphFormat::Pajek),
            4 => reader.edge_columns("2", "3"),
            5 => reader.edge_columns("to", "from"),
            _ => reader,
        };
        match reader.directed(content.len().is_multiple_of(3)).read(path) {
            Err(error) => check_message(error),
            Ok(file) => {
                file.notes.iter().for_each(check_message);
                let agents = file.graph.agents();
                let names: HashSet<_> = (0..agents).map(|agent| file.graph.name(agent)).collect();
                assert_eq!(names.len(), agents);
            }
        }
        match read_rates(path, &Graph::from_edges(3, &[(0, 1), (1, 2)]).unwrap()) {
            Err(error) => check_message(error),
            Ok(rates) => assert!(rates.len() == 3 && rates.iter().all(|&rate| rate > 0.0 && rate <= 1.0)),
        }
    });
});
