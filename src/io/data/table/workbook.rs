//! One sheet of an .xlsx workbook, streamed cell by cell.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::pattern::is_value;
use super::{DataReader, Head, Outcome, Revision, Rows};
use crate::io::Decimal;
use crate::io::choice::pick;
use crate::io::record::Cells;
use crate::io::text::{list, quote};
use crate::{Error, Result};

/// The format's own limit.
const MAX_COLUMNS: u32 = 16_384;

pub(in crate::io::data) fn read_workbook(
    book: &[u8],
    options: &DataReader,
    revision: Option<&Revision>,
    rows: &mut Rows,
) -> Result<Outcome> {
    let origin = rows.origin;
    let mut book = Xlsx::new(Cursor::new(book)).map_err(|error| origin.damaged(&error))?;
    let names = book.sheet_names();
    let choosing = options.sheet.is_none() && names.len() > 1;
    let candidates: Vec<usize> = match &options.sheet {
        Some(wanted) => {
            vec![
                pick(names.len(), &names, wanted, "sheet", &mut rows.notes)
                    .map_err(|cause| origin.fault(format!("`sheet`: {cause}")))?,
            ]
        }
        None => {
            let sheets = book.sheets_metadata().iter().enumerate();
            let shown = sheets
                .filter(|(_, it)| it.typ == SheetType::WorkSheet && it.visible == SheetVisible::Visible);
            shown.map(|(at, _)| at).collect()
        }
    };

    for name in candidates.into_iter().filter_map(|at| names.get(at)) {
        let mut cells = book.worksheet_cells_reader(name).map_err(|error| origin.damaged(&error))?;
        // A row ends where a cell of the next one turns up, which then waits here.
        let (mut waiting, mut ended, mut previous) = (None, false, None);
        let mut next = |record: &mut Cells| {
            record.clear();
            while !ended {
                if waiting.is_none() {
                    waiting = cells.next_cell().map_err(|error| origin.damaged(&error))?;
                    ended = waiting.is_none();
                }
                let Some(cell) = &waiting else { break };
                let (row, column) = cell.get_position();
                let line = u64::from(row) + 1;
                if record.len() > 0 && line != record.line {
                    break;
                }
                if column >= MAX_COLUMNS || previous.replace((row, column)) >= Some((row, column)) {
                    return Err(origin.damaged(&"the cells are out of order"));
                }
                let text = spell(cell.get_value(), options.decimal);
                if !text.trim().is_empty() && line > options.skip_lines.unwrap_or(0) {
                    record.line = line;
                    (record.len()..column as usize).for_each(|_| record.push(""));
                    record.push(&text);
                }
                waiting = None;
            }
            Ok(record.len() > 0)
        };
        let mut records = super::sample(&mut next)?;
        // A cover sheet has no numbers, or one at most, such as a year.
        let values = records.iter().flat_map(Cells::cells).filter(|cell| is_value(cell)).take(2).count();
        if values < 2 && choosing {
            continue;
        }
        let width = records.iter().map(Cells::len).max().unwrap_or(0);
        for record in &mut records {
            (record.len()..width).for_each(|_| record.push(""));
        }
        let choice = format!("read the sheet {}, one of {}; `sheet` picks another", quote(name), names.len());
        rows.notes.extend(choosing.then(|| choice.clone()));
        let head = Head { records, commented: Vec::new(), delimiter: None };
        return super::read(head, &mut next, options, revision, rows).map_err(|mut error| {
            if choosing && let Error::Content { message, .. } = &mut error {
                *message += &format!(" ({choice})");
            }
            error
        });
    }
    Err(origin
        .fault(format!("no visible sheet holds a table of numbers; `sheet` picks one of {}", list(&names))))
}

/// A cell as the text that reads back as exactly its value.
fn spell(cell: &DataRef, decimal: Option<Decimal>) -> String {
    match cell {
        DataRef::Empty => String::new(),
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) if decimal == Some(Decimal::Comma) => value.to_string().replace('.', ","),
        DataRef::Float(value) => value.to_string(),
        DataRef::Bool(value) => value.to_string().to_uppercase(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        // A spreadsheet turns a mistyped 1.5 into the first of May, so a date is never a number.
        DataRef::DateTime(date) => format!("date {}", date.as_f64()),
        DataRef::Error(error) => error.to_string(),
    }
}
