//! A first column that counts up. It may number the lines, or list the nodes of a path, a ring or a tree in order.

use std::collections::HashSet;

use super::header::lacks_a_name;
use crate::io::number::{counts_up, is_fraction, is_number, plain};
use crate::io::record::Cells;
use crate::io::text::bare;

/// Fewer rows count up by chance.
const LEAST_ROWS: usize = 3;
/// Names of a first column, in lower case and without punctuation: those that never mean a node, and those that may.
const EDGE_IDS: [&str; 9] =
    ["edge", "edgeid", "edgeno", "edgeindex", "eid", "link", "linkid", "line", "unnamed0"];
const IDS: [&str; 10] = ["", "id", "index", "idx", "row", "rowid", "no", "nr", "number", "key"];
/// Names of a third column that holds no nodes.
const ATTRIBUTES: [&str; 18] = [
    "weight",
    "w",
    "value",
    "val",
    "cost",
    "length",
    "distance",
    "dist",
    "capacity",
    "count",
    "score",
    "rating",
    "time",
    "timestamp",
    "year",
    "depth",
    "level",
    "label",
];

pub(super) enum FirstColumn {
    Nodes,
    /// It counts up, but the third column looks like weights.
    NodesInOrder,
    LineNumbers,
    Unclear,
}

/// Whether the first column counts up below a first row of words.
pub(super) fn counts_up_below_a_header(sample: &[Cells]) -> bool {
    sample.split_first().is_some_and(|(first, rows)| {
        let name = bare(first.cell(0));
        let is_id = EDGE_IDS.contains(&name.as_str()) || IDS.contains(&name.as_str());
        !first.cells().any(is_number) && (is_id || lacks_a_name(first, rows)) && first_column_counts(rows)
    })
}

/// `names` is the header, and `is_whole` says whether the rows are all that the file has.
pub(super) fn judge(names: Option<&Cells>, rows: &[Cells], is_whole: bool) -> FirstColumn {
    if rows.is_empty() || rows.iter().any(|row| row.filled() < 3) {
        return FirstColumn::Nodes;
    }
    let is_named = |column: usize, known: &[&str]| {
        names.is_some_and(|names| known.contains(&bare(names.cell(column)).as_str()))
    };
    let cells = |column: usize| rows.iter().map(move |row| row.cell(column));
    let is_numbered = |column: usize| cells(column).all(is_number);
    if is_named(2, &ATTRIBUTES) || cells(2).any(is_fraction) || is_numbered(1) != is_numbered(2) {
        return FirstColumn::Nodes;
    }
    if names.is_some_and(|names| names.filled() > 2) && is_named(0, &EDGE_IDS) {
        return FirstColumn::LineNumbers;
    }
    let is_announced = is_named(0, &IDS) || names.is_some_and(|names| lacks_a_name(names, rows));
    if !first_column_counts(rows) || (rows.len() < LEAST_ROWS && !is_announced) {
        return FirstColumn::Nodes;
    }

    let (seconds, thirds): (HashSet<&str>, HashSet<&str>) = (cells(1).collect(), cells(2).collect());
    let share_nodes = !seconds.is_disjoint(&thirds);
    if !is_numbered(1) {
        let first_recurs = cells(0).any(|cell| seconds.contains(cell));
        return match (first_recurs, share_nodes) {
            (true, false) => FirstColumn::Nodes,
            (false, true) => FirstColumn::LineNumbers,
            _ => FirstColumn::Unclear,
        };
    }
    let joins_itself = rows.iter().any(|row| row.cell(0) == row.cell(1));
    if thirds.len() == 1 && !joins_itself {
        return FirstColumn::Nodes;
    }
    let cannot_be_connected = is_whole && (!share_nodes || seconds.union(&thirds).count() > rows.len() + 1);
    let are_weights = !joins_itself && (third_is_no_node(rows) || (cannot_be_connected && !is_announced));
    match (are_weights, is_announced) {
        (true, _) => FirstColumn::NodesInOrder,
        (false, true) => FirstColumn::LineNumbers,
        (false, false) if !joins_itself && is_a_chain(rows) => FirstColumn::NodesInOrder,
        (false, false) => FirstColumn::Unclear,
    }
}

/// Whether the first column is 1, 2, 3 or `e1`, `e2`, `e3`, from any start.
fn first_column_counts(rows: &[Cells]) -> bool {
    !rows.is_empty() && counts_up(rows.iter().map(|row| row.cell(0)))
}

/// Whether the second and third columns would make an odd graph: one with many loops, or whose targets are only the
/// lowest of its nodes.
fn third_is_no_node(rows: &[Cells]) -> bool {
    const LOOPS_PER_EDGE: f64 = 0.1;
    let loops = rows.iter().filter(|row| row.cell(1) == row.cell(2)).count();
    let largest = |column: usize| rows.iter().filter_map(|row| plain(row.cell(column))).fold(0.0, f64::max);
    loops as f64 > LOOPS_PER_EDGE * rows.len() as f64 || 2.0 * largest(2) < largest(1)
}

/// Whether the first two columns are a path or a ring: each line but one joins a node to the next, or to the previous.
fn is_a_chain(rows: &[Cells]) -> bool {
    let step = |row: &Cells| Some(plain(row.cell(1))? - plain(row.cell(0))?);
    [1.0, -1.0].into_iter().any(|usual| rows.iter().filter(|row| step(row) != Some(usual)).count() <= 1)
}
