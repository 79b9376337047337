//! Finds a matrix in a text: below any title, and perhaps with names above its columns and before its rows.

use std::collections::HashSet;

use super::signs::{Block, Verdict, entry};
use crate::Result;
use crate::io::graph::fields::Sample;
use crate::io::number::{either_mark, is_number};
use crate::io::record::Cells;
use crate::io::source::Origin;

const MAX_TITLE_ROWS: usize = 10;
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
            "this may be a square matrix or a list of edges; give --graph-format matrix or --graph-format edges",
        ));
    }
    // Reading an oblong matrix, or one with a bad cell, fails with the place and the cause.
    let plain =
        || Layout { first_row: top, size: sample.rows[top].filled(), names: Vec::new(), has_labels: false };
    Ok(oblong
        .or_else(|| (top < sample.rows.len() && (is_stated || is_damaged(&sample.rows[top..]))).then(plain)))
}

/// Whether the rows are a square of mostly 0 and 1 with other cells that are no numbers. As an edge list it would have
/// two nodes.
fn is_damaged(rows: &[Cells]) -> bool {
    let is_bit = |cell: &str| matches!(either_mark(cell), Some(0.0 | 1.0));
    rows.len() > 3
        && rows.iter().all(|row| row.len() == rows.len())
        && rows.iter().all(|row| 2 * row.cells().filter(|cell| is_bit(cell)).count() > row.len())
        && rows.iter().any(|row| !row.is_numbers())
}
