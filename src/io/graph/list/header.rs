//! The header of an edge list, and the titles above it.

use std::collections::HashSet;

use crate::io::number::{is_number, node_name};
use crate::io::record::Cells;
use crate::io::source::Line;
use crate::io::text::bare;

/// What headers call an edge's two ends, in lower case and without punctuation.
const END_NAMES: [(&str, &str); 19] = [
    ("source", "target"),
    ("source", "destination"),
    ("origin", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("fromnode", "tonode"),
    ("fromnodeid", "tonodeid"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("id1", "id2"),
    ("sourceid", "targetid"),
    ("sourcenode", "targetnode"),
    ("fromid", "toid"),
    ("startnode", "endnode"),
    ("startid", "endid"),
    ("startnodeid", "endnodeid"),
    ("vertex1", "vertex2"),
    ("sender", "receiver"),
];
/// A header is looked for in so many rows, since it may stand below a title.
const TOP_ROWS: usize = 10;

pub(super) struct Header {
    /// The number of rows above the edges.
    pub rows: usize,
    /// The columns of the source and the target, if the header shows them.
    pub ends: Option<(usize, usize)>,
}

pub(super) fn find(sample: &[Cells]) -> Header {
    let recurs =
        |at: usize, name: &str| sample[at + 1..].iter().any(|record| record.cells().any(|cell| cell == name));
    for (at, record) in sample.iter().enumerate().take(TOP_ROWS) {
        let names: Vec<String> = record.cells().take(100).map(bare).collect();
        let column = |name: &str| names.iter().position(|it| it == name);
        let is_new = |name: &str| {
            !recurs(at, name) && !sample[..at].iter().any(|it| it.cells().any(|cell| cell == name))
        };
        if let Some((a, b)) = END_NAMES.iter().find_map(|(a, b)| column(a).zip(column(b)))
            && is_new(record.cell(a))
            && is_new(record.cell(b))
        {
            return Header { rows: at + 1, ends: Some((a, b)) };
        }
    }
    let [first, second, ..] = sample else { return Header { rows: 0, ends: None } };
    // pandas leaves its index column without a name.
    if first.cell(0).is_empty() && first.filled() > 2 && !second.cell(0).is_empty() {
        return Header { rows: 1, ends: Some((1, 2)) };
    }

    if let rows @ 1.. = words_above_integers(sample, (0, 1)) {
        return Header { rows, ends: None };
    }
    // Two names that never recur are a header above a weight, or with one stem as in `user_1,user_2`.
    let (a, b) = (first.cell(0), first.cell(1));
    let titled_weight = first.filled() > 2 && !is_number(first.cell(2)) && is_number(second.cell(2));
    let stems = a
        .strip_suffix('1')
        .zip(b.strip_suffix('2'))
        .is_some_and(|(a, b)| a == b && a.len() > 2 && !second.cell(0).starts_with(a));
    let is_header = (titled_weight || stems || (a, b) == ("u", "v")) && !recurs(0, a) && !recurs(0, b);
    Header { rows: usize::from(is_header), ends: None }
}

/// The number of rows of words above nothing but integers in these columns. They could only be a component of their own.
pub(super) fn words_above_integers(sample: &[Cells], (a, b): (usize, usize)) -> usize {
    let is_integer = |cell: &str| node_name(cell).parse::<i128>().is_ok();
    let is_words = |record: &&Cells| {
        record.cell(0).ends_with(':') || (!is_integer(record.cell(a)) && !is_integer(record.cell(b)))
    };
    let words = sample.iter().take_while(is_words).count();
    let integers = sample[words..]
        .iter()
        .all(|record| is_integer(record.cell(a)) && (record.filled() <= b || is_integer(record.cell(b))));
    if words < sample.len() && words <= TOP_ROWS && integers { words } else { 0 }
}

/// The first row that has all these names, in any case.
pub(super) fn row_with(sample: &[Cells], names: &[&str]) -> Option<usize> {
    let has = |row: &Cells, name: &str| row.cells().any(|cell| cell.to_lowercase() == name.to_lowercase());
    sample.iter().take(TOP_ROWS).position(|row| !names.is_empty() && names.iter().all(|name| has(row, name)))
}

/// Whether each row has one cell more than the header has names.
pub(super) fn lacks_a_name(names: &Cells, rows: &[Cells]) -> bool {
    names.len() > 1 && !rows.is_empty() && rows.iter().all(|row| row.len() == names.len() + 1)
}

/// Whether R's `write.table` wrote the file: names in quotes, and in each row a number in quotes that has no name.
pub(super) fn has_row_names(sample: &[Cells], head: &[Line]) -> bool {
    let Some((names, rows)) = sample.split_first() else { return false };
    let is_quoted = |row: &Cells| {
        head.binary_search_by_key(&row.line, |line| line.number)
            .is_ok_and(|at| head[at].text.starts_with('"'))
    };
    lacks_a_name(names, rows)
        && !names.cells().any(is_number)
        && sample.iter().all(is_quoted)
        && rows.iter().all(|row| is_number(row.cell(0)))
        && rows.iter().map(|row| row.cell(0)).collect::<HashSet<_>>().len() == rows.len()
}
