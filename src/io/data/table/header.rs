//! Tells a table's title, header and rows apart.
//!
//! The rows show which columns hold numbers. A header is a row above them with words in those
//! columns, and whatever stands above the header is a title.

use std::collections::HashSet;

use super::pattern::{Pattern, is_value, is_word};
use super::words_only::{self, FirstRow};
use crate::io::Delimiter;
use crate::io::data::rows::Rows;
use crate::io::data::schema::Schema;
use crate::io::number::{either_mark, is_number};
use crate::io::record::Cells;
use crate::io::source::Origin;
use crate::io::text::{count, quote};
use crate::{Error, Result};

/// The start of a table, from which its shape is found.
pub(super) struct Head {
    /// The first rows that are not empty.
    pub records: Vec<Cells>,
    /// The ways to read the last comment above them as a header, which is how NumPy writes one.
    pub commented: Vec<Cells>,
    /// None for a sheet.
    pub delimiter: Option<Delimiter>,
}

pub(super) struct Shape {
    pub width: usize,
    pub has_header: bool,
    /// One a column; empty where there is none.
    pub names: Vec<String>,
    /// Where the data starts among the head's records.
    pub first_row: usize,
    /// The columns with neither a name nor values.
    pub blank: Vec<usize>,
    /// The columns that pandas or R wrote to label the rows.
    pub index: Vec<usize>,
}

/// Where the header is, if anywhere, and where the data starts.
struct Top<'a> {
    header: Option<&'a Cells>,
    /// Whether the header lacks a cell for a first column of row names.
    shifted: bool,
    first_row: usize,
}

impl Shape {
    pub fn find(head: &Head, header: Option<bool>, rows: &mut Rows) -> Result<Self> {
        let (records, origin, notes) = (&head.records[..], rows.origin, &mut rows.notes);
        let with_numbers = Pattern::of(records);
        let expects_words = rows.training.is_some_and(|training| !training.categories.is_empty());
        let without_numbers = words_only::pattern(records, with_numbers.as_ref(), expects_words);
        let is_words_only = without_numbers.is_some();
        let Some(pattern) = without_numbers.or(with_numbers) else {
            let last = &records[records.len() - 1];
            return Err(match records.len() {
                1 => origin.fault(format!(
                    "the file has no rows of data, only a line that starts {}",
                    quote(last.cell(0))
                )),
                _ => origin.fault_at(
                    last.line,
                    format!("no row has a number; this one starts {}", quote(last.cell(0))),
                ),
            });
        };
        let named = match header {
            _ if is_words_only => Some(among_words(head, &pattern, header, rows.training, origin)?),
            Some(false) => None,
            _ => below_words(head, &pattern, origin)?,
        };
        let top = match named {
            Some(top) => top,
            None => without_words(head, &pattern, header, origin, notes)?,
        };
        let is_header = |record: &Cells| top.header.is_some_and(|header| header.line == record.line);
        let skipped: Vec<_> = records[..top.first_row].iter().filter(|record| !is_header(record)).collect();
        if let Some(first) = skipped.first() {
            let text = quote(first.cells().find(|cell| !cell.is_empty()).unwrap_or_default());
            notes.push(format!(
                "skipped {} above the data (line {}: {text})",
                count(skipped.len(), "line"),
                first.line
            ));
        }

        let mut names: Vec<String> = top.shifted.then(String::new).into_iter().collect();
        names.extend(
            top.header.iter().flat_map(|header| header.cells().take(header.filled()).map(String::from)),
        );
        let width = names.len().max(pattern.filled);
        names.resize(width, String::new());
        let data = &records[top.first_row..];
        let is_blank =
            |&column: &usize| names[column].is_empty() && data.iter().all(|row| row.cell(column).is_empty());
        let blank: Vec<usize> = (0..width).filter(is_blank).collect();
        // A table that went through pandas twice has its old index under `Unnamed: 0`.
        let index = (0..width)
            .filter(|column| blank.binary_search(column).is_err())
            .enumerate()
            .take_while(|&(at, column)| {
                (at == 0 && names[column].is_empty()) || names[column].starts_with("Unnamed: 0")
            })
            .filter_map(|(_, column)| top.header.map(|_| column))
            .collect();
        Ok(Self { width, has_header: top.header.is_some(), names, first_row: top.first_row, blank, index })
    }
}

