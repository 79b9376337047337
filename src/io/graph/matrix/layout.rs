//! Finds a matrix in a text: below any title, and perhaps with names above its columns and before its rows.

use std::collections::HashSet;

use super::signs::{Block, Verdict, entry};
use crate::Result;
use crate::io::graph::fields::Sample;
use crate::io::number::{either_mark, is_number};
use crate::io::record::Cells;
use crate::io::source::Origin;

const MAX_TITLE_ROWS: usize = 10;
/// A damaged matrix with fewer rows or columns cannot be told from an edge list.
const SMALLEST_DAMAGED: usize = 4;
/// A column of a damaged matrix may have a name, a total and one cell that is wrong.
const BAD_CELLS: usize = 3;
/// The entries that are looked at to judge a matrix.
const MAX_ENTRIES: usize = 1 << 20;

pub(in crate::io::graph) struct Layout {
    /// Where the numbers start among the sample's rows.
    pub(super) first_row: usize,
    /// The number of columns of numbers.
    pub(super) size: usize,
    /// The header's names for those columns, if there is one.
    pub(super) names: Vec<String>,
    /// Whether each row starts with its name.
    pub(super) has_labels: bool,
}

impl Layout {
    /// A spreadsheet with names on both sides often leaves out the zeros.
    pub(super) fn has_blank_zeros(&self) -> bool {
        self.has_labels && !self.names.is_empty()
    }

    /// None if the rows cannot be read in this way.
    fn try_on(sample: &Sample, top: usize, has_header: bool, has_labels: bool) -> Option<(Self, Block)> {
        let (first_row, first_column) = (top + usize::from(has_header), usize::from(has_labels));
        let rows = sample.rows.get(first_row..).filter(|rows| !rows.is_empty())?;
        let header = has_header.then(|| &sample.rows[top]);
        let width = rows.iter().chain(header).map(Cells::filled).max()?;
        let size = width.checked_sub(first_column).filter(|&size| size > 0)?;
        let mut names = Vec::new();
        if let Some(header) = header {
            // R writes nothing above the rows' names.
            let corner = header.filled().checked_sub(size).filter(|&corner| corner <= first_column)?;
            names.extend(header.cells().skip(corner).take(size).map(String::from));
        }
        if (has_header && !are_names(names.iter().map(String::as_str)))
            || (has_labels && !are_names(rows.iter().map(|row| row.cell(0))))
        {
            return None;
        }
        let layout = Self { first_row, size, names, has_labels };
        let numbers = |(at, row): (usize, &Cells)| -> Option<Vec<f64>> {
            // An empty first cell is the corner of a header.
            let is_corner = !has_header && at == 0 && row.cell(0).is_empty();
            let may_be_blank = |column| (column == at && !is_corner) || layout.has_blank_zeros();
            (0..size).map(|column| entry(row.cell(first_column + column), may_be_blank(column))).collect()
        };
        // Blank cells would let a few long lines ask for a block far larger than the file.
        let block =
            rows.iter().take(MAX_ENTRIES / size + 1).enumerate().map(numbers).collect::<Option<_>>()?;
        Some((layout, Block(block)))
    }
}

/// Whether the cells all differ, and ascend if they are numbers.
fn are_names<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    let mut seen = HashSet::new();
    let is_whole = |cell: &str| either_mark(cell).is_some_and(|value| value.fract() == 0.0);
    cells.clone().all(|cell| !cell.is_empty() && seen.insert(cell))
        && (!cells.clone().all(is_number)
            || (cells.clone().all(is_whole) && cells.map(either_mark).is_sorted()))
}

