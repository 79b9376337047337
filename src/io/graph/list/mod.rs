//! Edge lists: two nodes a line, perhaps under a header and with more columns.

mod ends;
mod header;
mod line_numbers;
mod relation;

use self::ends::Ends;
use super::edges::Edges;
use super::fields::Sample;
use super::options::GraphReader;
use crate::Result;
use crate::io::source::Lines;
use crate::io::text::{count, quote};

pub(super) fn read(
    lines: &mut Lines,
    sample: &Sample,
    options: &GraphReader,
    edges: &mut Edges,
    notes: &mut Vec<String>,
) -> Result<()> {
    let origin = lines.origin().clone();
    let head = lines.head()?;
    if head.first().is_some_and(|line| line.text.starts_with("% bip ")) {
        return Err(
            origin.fault("this KONECT graph is bipartite: its two columns number different sets of nodes")
        );
    }
    let (skipped, ends) = ends::find(sample, head, options, &origin, notes)?;
    if let Some(last) = sample.rows[..skipped].last() {
        let text = last.cells().take(3).collect::<Vec<_>>().join(" ");
        notes.push(format!(
            "skipped {} above the edges (line {}: {})",
            count(skipped, "line"),
            last.line,
            quote(&text)
        ));
    }
    let Ends::Columns(source, target) = ends else {
        notes
            .push("each line is read as a node, a relation that is ignored, and its neighbours (SIF)".into());
        return sample.for_each_row(lines, skipped, |record, _| relation::add(record, &origin, edges));
    };

    let (first, second) =
        if options.directed || source < target { (source, target) } else { (target, source) };
    let mut widest = 0;
    sample.for_each_row(lines, skipped, |record, line| {
        widest = widest.max(record.filled());
        match (record.cell(first), record.cell(second)) {
            ("", _) | (_, "") => Err(origin
                .fault_at(line.number, format!("an edge needs two nodes, not {}", quote(line.text.trim())))),
            (a, b) => edges.push_named(a, b),
        }
    })?;
    match (first, second, widest) {
        (_, _, ..=2) => {}
        (0, 1, 3) => notes.push("the third column is ignored: every edge counts the same".into()),
        _ => notes.push(format!(
            "the edges are in columns {} and {}; the others are ignored",
            first + 1,
            second + 1
        )),
    }
    Ok(())
}
