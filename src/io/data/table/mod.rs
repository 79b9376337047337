//! Tables, from text or from a sheet: the rows below the header become numbers.

mod delimited;
mod header;
mod labels;
mod marks;
mod pattern;
mod workbook;

pub(super) use delimited::read_text;
pub(super) use workbook::read_workbook;

use self::header::{Head, Shape};
use self::labels::Labels;
use self::marks::Marks;
use self::pattern::is_value;
use super::DataReader;
use super::columns::Columns;
use super::rows::Rows;
use crate::Result;
use crate::io::number::{self, is_missing, is_number};
use crate::io::record::Cells;
use crate::io::text::{count, quote};

/// Overwrites the record with the next row that is not empty, or returns false at the end.
type Next<'a> = &'a mut dyn FnMut(&mut Cells) -> Result<bool>;

/// Takes rows from `next` until there are enough to tell the table's shape.
fn sample(next: Next) -> Result<Vec<Cells>> {
    let (mut records, mut size, mut record) = (Vec::new(), 0, Cells::default());
    while (records.len() < 4 || (records.len() < 1000 && size < 1 << 20)) && next(&mut record)? {
        size += record.cells().map(|cell| cell.len() + 4).sum::<usize>();
        records.push(record.clone());
    }
    Ok(records)
}

fn read(head: Head, next: Next, options: &DataReader, rows: &mut Rows) -> Result<()> {
    if head.records.is_empty() {
        return Ok(());
    }
    let shape = Shape::find(&head, options.header, rows.origin, &mut rows.notes)?;
    let mut body = Body::new(shape, &head, options, rows)?;
    for record in &head.records[body.shape.first_row..] {
        if rows.wants_more() {
            body.add(record, rows)?;
        }
    }
    let mut record = Cells::default();
    while rows.wants_more() && next(&mut record)? {
        body.add(&record, rows)?;
    }
    rows.notes.extend(body.marks.note());
    rows.labels = body.labels.map(|labels| labels.sort(&mut rows.targets));
    Ok(())
}

struct Body {
    shape: Shape,
    columns: Columns,
    marks: Marks,
    /// If the target is text.
    labels: Option<Labels>,
    /// Whether a short row lacks cells. A sheet does not store the empty ones.
    delimited: bool,
    values: Vec<f64>,
}

impl Body {
    fn new(mut shape: Shape, head: &Head, options: &DataReader, rows: &mut Rows) -> Result<Self> {
        let sample = &head.records[shape.first_row..];
        let unused = [&shape.blank[..], &shape.index[..]].concat();
        let columns = Columns::choose(std::mem::take(&mut shape.names), &unused, options, rows)?;
        for &column in shape.index.iter().filter(|&&at| at != columns.target && Some(at) != columns.owner) {
            rows.notes.push(format!(
                "column {} has no name, so it is taken as the row index and left out",
                column + 1
            ));
        }

        // A column is text if most of what it holds is; the rest are then the faults.
        let is_text = |column: usize, is_value: &dyn Fn(&str) -> bool| {
            let cells = sample.iter().map(|record| record.cell(column)).filter(|cell| !is_missing(cell));
            2 * cells.clone().filter(|cell| is_value(cell)).count() < cells.count()
        };

        let no_value =
            |column| sample.len() > 1 && !sample.iter().any(|record| is_value(record.cell(column)));
        if let Some(&column) = columns.features.iter().find(|&&at| no_value(at) && is_text(at, &is_value)) {
            let record = sample.iter().find(|record| !is_missing(record.cell(column))).unwrap_or(&sample[0]);
            let (what, cell, n) = (columns.describe(column), quote(record.cell(column)), column + 1);
            let message = format!(
                "{what} holds text such as {cell}, not numbers; --ignore {n} leaves it out, --target {n} makes it the labels"
            );
            return Err(rows.origin.fault_at(record.line, message));
        }
        let labels = is_text(columns.target, &is_number).then(Labels::default);

        let mut numeric = columns.features.clone();
        numeric.extend(labels.is_none().then_some(columns.target));
        let cells = sample.iter().flat_map(|record| numeric.iter().map(|&column| record.cell(column)));
        let marks = Marks::new(options.decimal, head.delimiter, cells);
        Ok(Self { shape, columns, marks, labels, delimited: head.delimiter.is_some(), values: Vec::new() })
    }

    fn add(&mut self, record: &Cells, rows: &mut Rows) -> Result<()> {
        let (origin, line, width) = (rows.origin, record.line, self.shape.width);
        let ragged = |cells| {
            format!("the row has {}, but the table has {}", count(cells, "cell"), count(width, "column"))
        };
        if record.filled() > width {
            return Err(origin.fault_at(line, ragged(record.filled())));
        }
        if self.delimited && record.len() < width {
            return rows.incomplete(Some(line), || ragged(record.len()));
        }
        if let Some(column) = self.shape.blank.iter().find(|&&column| !record.cell(column).is_empty()) {
            let message =
                format!("column {} has a value here, but no name and no value at the top", column + 1);
            return Err(origin.fault_at(line, message));
        }

        let columns = &self.columns;
        let lacking = |column: usize| match record.cell(column) {
            "" => format!("{} is empty", columns.describe(column)),
            cell => {
                format!("{} holds {}, which is not a finite number", columns.describe(column), quote(cell))
            }
        };
        self.values.clear();
        let trusted = self.marks.trusts(record);
        for &column in columns.features.iter().chain(self.labels.is_none().then_some(&columns.target)) {
            if trusted && let Some(value) = record.plain(column) {
                self.values.push(value);
                continue;
            }
            match self.marks.read(record.cell(column)) {
                Ok(Some(value)) => self.values.push(value),
                Ok(None) => return rows.incomplete(Some(line), || lacking(column)),
                Err(cause) => {
                    return Err(origin.fault_at(line, format!("{}: {cause}", columns.describe(column))));
                }
            }
        }
        let owner = columns.owner.map(|column| number::node_name(record.cell(column)).into_owned());
        if let Some(column) = columns.owner.filter(|&column| record.cell(column).is_empty()) {
            return rows.incomplete(Some(line), || lacking(column));
        }
        let label = record.cell(columns.target);
        let target = match &mut self.labels {
            None => self.values[columns.features.len()],
            Some(_) if is_missing(label) => {
                return rows
                    .incomplete(Some(line), || format!("{} has no label", columns.describe(columns.target)));
            }
            Some(labels) => labels.number(label).map_err(|cause| {
                origin.fault_at(line, format!("the target, {}, {cause}", columns.describe(columns.target)))
            })?,
        };
        rows.push(target, owner, self.values[..columns.features.len()].iter().copied())
    }
}