/// None if the sample is no matrix. If the user has said that it is one, any square will do.
pub(in crate::io::graph) fn find_layout(
    sample: &Sample,
    is_stated: bool,
    origin: &Origin,
) -> Result<Option<Layout>> {
    let width = sample.rows.last().map_or(0, Cells::len);
    let is_title = |row: &&Cells| row.filled() < 2 || row.len() + 1 < width;
    let top = sample.rows.iter().take(MAX_TITLE_ROWS).take_while(is_title).count();
    let (mut is_unclear, mut oblong) = (false, None);
    let mut ways = [(false, false), (true, true), (true, false), (false, true)];
    if !sample.is_whole {
        // The number of rows cannot tell them apart, but so many numbers that ascend can only be names.
        ways.rotate_left(1);
    }
    for (has_header, has_labels) in ways {
        let Some((layout, block)) = Layout::try_on(sample, top, has_header, has_labels) else { continue };
        let rows = &sample.rows[layout.first_row..];
        if rows.len() > layout.size || (rows.len() < layout.size && sample.is_whole) {
            if oblong.is_none() && (is_stated || block.is_oblong_matrix(!has_labels)) {
                oblong = Some(layout);
            }
            continue;
        }
        let names_agree = layout.has_blank_zeros()
            && layout.size > 1
            && (!is_number(sample.rows[top].cell(0)) || sample.rows[top].filled() == layout.size)
            && rows.iter().zip(&layout.names).all(|(row, name)| row.cell(0) == name);
        match block.judge_square(!has_labels) {
            _ if is_stated || names_agree => return Ok(Some(layout)),
            Verdict::Matrix => return Ok(Some(layout)),
            Verdict::Unclear => is_unclear = true,
            Verdict::Edges => {}
        }
    }
    if is_unclear {
        return Err(origin.fault(
            "this may be a square matrix or a list of edges; give `graph_format=matrix` or `graph_format=edges`",
        ));
    }
    // Reading an oblong matrix, or one with a bad cell, fails with the place and the cause.
    let rows = &sample.rows[top..];
    if oblong.is_some() || rows.is_empty() {
        return Ok(oblong);
    }
    if is_stated
        || (is_mostly_bits(rows)
            && rows.iter().all(|row| row.len() == rows.len())
            && is_number(rows[0].cell(0)))
    {
        return Ok(Some(Layout {
            first_row: top,
            size: rows[0].filled(),
            names: Vec::new(),
            has_labels: false,
        }));
    }
    if is_mostly_bits(rows) || is_named_on_both_sides(rows) {
        return Err(origin.fault(
            "this looks like a matrix, but it is not square or has cells that are no numbers; if it lists edges, give \
             `graph_format=edges`",
        ));
    }
    Ok(None)
}

/// Whether a wide table is mostly 0 and 1, and so is its second column, which would be an edge list's nodes.
fn is_mostly_bits(rows: &[Cells]) -> bool {
    let bits = |cells: &mut dyn Iterator<Item = &str>| {
        cells.filter(|cell| matches!(either_mark(cell), Some(0.0 | 1.0))).count()
    };
    let cells: usize = rows.iter().map(Cells::filled).sum();
    let in_second = bits(&mut rows.iter().map(|row| row.cell(1)));
    rows.len() >= SMALLEST_DAMAGED
        && rows.iter().all(|row| row.len() >= SMALLEST_DAMAGED)
        && 2 * bits(&mut rows.iter().flat_map(|row| row.cells().skip(1))) > cells - rows.len()
        && in_second + BAD_CELLS >= rows.len()
        && 2 * in_second > rows.len()
        && !is_edge_list_with_flags(rows)
}

/// Whether the first two columns are all numbers and not all 0 and 1, as in numbered edges with attributes of 0 and 1.
fn is_edge_list_with_flags(rows: &[Cells]) -> bool {
    let ends = || rows[1..].iter().flat_map(|row| [row.cell(0), row.cell(1)]).map(either_mark);
    !rows[0].cell(0).is_empty() && ends().all(|end| end.is_some()) && ends().flatten().any(|end| end > 1.0)
}

/// Whether most words of the first row come again, each in a row of numbers.
fn is_named_on_both_sides(rows: &[Cells]) -> bool {
    let names: HashSet<&str> = rows[0].cells().filter(|cell| !cell.is_empty() && !is_number(cell)).collect();
    let is_labelled = |row: &&Cells| row.cells().filter(|cell| names.contains(cell)).count() == 1;
    names.len() + 1 >= SMALLEST_DAMAGED
        && 2 * rows[1..].iter().filter(is_labelled).count() > names.len().max(rows.len())
        && rows[1..].iter().all(|row| 2 * row.cells().filter(|cell| is_number(cell)).count() >= row.filled())
}
