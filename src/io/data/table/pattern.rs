//! What a table's rows of data look like, by which the rows above them are judged.

use std::collections::BTreeMap;

use crate::io::number::{boolean, is_missing, is_number};
use crate::io::record::Cells;

/// What the rows of data have in common.
pub(super) struct Pattern {
    /// Their usual number of cells, and that without the empty ones at the end.
    pub cells: usize,
    pub filled: usize,
    pub numeric: Vec<usize>,
}

pub(super) fn is_value(cell: &str) -> bool {
    is_number(cell) || boolean(cell).is_some()
}

pub(super) fn is_word(cell: &str) -> bool {
    !is_missing(cell) && !is_value(cell)
}

impl Pattern {
    /// None if there is no number at all.
    pub fn of(records: &[Cells]) -> Option<Self> {
        let mut by_length = BTreeMap::<usize, Vec<&Cells>>::new();
        for record in records.iter().filter(|record| record.cells().any(is_value)) {
            by_length.entry(record.len()).or_default().push(record);
        }
        // Of equally common lengths take that of the first row without words, which is no title.
        let rank = |rows: &Vec<&Cells>| {
            let first = rows.iter().find(|row| !row.cells().any(is_word));
            (rows.len(), first.map(|row| std::cmp::Reverse(row.line)))
        };
        let (cells, rows) = by_length.into_iter().max_by_key(|(_, rows)| rank(rows))?;
        let is_numeric = |&column: &usize| {
            let values = rows.iter().filter(|row| is_value(row.cell(column))).count();
            values > 0 && values >= rows.iter().filter(|row| is_word(row.cell(column))).count()
        };
        let filled = rows.iter().map(|row| row.filled()).max()?;
        Some(Self { cells, filled, numeric: (0..filled).filter(is_numeric).collect() })
    }

    /// How many of the numeric columns hold such a cell.
    pub fn count(&self, record: &Cells, such: fn(&str) -> bool) -> usize {
        self.numeric.iter().filter(|&&column| such(record.cell(column))).count()
    }

    pub fn spans(&self, record: &Cells) -> bool {
        record.len() >= self.filled && record.filled() <= self.cells
    }

    pub fn is_complete(&self, record: &Cells) -> bool {
        self.spans(record) && self.count(record, is_value) == self.numeric.len()
    }

    pub fn is_wordy(&self, record: &Cells) -> bool {
        self.count(record, is_value) == 0 && self.count(record, is_word) > 0
    }

    pub fn is_header(&self, record: &Cells) -> bool {
        self.spans(record)
            && record.filled() > 1
            && 2 * self.count(record, |cell| !cell.is_empty()) >= self.numeric.len()
    }

    pub fn is_title(&self, record: &Cells) -> bool {
        let lone = record.cells().filter(|cell| !cell.is_empty()).count() == 1;
        record.cells().any(is_word) && (lone || !self.spans(record))
    }
}