/// Decides on the first row, below any title, of a table without numbers.
fn among_words<'a>(
    head: &'a Head,
    pattern: &Pattern,
    header: Option<bool>,
    training: Option<&Schema>,
    origin: &Origin,
) -> Result<Top<'a>> {
    let at = head.records.iter().position(|record| !pattern.is_title(record)).unwrap_or(0);
    let first = &head.records[at];
    let is_header = match (header, words_only::judge(first, &head.records[at + 1..], training)) {
        (Some(given), _) => given,
        (None, FirstRow::Header) => true,
        (None, FirstRow::Data) => false,
        (None, FirstRow::Unclear) => {
            return Err(unclear(first, "only some of its cells occur again", origin));
        }
    };
    Ok(Top { header: is_header.then_some(first), shifted: false, first_row: at + usize::from(is_header) })
}

fn read_as_data_note(first: &Cells) -> String {
    format!("line {} is read as data; if it names the columns, give `header=yes`", first.line)
}

/// The refusal of a first row that may be a header or data.
pub(super) fn unclear(first: &Cells, why: &str, origin: &Origin) -> Error {
    origin.fault_at(
        first.line,
        format!("this row may be a header or data: {why}; give `header=yes` or `header=no`"),
    )
}

/// Looks for a header among the rows of words that come last before the first complete row.
fn below_words<'a>(head: &'a Head, pattern: &Pattern, origin: &Origin) -> Result<Option<Top<'a>>> {
    let records = &head.records[..];
    // A row with gaps is data too, unless it has words.
    let is_data =
        |record: &Cells| !record.cells().any(is_word) && pattern.spans(record) && record.filled() > 1;
    let data = records.iter().position(|record| pattern.is_complete(record) || is_data(record));
    let data =
        data.or_else(|| records.iter().position(|record| pattern.count(record, is_value) > 0)).unwrap_or(0);
    let Some(last) = records[..data].iter().rposition(|record| pattern.is_wordy(record)) else {
        return Ok(None);
    };
    let first = records[..last].iter().rposition(|record| !pattern.is_wordy(record)).map_or(0, |at| at + 1);

    // Names differ more from each other than the groups above them or the units below them do.
    let variety =
        |&at: &usize| records[at].cells().filter(|cell| !cell.is_empty()).collect::<HashSet<_>>().len();
    if let Some(at) = (first..=last).rev().filter(|&at| pattern.is_header(&records[at])).max_by_key(variety) {
        // A single word below the header is more likely a bad cell than a unit.
        let is_units = |record: &&Cells| pattern.count(record, is_word) > 1;
        let units = records[at + 1..=last].iter().take(1).filter(is_units).count();
        return Ok(Some(Top { header: Some(&records[at]), shifted: false, first_row: at + 1 + units }));
    }

    let (header, rows) = (&records[last], &records[last + 1..]);
    let counts_up = (1..).zip(rows).all(|(number, row): (u32, _)| row.cell(0).parse() == Ok(number));
    let row_names = counts_up || !pattern.numeric.contains(&0);
    if header.filled() > 1 && header.len() + 1 == pattern.filled && row_names {
        return Ok(Some(Top { header: Some(header), shifted: true, first_row: last + 1 }));
    }
    // Between spaces, any sentence looks like a row of names.
    if header.filled() > 1 && !pattern.spans(header) && head.delimiter != Some(Delimiter::Space) {
        let (names, cells) = (count(header.filled(), "name"), count(pattern.filled, "cell"));
        let message =
            format!("the header has {names}, but the rows have {cells}; if it is a title, give `header=no`");
        return Err(origin.fault_at(header.line, message));
    }
    Ok(None)
}

