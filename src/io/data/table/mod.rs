//! Tables, from text or from a sheet: the rows below the header become numbers.

mod body;
mod census;
mod delimited;
mod header;
mod kinds;
mod labels;
mod looks;
mod marks;
mod pattern;
mod refusal;
mod totals;
mod words_only;
mod workbook;

pub(super) use body::Outcome;
pub(super) use delimited::read_text;
pub(super) use kinds::Revision;
pub(super) use workbook::read_workbook;

use self::body::Body;
use self::header::{Head, Shape};
use super::DataReader;
use super::rows::Rows;
use crate::Result;
use crate::io::record::Cells;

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

fn read(
    head: Head,
    next: Next,
    options: &DataReader,
    revision: Option<&Revision>,
    rows: &mut Rows,
) -> Result<Outcome> {
    if head.records.is_empty() {
        return Ok(Outcome::Read);
    }
    let shape = Shape::find(&head, options.header, rows)?;
    let sample = &head.records[shape.first_row..];
    let mut body = Body::new(shape, &head, options, revision, rows)?;
    match add_all(&mut body, sample, next, rows) {
        Ok(last) => body.finish(&last, rows),
        // The faults that came before are the ones to name.
        Err(error) if body.has_stopped_keeping() => Err(body.refusal(rows.origin).unwrap_or(error)),
        Err(error) => Err(error),
    }
}

/// Returns the last row.
fn add_all(body: &mut Body, sample: &[Cells], next: Next, rows: &mut Rows) -> Result<Cells> {
    for record in sample {
        if body.wants_more(rows) {
            body.add(record, rows)?;
        }
    }
    let (mut last, mut record) = (sample.last().cloned().unwrap_or_default(), Cells::default());
    while body.wants_more(rows) && next(&mut record)? {
        body.add(&record, rows)?;
        std::mem::swap(&mut last, &mut record);
    }
    Ok(last)
}
