//! Square matrices, as text or .npy. Adjacency, mixing and Laplacian matrices all have an edge wherever an entry off
//! the diagonal is not zero.

mod layout;
mod signs;

use std::collections::BTreeSet;
use std::io::{BufReader, Read};

use npyz::Order;

pub(super) use self::layout::{Layout, find_layout};
use self::signs::entry;
use super::edges::Edges;
use super::fields::Sample;
use crate::Result;
use crate::io::array::{Scalar, read_end, read_header};
use crate::io::number::{counts_up, is_number, node_name};
use crate::io::record::MAX_COLUMNS;
use crate::io::source::{Bytes, Lines, Origin};
use crate::io::text::{bare, count, quote};

/// An entry below this share of the largest in its row is what rounding left of a zero.
const ROUNDING: f64 = 1e-14;

pub(super) fn read_text(
    lines: &mut Lines,
    sample: &Sample,
    layout: &Layout,
    edges: &mut Edges,
    notes: &mut Vec<String>,
) -> Result<()> {
    let origin = lines.origin().clone();
    let (size, first_column) = (layout.size, usize::from(layout.has_labels));
    let (mut matrix, mut labels, mut values) = (Entries::new(size, false), Vec::new(), Vec::new());
    sample.for_each_row(lines, layout.first_row, |record, _| {
        let fault = |message: String| origin.fault_at(record.line, message);
        let width = record.filled().saturating_sub(first_column);
        if width > size || (width < size && !layout.has_blank_zeros()) {
            return Err(fault(format!(
                "this row has {}, but the matrix has {size} columns",
                count(width, "number")
            )));
        }
        if matrix.lines == size {
            return Err(fault(format!(
                "the matrix has more rows than its {size} columns; a graph's is square"
            )));
        }
        values.clear();
        for column in 0..size {
            let cell = record.cell(first_column + column);
            let value = entry(cell, column == matrix.lines || layout.has_blank_zeros());
            values.push(value.ok_or_else(|| fault(format!("{} is not a finite number", quote(cell))))?);
        }
        labels.extend(layout.has_labels.then(|| record.cell(0).to_owned()));
        matrix.add(&values, edges)
    })?;
    if matrix.lines < size {
        return Err(not_square(matrix.lines as u64, size as u64, &origin));
    }
    let names = node_names(labels, layout.names.clone(), &origin)?;
    matrix.finish(&names, edges, notes)
}

pub(super) fn read_npy(
    bytes: Bytes,
    origin: &Origin,
    edges: &mut Edges,
    notes: &mut Vec<String>,
) -> Result<()> {
    let mut bytes = BufReader::with_capacity(1 << 16, bytes);
    let header = read_header(&mut bytes, origin)?;
    let size = match *header.shape() {
        [rows, columns] if rows != columns => return Err(not_square(rows, columns, origin)),
        [size, _] if size > MAX_COLUMNS as u64 => {
            let message =
                format!("the matrix has {size} columns; the limit is {MAX_COLUMNS}, so use an edge list");
            return Err(origin.too_large(None, message));
        }
        [size, _] => size as usize,
        _ => {
            return Err(
                origin.fault(format!("the array is {}-dimensional, not a matrix", header.shape().len()))
            );
        }
    };
    let scalar = Scalar::of(&header.dtype(), origin)?;
    let (mut matrix, mut line) =
        (Entries::new(size, header.order() == Order::Fortran), vec![0; size * scalar.size]);
    for at in 0..size {
        bytes.read_exact(&mut line).map_err(|error| origin.failed(error))?;
        let mut values: Vec<f64> = line.chunks_exact(scalar.size).map(|cell| scalar.value(cell)).collect();
        values[at] = 0.0;
        if let Some(across) = values.iter().position(|value| !value.is_finite()) {
            let (row, column) = matrix.place(across);
            return Err(origin.fault(format!(
                "row {}, column {} is {}",
                row + 1,
                column + 1,
                values[across]
            )));
        }
        matrix.add(&values, edges)?;
    }
    notes.extend(read_end(&mut bytes, origin)?);
    matrix.finish(&[], edges, notes)
}

fn not_square(rows: u64, columns: u64, origin: &Origin) -> crate::Error {
    origin.fault(format!("the matrix is {rows} by {columns}, but a graph's is square"))
}

/// The names that the rows and the columns give to the nodes. Either list may be empty.
fn node_names(rows: Vec<String>, columns: Vec<String>, origin: &Origin) -> Result<Vec<String>> {
    // R puts `X` before a column's name that is a number, and a point for a blank.
    let key =
        |name: &str| bare(&node_name(name.strip_prefix('X').filter(|it| is_number(it)).unwrap_or(name)));
    let are_numbered = |names: &[String]| counts_up(names.iter().map(String::as_str));
    let mut pairs = rows.iter().zip(&columns).enumerate();
    let Some((at, (row, column))) = pairs.find(|(_, (row, column))| key(row) != key(column)) else {
        return Ok(if rows.is_empty() { columns } else { rows });
    };
    let as_set = |names: &[String]| names.iter().map(|name| key(name)).collect::<BTreeSet<_>>();
    match (are_numbered(&rows), are_numbered(&columns)) {
        // The same names in another order.
        _ if as_set(&rows) == as_set(&columns) => {}
        (_, true) => return Ok(rows),
        (true, _) => return Ok(columns),
        _ => {}
    }
    Err(origin.fault(format!(
        "row {n} of the matrix is {} and column {n} is {}; both must list the same nodes in the same order",
        quote(row),
        quote(column),
        n = at + 1
    )))
}

/// Turns a matrix into edges, one row or one column after another. Nodes are numbered from 0.
struct Entries {
    size: usize,
    is_by_column: bool,
    /// The rows, or columns, so far.
    lines: usize,
    is_weighted: bool,
    negligible: usize,
}

impl Entries {
    fn new(size: usize, is_by_column: bool) -> Self {
        Self { size, is_by_column, lines: 0, is_weighted: false, negligible: 0 }
    }

    /// The row and the column of an entry of the next line.
    fn place(&self, across: usize) -> (u32, u32) {
        let (line, across) = (self.lines as u32, across as u32);
        if self.is_by_column { (across, line) } else { (line, across) }
    }

    fn add(&mut self, values: &[f64], edges: &mut Edges) -> Result<()> {
        let off_diagonal =
            || values.iter().enumerate().filter(|&(at, &value)| at != self.lines && value != 0.0);
        let largest = off_diagonal().fold(0.0, |largest: f64, (_, value)| largest.max(value.abs()));
        for (across, value) in off_diagonal() {
            if value.abs() < ROUNDING * largest {
                self.negligible += 1;
            } else {
                self.is_weighted |= value.abs() != 1.0;
                edges.push(self.place(across))?;
            }
        }
        self.lines += 1;
        Ok(())
    }

    fn finish(self, names: &[String], edges: &mut Edges, notes: &mut Vec<String>) -> Result<()> {
        let size = self.size;
        let meaning = if edges.is_directed() { "an arc from a to b" } else { "an edge" };
        notes.push(format!(
            "read a {size} by {size} matrix: an entry (a, b) off the diagonal is {meaning} unless it is zero"
        ));
        if self.is_weighted {
            notes.push("the matrix's weights are dropped: every edge counts the same".into());
        }
        if self.negligible > 0 {
            notes.push(format!(
                "took {} below {ROUNDING:e} of the largest in their row for zero",
                count(self.negligible, "value")
            ));
        }
        (0..size)
            .try_for_each(|node| edges.declare(&node.to_string(), names.get(node).map(String::as_str), None))
    }
}
