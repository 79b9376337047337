//! The rows below a table's header.

use super::census::Census;
use super::header::{Head, Shape, unclear};
use super::kinds::{Kinds, Revision};
use super::labels::{self, MAX_LABELS};
use super::marks::Marks;
use super::pattern::{is_value, is_word};
use super::refusal::{Refusal, lack};
use super::totals::{self, Kind, Mark, Totals};
use crate::io::data::DataReader;
use crate::io::data::columns::Columns;
use crate::io::data::counters::Counters;
use crate::io::data::rows::Rows;
use crate::io::data::spellings::Spellings;
use crate::io::number::{self, is_missing};
use crate::io::record::Cells;
use crate::io::source::Origin;
use crate::io::text::{count, quote};
use crate::{Error, Result};

/// Once a table is sure to be refused, so many more rows are looked through for the other columns at fault.
const ROWS_PAST_A_FAULT: usize = 1_000_000;

/// How the reading of a table ended.
pub(in crate::io::data) enum Outcome {
    Read,
    /// Its first rows were misleading. The error is for a file that cannot be read again.
    Misjudged(Revision, Error),
}

/// The point from which no more rows are kept, since the table will be refused or read again.
struct Stop {
    line: u64,
    /// How many rows are still to be looked at.
    rows_left: usize,
}

pub(super) struct Body<'a> {
    options: &'a DataReader,
    shape: Shape,
    columns: Columns,
    kinds: Kinds,
    marks: Marks,
    /// Whether a short row lacks cells. A sheet does not store the empty ones.
    delimited: bool,
    is_test: bool,

    /// The present row's features and target. A cell that holds no number is NaN.
    values: Vec<f64>,
    /// The present row's columns that have no usable value.
    lacking: Vec<usize>,

    labels: Spellings,
    census: Census,
    counters: Counters,
    totals: Totals,
    /// A row that is a total unless another follows.
    held: Option<Cells>,
    /// The line of a first row that is the total of the others.
    total_at_the_top: Option<u64>,
    last_taken: u64,
    first_short_row: Option<(u64, String)>,
    stop: Option<Stop>,
}

impl<'a> Body<'a> {
    pub fn new(
        mut shape: Shape,
        head: &Head,
        options: &'a DataReader,
        revision: Option<&Revision>,
        rows: &mut Rows,
    ) -> Result<Self> {
        let sample = &head.records[shape.first_row..];
        let unused = [&shape.blank[..], &shape.index[..]].concat();
        let columns = Columns::choose(std::mem::take(&mut shape.names), &unused, options, rows)?;
        for &column in shape.index.iter().filter(|&&at| at != columns.target && Some(at) != columns.owner) {
            rows.notes.push(format!(
                "column {} has no name, so it is taken as the row index and left out",
                column + 1
            ));
        }
        let is_test = rows.training.is_some();
        let (kinds, census) = Kinds::guess(&columns, sample, is_test, revision);
        if !shape.has_header && options.header.is_none() && !is_test && kinds.doubts_first_row(sample) {
            let cell = quote(sample[0].cell(kinds.text[0].1));
            return Err(unclear(
                &sample[0],
                &format!("it has numbers, but no other row has {cell}"),
                rows.origin,
            ));
        }
        rows.encode(&kinds.text.iter().map(|&(feature, _)| feature).collect::<Vec<_>>());

        let cells =
            sample.iter().flat_map(|record| kinds.numeric.iter().map(|&(_, column)| record.cell(column)));
        Ok(Self {
            options,
            marks: Marks::new(options.decimal, head.delimiter, cells),
            delimited: head.delimiter.is_some(),
            is_test,
            values: vec![f64::NAN; columns.features.len() + 1],
            lacking: Vec::new(),
            labels: Spellings::default(),
            census,
            counters: Counters::default(),
            totals: Totals::new(if options.keep_totals { &[] } else { &kinds.numeric }),
            held: None,
            total_at_the_top: sample
                .first()
                .filter(|_| revision.is_some_and(|it| it.starts_with_total))
                .map(|it| it.line),
            last_taken: 0,
            first_short_row: None,
            stop: None,
            shape,
            columns,
            kinds,
        })
    }

    pub fn wants_more(&self, rows: &Rows) -> bool {
        self.stop.as_ref().map_or_else(|| rows.wants_more(), |stop| stop.rows_left > 0)
    }

    pub fn add(&mut self, record: &Cells, rows: &mut Rows) -> Result<()> {
        self.stop.iter_mut().for_each(|stop| stop.rows_left -= 1);
        if self.held.is_some() && self.options.rows == Some(rows.targets.len() + 1) {
            // The held row is the last that is wanted, and this one is not checked.
            return self.release(rows);
        }
        if !self.has_all_cells(record, rows)? {
            return Ok(());
        }
        self.read_cells(record, rows.origin)?;
        let mut kind = self.judge(record);
        // A footnote below a total is an incomplete row, and does not make data of it.
        if self.held.is_some() && kind != Kind::Total && self.lacking.is_empty() {
            self.release(rows)?;
            self.read_cells(record, rows.origin)?;
            kind = self.judge(record);
        }
        match kind {
            Kind::Total => self.totals.leave_out(record.line),
            Kind::TotalIfLast if self.lacking.is_empty() => self.held = Some(record.clone()),
            Kind::Data | Kind::TotalIfLast => return self.take(record, rows),
        }
        Ok(())
    }

