//! One message for all the columns that keep a table from being read, with the options that get past them.

use super::census::{Census, Example};
use super::labels::MAX_LABELS;
use super::looks::Look;
use crate::Error;
use crate::io::data::columns::Columns;
use crate::io::source::Origin;
use crate::io::text::quote;

/// More faults than this are counted, and named only in the `--ignore`.
const DESCRIBED: usize = 40;

/// The options that get past a fault.
#[derive(Clone, Copy, PartialEq)]
enum Remedy {
    /// Text that is no category: the column can only be ignored, or encoded all the same.
    Ignore,
    /// Words among numbers: the column can be ignored or encoded, or the rows dropped.
    IgnoreEncodeOrDrop,
    /// Missing values of a feature.
    IgnoreOrDrop,
    /// A short row, or a gap in the target or the owners.
    Drop,
    /// The message says it.
    Own,
}

struct Fault {
    line: u64,
    column: Option<usize>,
    cause: String,
    remedy: Remedy,
}

pub(super) struct Refusal<'a> {
    columns: &'a Columns,
    census: &'a Census,
    faults: Vec<Fault>,
}

/// Why a cell that is no number, or no label, makes its row incomplete.
pub(super) fn lack(columns: &Columns, column: usize, cell: &str, is_text: bool) -> String {
    let what = columns.describe(column);
    match cell {
        _ if is_text && column == columns.target => format!("{what} has no label"),
        "" => format!("{what} is empty"),
        _ if is_text => format!("{what} holds {}, which stands for a missing value", quote(cell)),
        _ => format!("{what} holds {}, which is not a finite number", quote(cell)),
    }
}

impl<'a> Refusal<'a> {
    pub fn new(columns: &'a Columns, census: &'a Census) -> Self {
        Self { columns, census, faults: Vec::new() }
    }

    pub fn add_short_row(&mut self, line: u64, cause: String) {
        self.faults.push(Fault { line, column: None, cause, remedy: Remedy::Drop });
    }

    /// Adds a text feature if it is no category, and says whether it did.
    pub fn add_if_no_category(&mut self, column: usize) -> bool {
        let Some(tally) = self.census.tally(column) else { return false };
        let Some(objection) = tally.objection(self.columns.name(column)) else { return false };
        let cause = format!("{} {objection}", self.columns.describe(column));
        let line = tally.first_word().map_or(0, |first| first.line);
        self.faults.push(Fault { line, column: Some(column), cause, remedy: Remedy::Ignore });
        true
    }

    /// Adds a column if it makes a row incomplete.
    pub fn add_if_lacking(&mut self, column: usize, is_text: bool) {
        let word = self.census.tally(column).and_then(|tally| tally.first_word()).filter(|_| !is_text);
        let first = word.into_iter().chain(self.census.first_gap(column)).min_by_key(|example| example.line);
        let Some(Example { line, cell }) = first else { return };
        let remedy = match word {
            _ if column == self.columns.target || Some(column) == self.columns.owner => Remedy::Drop,
            Some(_) => Remedy::IgnoreEncodeOrDrop,
            None => Remedy::IgnoreOrDrop,
        };
        let cause = lack(self.columns, column, cell, is_text);
        self.faults.push(Fault { line: *line, column: Some(column), cause, remedy });
    }

    /// Adds a target of text with so many different `labels`, if they are no classes. Any two can be.
    pub fn add_if_no_classes(&mut self, labels: usize) {
        let target = self.columns.target;
        let Some(tally) = self.census.tally(target) else { return };
        let look = if labels == 2 { Look::Word } else { tally.look() };
        let example = tally.example(look);
        let what = match look {
            Look::Word if labels <= MAX_LABELS => return,
            Look::Word => format!(
                "over {MAX_LABELS} different texts such as {example}, so neither numbers nor classes ("
            ),
            _ => format!("{}, and {example} is not a number (save it as plain numbers, or ", look.plural()),
        };
        let cause =
            format!("the target, {}, holds {what}`target` picks another)", self.columns.describe(target));
        let line = tally.first_word().map_or(0, |first| first.line);
        self.faults.push(Fault { line, column: Some(target), cause, remedy: Remedy::Own });
    }

    /// None if there is no fault.
    pub fn into_error(mut self, origin: &Origin) -> Option<Error> {
        self.faults.sort_by_key(|fault| (fault.line, fault.column));
        let first_line = self.faults.first()?.line;
        let describe = |fault: &Fault| match fault.remedy {
            _ if fault.line == first_line => fault.cause.clone(),
            Remedy::Ignore | Remedy::Own => fault.cause.clone(),
            _ => format!("on line {}, {}", fault.line, fault.cause),
        };
        let mut parts: Vec<String> = self.faults.iter().take(DESCRIBED).map(describe).collect();
        parts.extend(
            (self.faults.len() > DESCRIBED).then(|| format!("and {} more", self.faults.len() - DESCRIBED)),
        );
        parts.extend(self.remedies());
        Some(origin.fault_at(first_line, parts.join("; ")))
    }

    fn remedies(&self) -> Vec<String> {
        let with = |remedies: &[Remedy]| -> Vec<usize> {
            self.faults.iter().filter(|it| remedies.contains(&it.remedy)).filter_map(|it| it.column).collect()
        };
        let unusable = with(&[Remedy::Ignore]);
        let incomplete = with(&[Remedy::IgnoreEncodeOrDrop, Remedy::IgnoreOrDrop]);
        let must_drop = self.faults.iter().any(|fault| fault.remedy == Remedy::Drop);
        let ignore = |columns: &[usize]| self.columns.ignore_option(columns);

        let mut remedies = Vec::new();
        let all = [&unusable[..], &incomplete[..]].concat();
        if !must_drop && !all.is_empty() {
            remedies.push(format!(
                "{} leaves {} out",
                ignore(&all),
                if all.len() == 1 { "the column" } else { "these columns" }
            ));
        }
        if must_drop || !incomplete.is_empty() {
            remedies.push(match unusable.is_empty() {
                true => "`drop_incomplete` leaves such rows out".to_owned(),
                false => format!(
                    "{} `drop_incomplete` leaves out the text, and the rows with a bad cell",
                    ignore(&unusable)
                ),
            });
        }
        if !with(&[Remedy::Ignore, Remedy::IgnoreEncodeOrDrop]).is_empty() {
            remedies.push("`categorical` encodes a column whatever it holds".into());
        }
        remedies
    }
}
