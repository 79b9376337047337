//! The header of a table without numbers. Names occur once, while a category's values repeat.

use std::collections::{BTreeMap, HashSet};

use super::pattern::Pattern;
use crate::io::data::schema::Schema;
use crate::io::record::Cells;

/// A title, a header and a row of units can outnumber the rows of a short table of numbers.
const MOST_ROWS_ABOVE_NUMBERS: usize = 4;

/// What the first full row is.
pub(super) enum FirstRow {
    Header,
    Data,
    Unclear,
}

/// The pattern of a table in which no column is mostly numbers. `numeric` is that of the rows that have any.
pub(super) fn pattern(records: &[Cells], numeric: Option<&Pattern>, is_expected: bool) -> Option<Pattern> {
    let mut by_width = BTreeMap::<usize, Vec<&Cells>>::new();
    records.iter().for_each(|record| by_width.entry(record.filled()).or_default().push(record));
    let (filled, rows) = by_width.into_iter().max_by_key(|(_, rows)| rows.len())?;
    let has_numbers = numeric.is_some_and(|pattern| {
        let wordy = rows.iter().filter(|row| pattern.is_wordy(row)).count();
        !pattern.numeric.is_empty() && (wordy <= MOST_ROWS_ABOVE_NUMBERS || 2 * wordy <= rows.len())
    });
    // Prose has rows of all widths, and nothing in them repeats.
    let repeats =
        |column: usize| rows.iter().map(|row| row.cell(column)).collect::<HashSet<_>>().len() < rows.len();
    let is_table = filled > 1 && 2 * rows.len() > records.len() && (is_expected || (0..filled).any(repeats));
    (is_table && !has_numbers).then(|| Pattern { cells: rows[0].len(), filled, numeric: Vec::new() })
}

/// A test file is too short to judge by itself, but has the names of the `training` data if it has any.
pub(super) fn judge(first: &Cells, rest: &[Cells], training: Option<&Schema>) -> FirstRow {
    if let Some(training) = training.filter(|it| it.names.iter().any(|name| !name.is_empty())) {
        let is_name =
            |cell: &&str| training.names.iter().any(|name| name.to_lowercase() == cell.to_lowercase());
        return if 2 * first.cells().filter(is_name).count() > first.filled() {
            FirstRow::Header
        } else {
            FirstRow::Data
        };
    }
    let recurs = |column: &usize| rest.iter().any(|row| row.cell(*column) == first.cell(*column));
    match (0..first.filled()).filter(recurs).count() {
        0 if training.is_none() => FirstRow::Header,
        recurring if training.is_some() || 2 * recurring >= first.filled() => FirstRow::Data,
        _ => FirstRow::Unclear,
    }
}
