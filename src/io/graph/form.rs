//! Judges the top of an edge list: where its edges start, and whether it is one at all.

use crate::Result;
use crate::io::number::{is_number, node_name};
use crate::io::record::{Cells, Delimiter};
use crate::io::source::Origin;

/// What headers call an edge's two ends, in lower case and without punctuation.
const END_NAMES: [(&str, &str); 12] = [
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
];

/// The number of rows above the edges, and the columns of their ends, with the source first.
pub(super) fn find_header(sample: &[Cells]) -> (usize, (usize, usize)) {
    let recurs =
        |at: usize, name: &str| sample[at + 1..].iter().any(|record| record.cells().any(|cell| cell == name));
    // A header further down stands below a title.
    for (at, record) in sample.iter().enumerate().take(10) {
        let bare = |cell: &str| {
            cell.chars().filter(|letter| letter.is_alphanumeric()).collect::<String>().to_lowercase()
        };
        let names: Vec<String> = record.cells().take(100).map(bare).collect();
        let column = |name: &str| names.iter().position(|it| it == name);
        let is_new = |name: &str| {
            !recurs(at, name) && !sample[..at].iter().any(|it| it.cells().any(|cell| cell == name))
        };
        if let Some((a, b)) = END_NAMES.iter().find_map(|(a, b)| column(a).zip(column(b)))
            && is_new(record.cell(a))
            && is_new(record.cell(b))
        {
            return (at + 1, (a, b));
        }
    }
    let [first, second, ..] = sample else { return (0, (0, 1)) };
    // pandas leaves its index column without a name.
    if first.cell(0).is_empty() && first.filled() > 2 && !second.cell(0).is_empty() {
        return (1, (1, 2));
    }

    // Words above nothing but integers could only be a component of their own.
    let is_integer = |cell: &str| node_name(cell).parse::<i128>().is_ok();
    let is_words = |record: &&Cells| {
        record.cell(0).ends_with(':') || (!is_integer(record.cell(0)) && !is_integer(record.cell(1)))
    };
    let words = sample.iter().take_while(is_words).count();
    let integers = sample[words..]
        .iter()
        .all(|record| is_integer(record.cell(0)) && (record.filled() < 2 || is_integer(record.cell(1))));
    if words < sample.len() && words <= 10 && integers {
        return (words, (0, 1));
    }
    // So could two names that never recur, above a weight or with one stem, as in `user_1,user_2`.
    let (a, b) = (first.cell(0), first.cell(1));
    let titled_weight = first.filled() > 2 && !is_number(first.cell(2)) && is_number(second.cell(2));
    let stems = a
        .strip_suffix('1')
        .zip(b.strip_suffix('2'))
        .is_some_and(|(a, b)| a == b && a.len() > 2 && !second.cell(0).starts_with(a));
    let is_header = (titled_weight || stems || (a, b) == ("u", "v")) && !recurs(0, a) && !recurs(0, b);
    (usize::from(is_header), (0, 1))
}

/// Other forms of a graph would pass for an edge list with more columns.
pub(super) fn refuse_other_forms(sample: &[Cells], delimiter: Delimiter, origin: &Origin) -> Result<()> {
    let Some(first) = sample.first() else { return Ok(()) };
    let advice = "give one edge a line";
    let width = first.filled();
    if is_matrix(sample, 0) || is_matrix(sample, 1) {
        return Err(origin.fault(format!("this is an adjacency matrix; {advice}, or a Matrix Market file")));
    }
    if let Some(row) = sample.iter().find(|row| matches!(row.cell(1), "--" | "->")) {
        return Err(
            origin.fault_at(row.line, format!("this is Graphviz's form of an edge; {advice}, as two names"))
        );
    }
    // A weight may be left out, but one that has no fraction could as well be a neighbour.
    let has_more_nodes = |row: &Cells| {
        row.cells().take(row.filled()).skip(2).any(|cell| !(is_number(cell) && cell.contains(['.', ','])))
    };
    let cells = |row: &Cells| if delimiter == Delimiter::Space { row.filled() } else { row.len() };
    if let Some(row) = sample
        .iter()
        .find(|row| row.filled() > 1 && width > 1 && row.filled() != width && cells(row) != cells(first))
        && (has_more_nodes(row) || has_more_nodes(first))
    {
        let message = format!(
            "this line has {} fields and line {} has {width}, as in an adjacency list; {advice}, and quote names with spaces",
            row.filled(),
            first.line
        );
        return Err(origin.fault_at(row.line, message));
    }
    Ok(())
}

/// Whether the rows, past `labels` columns of names, are square with only 0 and 1 or a zero diagonal.
fn is_matrix(sample: &[Cells], labels: usize) -> bool {
    let size = sample[0].filled().saturating_sub(labels);
    // The sample holds only the top of a large matrix.
    let is_square = size > 2 && (sample.len() == size || (size > 100 && sample.len() < size));
    let is_binary =
        |row: &Cells| row.cells().skip(labels).take(size).all(|cell| matches!(&*node_name(cell), "0" | "1"));
    is_square
        && sample.iter().all(|row| row.filled() == size + labels)
        && (sample.iter().all(is_binary)
            || (labels..).zip(sample).all(|(at, row)| row.cell(at).parse() == Ok(0.0)))
}
