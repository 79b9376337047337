//! Which columns of an edge list hold the nodes, and whether it is an edge list at all.

use super::header::{self, Header};
use super::line_numbers::{self, FirstColumn};
use super::relation::{self, Middle};
use crate::Result;
use crate::io::choice::pick;
use crate::io::graph::fields::Sample;
use crate::io::graph::options::{GraphFormat, GraphReader};
use crate::io::number::is_number;
use crate::io::record::{Cells, Delimiter};
use crate::io::source::{Line, Origin};

const ONE_EDGE_A_LINE: &str = "give one edge a line";

pub(super) enum Ends {
    /// The source's and the target's, counted from 0.
    Columns(usize, usize),
    /// The first column is the source, and each from the third on is a target.
    Sif,
}

/// The number of rows above the edges, and where the edges' ends are. `head` has the sample's lines as written.
pub(super) fn find(
    sample: &Sample,
    head: &[Line],
    options: &GraphReader,
    origin: &Origin,
    notes: &mut Vec<String>,
) -> Result<(usize, Ends)> {
    if options.format == Some(GraphFormat::Sif) {
        return Ok((0, Ends::Sif));
    }
    let has_row_names = header::has_row_names(&sample.rows, head);
    let mut header = header::find(&sample.rows);
    header.rows = header.rows.max(usize::from(has_row_names));
    if let Some(wanted) = &options.edge_columns {
        return given(wanted, &sample.rows, header.rows, notes)
            .map_err(|cause| origin.fault(format!("`edge_columns`: {cause}")));
    }
    let rows = &sample.rows[header.rows..];
    refuse_graphviz(rows, origin)?;
    let (skipped, ends) = match has_row_names {
        true => after_the_first_column(&header, header.rows, true),
        false => from_content(sample, &header, options, origin, notes)?,
    };
    if matches!(ends, Ends::Columns(..)) && options.format.is_none() {
        refuse_adjacency_list(&sample.rows[skipped..], sample.delimiter, origin)?;
    }
    Ok((skipped, ends))
}

fn from_content(
    sample: &Sample,
    header: &Header,
    options: &GraphReader,
    origin: &Origin,
    notes: &mut Vec<String>,
) -> Result<(usize, Ends)> {
    let (above, rows) = sample.rows.split_at(header.rows);
    let lacks_a_name = above.last().is_some_and(|names| header::lacks_a_name(names, rows));
    let (source, target) = header.ends.unwrap_or((0, 1));
    let as_they_stand = (header.rows, Ends::Columns(source, target));
    if header.ends.is_some() && !lacks_a_name {
        return Ok(as_they_stand);
    }
    match relation::judge(rows) {
        Middle::Relation { is_titled } => {
            let ends = if options.format.is_some() { Ends::Columns(0, 2) } else { Ends::Sif };
            return Ok((header.rows + usize::from(is_titled), ends));
        }
        Middle::Unclear => {
            return Err(origin.fault(
                "the second column may hold nodes or the kind of each edge; give `edge_columns=1,2` or \
                 `edge_columns=1,3`, or `graph_format=sif` if more neighbours follow",
            ));
        }
        Middle::Nodes => {}
    }
    // A header above nodes that are words may not have been recognised.
    let skipped = header.rows.max(usize::from(line_numbers::counts_up_below_a_header(&sample.rows)));
    let names = sample.rows[..skipped].last();
    match line_numbers::judge(names, &sample.rows[skipped..], sample.is_whole) {
        FirstColumn::Nodes => Ok(as_they_stand),
        FirstColumn::NodesInOrder => {
            notes.push("the first column counts up and is read as nodes; if it only numbers the lines, give `edge_columns=2,3`".into());
            Ok(as_they_stand)
        }
        FirstColumn::LineNumbers => Ok(after_the_first_column(header, skipped, lacks_a_name)),
        FirstColumn::Unclear => Err(origin.fault(
            "the first column counts the lines, so the nodes may be in the next two; give `edge_columns=2,3`, or \
             `edge_columns=1,2` if it holds nodes",
        )),
    }
}

fn after_the_first_column(header: &Header, skipped: usize, lacks_a_name: bool) -> (usize, Ends) {
    let (source, target) = header.ends.filter(|_| lacks_a_name).unwrap_or((0, 1));
    (skipped, Ends::Columns(source + 1, target + 1))
}

/// Finds the columns that the user gave, below the `recognised` rows of a header. An error is the cause.
fn given(
    wanted: &[String; 2],
    rows: &[Cells],
    recognised: usize,
    notes: &mut Vec<String>,
) -> std::result::Result<(usize, Ends), String> {
    let words: Vec<&str> = wanted.iter().map(|name| name.trim()).filter(|name| !is_number(name)).collect();
    let named = header::row_with(rows, &words).map(|at| at + 1);
    let skipped = named.unwrap_or(recognised);
    let mut names = Vec::new();
    // The first row's cells make a useful message for a name that is not found.
    if let Some(header) = rows[..skipped].last().or(rows.first()).filter(|_| !words.is_empty()) {
        names.extend(header::lacks_a_name(header, &rows[skipped..]).then(String::new));
        names.extend(header.cells().map(String::from));
    }
    let width = rows.iter().map(Cells::filled).max().unwrap_or(0).max(names.len());
    let source = pick(width, &names, &wanted[0], "column", notes)?;
    let target = pick(width, &names, &wanted[1], "column", notes)?;
    if source == target {
        return Err("an edge needs two different columns".into());
    }
    let skipped =
        named.unwrap_or_else(|| recognised.max(header::words_above_integers(rows, (source, target))));
    Ok((skipped, Ends::Columns(source, target)))
}

fn refuse_graphviz(sample: &[Cells], origin: &Origin) -> Result<()> {
    if let Some(row) = sample.iter().find(|row| matches!(row.cell(1), "--" | "->")) {
        return Err(origin.fault_at(
            row.line,
            format!("this is Graphviz's form of an edge; {ONE_EDGE_A_LINE}, as two names"),
        ));
    }
    Ok(())
}

/// It would pass for an edge list with more columns.
fn refuse_adjacency_list(sample: &[Cells], delimiter: Delimiter, origin: &Origin) -> Result<()> {
    let Some(first) = sample.first() else { return Ok(()) };
    let width = first.filled();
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
            "this line has {} fields and line {} has {width}, as in an adjacency list; {ONE_EDGE_A_LINE}, and quote names with spaces",
            row.filled(),
            first.line
        );
        return Err(origin.fault_at(row.line, message));
    }
    Ok(())
}