    /// Refuses a row with too many cells, and deals with one that has too few.
    fn has_all_cells(&mut self, record: &Cells, rows: &mut Rows) -> Result<bool> {
        let (origin, line, width) = (rows.origin, record.line, self.shape.width);
        let ragged = |cells| {
            format!("the row has {}, but the table has {}", count(cells, "cell"), count(width, "column"))
        };
        if record.filled() > width {
            return Err(origin.fault_at(line, ragged(record.filled())));
        }
        if self.delimited && record.len() < width {
            if self.collects_faults() {
                self.first_short_row.get_or_insert_with(|| (line, ragged(record.len())));
                self.stop_keeping(line, rows);
            } else {
                rows.incomplete(Some(line), || ragged(record.len()))?;
            }
            return Ok(false);
        }
        if let Some(column) = self.shape.blank.iter().find(|&&column| !record.cell(column).is_empty()) {
            let message =
                format!("column {} has a value here, but no name and no value at the top", column + 1);
            return Err(origin.fault_at(line, message));
        }
        Ok(true)
    }

    /// Sets `values` and `lacking`.
    fn read_cells(&mut self, record: &Cells, origin: &Origin) -> Result<()> {
        self.lacking.clear();
        let trusted = self.marks.trusts(record);
        for &(place, column) in &self.kinds.numeric {
            if trusted && let Some(value) = record.plain(column) {
                self.values[place] = value;
                continue;
            }
            let value = self.marks.read(record.cell(column));
            let value = value.map_err(|cause| {
                origin.fault_at(record.line, format!("{}: {cause}", self.columns.describe(column)))
            })?;
            self.values[place] = value.unwrap_or(f64::NAN);
            self.lacking.extend(value.is_none().then_some(column));
        }
        for &(place, column) in &self.kinds.text {
            self.values[place] = f64::NAN;
            self.lacking.extend(is_missing(record.cell(column)).then_some(column));
        }
        self.lacking.extend(self.columns.owner.filter(|&column| record.cell(column).is_empty()));
        if self.kinds.has_labels && is_missing(record.cell(self.columns.target)) {
            self.lacking.push(self.columns.target);
        }
        Ok(())
    }

    fn judge(&self, record: &Cells) -> Kind {
        if self.total_at_the_top == Some(record.line) {
            return Kind::Total;
        }
        self.totals.judge(record, &self.values, || {
            if self.lacking.is_empty() { self.mark(record, 0) } else { Mark::Gap }
        })
    }

    /// What sets a complete row apart, which the census has `counted` 0 or 1 times.
    fn mark(&self, record: &Cells, counted: usize) -> Mark {
        let is_new = |column: usize| {
            is_word(record.cell(column))
                && self.census.occurrences(column, record.cell(column)) == Some(counted)
        };
        let mut read_as_text = self.kinds.text.iter().map(|&(_, column)| column);
        let mut unread = self.columns.ignored.iter().chain(&self.shape.index).chain(&self.columns.owner);
        let is_labelled = read_as_text.any(is_new)
            || is_new(self.columns.target)
            || unread.any(|&column| !is_value(record.cell(column)));
        if is_labelled { Mark::Label } else { Mark::None }
    }

    /// Takes the held row as data.
    fn release(&mut self, rows: &mut Rows) -> Result<()> {
        let Some(record) = self.held.take() else { return Ok(()) };
        self.read_cells(&record, rows.origin)?;
        self.take(&record, rows)
    }

    /// Takes the present row as data.
    fn take(&mut self, record: &Cells, rows: &mut Rows) -> Result<()> {
        self.totals.add(record, &self.values);
        self.counters.add(&self.values);
        self.census.add(record, &self.lacking);
        if let Some(&column) = self.lacking.first() {
            if self.collects_faults() {
                self.stop_keeping(record.line, rows);
                return Ok(());
            }
            let cause = || lack(&self.columns, column, record.cell(column), self.is_text(column));
            return rows.incomplete(Some(record.line), cause);
        }
        let features = self.columns.features.len();
        let target = match self.kinds.has_labels {
            true if self.labels.len() > MAX_LABELS => f64::NAN,
            true => self.labels.code(record.cell(self.columns.target)) as f64,
            false => self.values[features],
        };
        let has_too_many = |&(_, column): &(usize, usize)| {
            !self.columns.is_categorical(column) && self.census.has_overflowed(column)
        };
        if self.labels.len() > MAX_LABELS || self.kinds.text.iter().any(has_too_many) {
            self.stop_keeping(record.line, rows);
        }
        if self.has_stopped_keeping() {
            return Ok(());
        }
        for (nth, &(place, column)) in self.kinds.text.iter().enumerate() {
            self.values[place] = rows.code(nth, record.cell(column))?;
        }
        self.last_taken = record.line;
        let owner = self.columns.owner.map(|column| number::node_name(record.cell(column)).into_owned());
        rows.push(target, owner, self.values[..features].iter().copied())
    }

