//! Files as people have them: each is read as a clean one would be, or refused with its cause.

mod categories;
mod command;
mod containers;
mod graph_formats;
mod graphs;
mod libsvm;
mod limits;
mod matrices;
mod npz;
mod properties;
mod public;
mod samples;
mod tables;
mod test_files;
mod totals;

use std::fmt::Debug;
use std::io::Write;

use druid_solver::io::{DataFile, DataReader, GraphFile, GraphReader};
use druid_solver::{Dataset, Graph, Result};
use tempfile::NamedTempFile;

fn file(content: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    file
}

fn read(content: impl AsRef<[u8]>) -> Result<DataFile> {
    read_with(DataReader::new(), content)
}

fn read_with(reader: DataReader, content: impl AsRef<[u8]>) -> Result<DataFile> {
    reader.read(file(content))
}

fn read_graph(content: impl AsRef<[u8]>) -> Result<GraphFile> {
    GraphReader::new().read(file(content))
}

/// Each row's features and then its target.
fn rows(dataset: &Dataset) -> Vec<Vec<f64>> {
    (0..dataset.rows()).map(|row| [dataset.row(row), &dataset.targets()[row..=row]].concat()).collect()
}

fn entries(dataset: &Dataset) -> Vec<Vec<(usize, f64)>> {
    (0..dataset.rows()).map(|row| dataset.entries(row).collect()).collect()
}

/// Such as `a-b b-c`.
fn edges(graph: &Graph) -> String {
    let later = |a: usize| graph.neighbours(a).iter().map(move |&b| (a, b as usize)).filter(|(a, b)| a < b);
    let pairs = (0..graph.agents()).flat_map(later);
    pairs.map(|(a, b)| format!("{}-{}", graph.name(a), graph.name(b))).collect::<Vec<_>>().join(" ")
}

fn read_directed(content: impl AsRef<[u8]>) -> Result<Graph> {
    Ok(GraphReader::new().directed(true).read(file(content))?.graph)
}

/// The directed graph of a text such as `a>b b>a`.
fn of_arcs(arcs: &str) -> Graph {
    read_directed(arcs.replace(' ', "\n").replace('>', " ")).unwrap()
}

#[track_caller]
fn assert_refused(result: Result<impl Debug>, cause: &str) {
    let message = result.expect_err(cause).to_string();
    assert!(message.contains(cause) && !message.contains('\n'), "{message:?} lacks {cause:?}");
}

#[track_caller]
fn assert_noted(notes: &[String], text: &str) {
    assert!(notes.iter().any(|note| note.contains(text)), "{notes:?} lacks {text:?}");
}

/// Checks every case, and names all that fail.
#[track_caller]
fn assert_each<T: PartialEq + Debug>(cases: &[&str], expected: T, read: impl Fn(&str) -> Result<T>) {
    let results = cases.iter().map(|case| (case, read(case).map_err(|error| error.to_string())));
    let wrong: Vec<_> = results.filter(|(_, result)| result.as_ref() != Ok(&expected)).collect();
    assert!(wrong.is_empty(), "{wrong:?}");
}

fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

/// A version 1 .npy file.
fn npy(descr: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}