/// Decides on a first row that holds numbers.
fn without_words<'a>(
    head: &'a Head,
    pattern: &Pattern,
    header: Option<bool>,
    origin: &Origin,
    notes: &mut Vec<String>,
) -> Result<Top<'a>> {
    let at = head.records.iter().position(|record| !pattern.is_title(record)).unwrap_or(0);
    let (first, rest) = (&head.records[at], &head.records[at + 1..]);
    let as_header = Top { header: Some(first), shifted: false, first_row: at + 1 };
    let as_data = Top { header: None, shifted: false, first_row: at };
    let is_names = |record: &&Cells| {
        record.filled() == pattern.filled && record.cells().take(pattern.filled).all(is_word)
    };
    if let Some(comment) = head.commented.iter().find(is_names).filter(|_| at == 0 && header != Some(false)) {
        notes.push(format!("the comment on line {} names the columns", comment.line));
        return Ok(Top { header: Some(comment), ..as_data });
    }
    if let Some(header) = header {
        return Ok(if header { as_header } else { as_data });
    }

    // pandas numbers the columns of a bare array from 0.
    let numbers = first.cells().filter(|cell| is_value(cell));
    let counted = numbers.clone().enumerate().all(|(number, cell)| cell == number.to_string());
    let counted = if counted && !rest.is_empty() { numbers.count() } else { 0 };
    let words = pattern.count(first, is_word);
    let is_fraction = |cell: &str| is_number(cell) && cell.contains(['.', ',']);
    let fractions = |columns| rest.iter().take(10).any(|row| row.cells().take(columns).any(is_fraction));
    let indexed = first.cell(0).is_empty() && pattern.numeric.contains(&0);
    if counted >= 2 && (words > 0 || indexed || (counted >= 3 && fractions(counted))) {
        notes.push(format!(
            "line {} counts the columns from 0, so it is taken as the header; `header=no` keeps it",
            first.line
        ));
        return Ok(as_header);
    }
    if words > 0 || counted >= 3 {
        let why = match pattern.numeric.iter().find(|&&column| is_word(first.cell(column))) {
            Some(&column) => {
                format!("it has numbers, but column {} holds {}", column + 1, quote(first.cell(column)))
            }
            None => "it counts the columns from 0".into(),
        };
        return Err(unclear(first, &why, origin));
    }
    if let Some(longest) = longest_count_from_zero(first).filter(|_| !rest.is_empty()) {
        let is_apart = stands_apart(first, rest, longest);
        if indexed || (is_apart && longest > 1) {
            return Err(unclear(
                first,
                "it counts from 0 more than once, as frames that pandas has joined do",
                origin,
            ));
        }
        if is_apart {
            notes.push(read_as_data_note(first));
        }
    }
    let integers: Vec<i32> = first.cells().filter_map(|cell| cell.parse().ok()).collect();
    let consecutive =
        integers.len() > 1 && integers.windows(2).all(|two| two[0].checked_add(1) == Some(two[1]));
    // A first row of `1,2` is too common to be worth a doubt.
    if consecutive
        && integers != [1, 2]
        && integers.len() == pattern.numeric.len()
        && fractions(pattern.filled)
    {
        notes.push(read_as_data_note(first));
    }
    Ok(as_data)
}

/// If the row is several runs of 0, 1, 2 and so on, after any empty cell: the length of the longest.
fn longest_count_from_zero(row: &Cells) -> Option<usize> {
    let (mut runs, mut length, mut longest) = (0, 0, 0);
    for cell in row.cells().take(row.filled()).skip(usize::from(row.cell(0).is_empty())) {
        if cell == "0" {
            (runs, length) = (runs + 1, 0);
        } else if cell != length.to_string() {
            return None;
        }
        length += 1;
        longest = longest.max(length);
    }
    (runs > 1).then_some(longest)
}

/// Whether a first row of numbers below `bound` is unlike the rest in most columns, and is not where a series starts.
fn stands_apart(first: &Cells, rest: &[Cells], bound: usize) -> bool {
    const LOOKED_AT: usize = 20;
    let rest = &rest[..rest.len().min(LOOKED_AT)];
    let could_be_a_name = |cell: &str| cell.parse().is_ok_and(|number: usize| number < bound);
    let is_unlike = |column: &usize| rest.iter().all(|row| !could_be_a_name(row.cell(*column)));
    let is_a_series = |column: usize| {
        let rows = std::iter::once(first).chain(rest).take(4);
        let values: Vec<f64> = rows.filter_map(|row| either_mark(row.cell(column))).collect();
        let steps: Vec<f64> = values.windows(2).map(|two| two[1] - two[0]).collect();
        steps.len() > 2 && steps.iter().all(|step| (step - steps[0]).abs() < 0.01 * steps[0].abs())
    };
    2 * (0..first.filled()).filter(is_unlike).count() > first.filled()
        && !(0..first.filled()).any(is_a_series)
}