    fn is_text(&self, column: usize) -> bool {
        self.kinds.is_text_feature(column) || (self.kinds.has_labels && column == self.columns.target)
    }

    /// Whether incomplete rows are gathered for one refusal. A test file has the data's columns, so none can be ignored.
    fn collects_faults(&self) -> bool {
        !self.options.drop_incomplete && !self.is_test
    }

    fn stop_keeping(&mut self, line: u64, rows: &Rows) {
        let wanted =
            self.options.rows.map_or(usize::MAX, |wanted| wanted.saturating_sub(rows.targets.len() + 1));
        self.stop.get_or_insert(Stop { line, rows_left: wanted.min(ROWS_PAST_A_FAULT) });
    }

    /// The refusal for what has been seen so far, if that calls for one.
    pub fn refusal(&self, origin: &Origin) -> Option<Error> {
        let mut refusal = Refusal::new(&self.columns, &self.census);
        for &column in self.columns.features.iter().filter(|_| !self.is_test) {
            let is_named = self.columns.is_categorical(column);
            let is_text = is_named || self.census.is_text(column);
            let is_refused = is_text && !is_named && refusal.add_if_no_category(column);
            if !is_refused && self.collects_faults() {
                refusal.add_if_lacking(column, is_text);
            }
        }
        if self.collects_faults() {
            refusal.add_if_lacking(self.columns.target, self.kinds.has_labels);
            self.columns.owner.into_iter().for_each(|column| refusal.add_if_lacking(column, true));
            self.first_short_row.iter().for_each(|(line, cause)| refusal.add_short_row(*line, cause.clone()));
        }
        if self.kinds.has_labels && (!self.is_test || self.labels.len() > MAX_LABELS) {
            refusal.add_if_no_classes(self.labels.len());
        }
        refusal.into_error(origin)
    }

    /// Whether the rows are only being looked through.
    pub fn has_stopped_keeping(&self) -> bool {
        self.stop.is_some()
    }

    /// `last` is the last row that was read.
    pub fn finish(mut self, last: &Cells, rows: &mut Rows) -> Result<Outcome> {
        if let Some(refusal) = self.refusal(rows.origin) {
            return Err(refusal);
        }
        if let Some(misjudged) = self.second_thoughts(rows) {
            return Ok(misjudged);
        }
        if let Some(stop) = &self.stop {
            // No column takes the blame, as when a target of `True` and `False` goes on with numbers.
            return Err(rows
                .origin
                .fault_at(stop.line, "this row does not fit the kinds of the table's columns"));
        }
        if let Some(total) = self.held.take() {
            self.totals.leave_out(total.line);
        }
        rows.notes.extend(self.totals.note());
        if last.line == self.last_taken && !self.options.keep_totals && self.mark(last, 1) == Mark::Label {
            rows.notes.extend(totals::label_note(last));
        }
        if !self.is_test {
            let column =
                |place: usize| self.columns.features.get(place).copied().unwrap_or(self.columns.target);
            rows.notes.extend(self.columns.counter_note(self.counters.found().map(column)));
        }
        rows.notes.extend(self.marks.note());
        rows.labels = self.kinds.has_labels.then(|| labels::sort(self.labels, &mut rows.targets));
        Ok(Outcome::Read)
    }

    /// Compares what was assumed at the start with what all rows have shown.
    fn second_thoughts(&self, rows: &Rows) -> Option<Outcome> {
        let is_open = |column: &usize| !self.is_test && !self.columns.is_categorical(*column);
        let open = self.columns.features.iter().copied().filter(is_open);
        let text = open.clone().filter(|&column| self.census.is_text(column)).collect();
        let mut revision = Revision { text, starts_with_total: self.total_at_the_top.is_some() };
        if let Some(column) =
            open.into_iter().find(|&at| self.census.is_text(at) != self.kinds.is_text_feature(at))
        {
            let message = format!(
                "{} mixes numbers and text, and its first rows are unlike the rest; give the table as a file, or \
                 give `categorical` or `ignore` for the column",
                self.columns.describe(column)
            );
            return Some(Outcome::Misjudged(revision, rows.origin.fault(message)));
        }
        let is_whole = rows.wants_more() && !revision.starts_with_total;
        let line = self.totals.total_at_the_top(|first| self.mark(first, 1)).filter(|_| is_whole)?;
        revision.starts_with_total = true;
        let message =
            "this row is the total of the rows below; give the table as a file, or `keep_totals` to fit it";
        Some(Outcome::Misjudged(revision, rows.origin.fault_at(line, message)))
    }
}
