//! Collects the rows that a reader yields, within the limits and the memory.

use std::ops::Range;

use super::DataReader;
use crate::io::source::Origin;
use crate::io::text::count;
use crate::limits::{MAX_ROWS, require_memory};
use crate::{Dataset, Result};

/// The size at which memory is first looked at. By then the file's pace is known.
const FIRST_CHECK: usize = 16 << 20;
/// A short string with its heap block.
const OWNER_BYTES: usize = 56;

/// The rows whose features are stored.
#[derive(Clone, Copy)]
pub(super) enum Keep<'a> {
    All,
    /// Ascending.
    Only(&'a [u32]),
}

pub(super) struct Rows<'a> {
    pub origin: &'a Origin,
    pub notes: Vec<String>,
    pub names: Option<Vec<String>>,
    pub labels: Option<Vec<String>>,
    pub targets: Vec<f64>,
    owners: Option<Vec<String>>,
    options: &'a DataReader,
    keep: Keep<'a>,
    values: Vec<f64>,
    width: usize,
    stored: usize,
    next_check: usize,
    dropped: usize,
    first_dropped: Option<String>,
}

/// All of a data file but its features' values, from [`DataReader::survey`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Survey {
    /// Every row's target.
    pub targets: Vec<f64>,
    /// If the targets are text labels: those in ascending order, which the targets index.
    pub labels: Option<Vec<String>>,
    /// Each row's cell in the [owner column](DataReader::owner_column), if one was named.
    pub owners: Option<Vec<String>>,
    /// The number of features.
    pub features: usize,
    /// What the reader decided or left out, one line each, for the user to see.
    pub notes: Vec<String>,
}

/// The stored part of a file.
pub(super) struct Kept {
    values: Vec<f64>,
    names: Option<Vec<String>>,
}

impl Kept {
    pub fn dataset(self, features: usize, targets: Vec<f64>, labels: Option<Vec<String>>) -> Result<Dataset> {
        let mut dataset = Dataset::new(features, self.values, targets)?;
        if let Some(labels) = labels {
            dataset = dataset.with_labels(labels);
        }
        match self.names {
            Some(names) => dataset.with_names(names),
            None => Ok(dataset),
        }
    }
}

impl<'a> Rows<'a> {
    pub fn new(options: &'a DataReader, origin: &'a Origin, keep: Keep<'a>) -> Self {
        Self {
            origin,
            notes: Vec::new(),
            names: None,
            labels: None,
            targets: Vec::new(),
            owners: options.owner_column.as_ref().map(|_| Vec::new()),
            options,
            keep,
            values: Vec::new(),
            width: 0,
            stored: 0,
            next_check: FIRST_CHECK,
            dropped: 0,
            first_dropped: None,
        }
    }

    pub fn wants_more(&self) -> bool {
        self.options.rows.is_none_or(|rows| self.targets.len() < rows)
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Adds zero columns on the right.
    pub fn widen(&mut self, width: usize) -> Result<()> {
        let old = std::mem::replace(&mut self.width, width);
        self.watch_memory()?;
        self.values.resize(self.stored * width, 0.0);
        for row in (0..self.stored).rev() {
            self.values.copy_within(row * old..(row + 1) * old, row * width);
            self.values[row * width + old..(row + 1) * width].fill(0.0);
        }
        Ok(())
    }

    /// Keeps these columns only.
    pub fn narrow(&mut self, columns: Range<usize>) {
        let old = std::mem::replace(&mut self.width, columns.len());
        for row in 0..self.stored {
            self.values.copy_within(row * old + columns.start..row * old + columns.end, row * self.width);
        }
        self.values.truncate(self.stored * self.width);
    }

    /// Adds a row. If it is one to keep, returns its features, all zero, to be filled in.
    pub fn push(&mut self, target: f64, owner: Option<String>) -> Result<Option<&mut [f64]>> {
        let row = self.targets.len();
        if row == MAX_ROWS {
            return Err(self
                .origin
                .too_large(None, format!("more rows than the limit of {MAX_ROWS}; use --rows")));
        }
        self.watch_memory()?;
        self.targets.push(target);
        if let Some(owners) = &mut self.owners {
            owners.extend(owner);
        }
        if matches!(self.keep, Keep::Only(rows) if rows.get(self.stored) != Some(&(row as u32))) {
            return Ok(None);
        }
        let start = self.values.len();
        self.stored += 1;
        self.values.resize(start + self.width, 0.0);
        Ok(Some(&mut self.values[start..]))
    }

    /// Drops a row that lacks a value, or refuses it.
    pub fn incomplete(&mut self, line: Option<u64>, cause: impl FnOnce() -> String) -> Result<()> {
        if !self.options.drop_incomplete {
            let message = format!("{}; --drop-incomplete leaves such rows out", cause());
            return Err(match line {
                Some(line) => self.origin.fault_at(line, message),
                None => self.origin.fault(message),
            });
        }
        self.dropped += 1;
        let place = || line.map_or(String::new(), |line| format!("line {line}: "));
        self.first_dropped.get_or_insert_with(|| place() + &cause());
        Ok(())
    }

    /// Refuses a file of `total` rows if the part of it that is wanted will not fit.
    pub fn require_room(&self, total: f64) -> Result<()> {
        let total = total.min(self.options.rows.map_or(f64::INFINITY, |rows| rows as f64));
        let stored = match self.keep {
            Keep::All => total,
            Keep::Only(rows) => rows.len() as f64,
        };
        let held = self.bytes(self.targets.len() as f64, 0.0) + 8.0 * self.values.len() as f64;
        let what = format!("{}, with about {total:.0} rows of {} features,", self.origin.name(), self.width);
        require_memory(self.bytes(total, stored) - held, &what, |share| {
            format!("--rows {:.0} would fit", share * total)
        })
    }

    fn bytes(&self, rows: f64, stored: f64) -> f64 {
        let owner = if self.owners.is_some() { OWNER_BYTES } else { 0 };
        rows * (8 + owner) as f64 + stored * 8.0 * self.width as f64
    }

    /// Each time the rows have grown by half, checks that the rest of the file will fit.
    #[inline]
    fn watch_memory(&mut self) -> Result<()> {
        let rows = self.targets.len();
        let size = self.bytes(rows as f64, self.stored as f64) as usize;
        if size < self.next_check {
            return Ok(());
        }
        self.next_check = size + size / 2;
        self.require_room(self.origin.extrapolate(rows))
    }

    pub fn finish(mut self) -> Result<(Survey, Kept)> {
        let rows = self.targets.len();
        match self.first_dropped {
            Some(first) if rows == 0 => {
                return Err(self.origin.fault(format!("every row is incomplete ({first})")));
            }
            Some(first) => {
                self.notes.push(format!("dropped {} ({first})", count(self.dropped, "incomplete row")))
            }
            None if rows == 0 => return Err(self.origin.fault("the file has no rows of data")),
            None => {}
        }
        if let Some(wanted) = self.options.rows.filter(|&wanted| wanted > rows) {
            self.notes
                .push(format!("--rows asks for {wanted}, but the file has only {}", count(rows, "row")));
        }
        self.values.shrink_to_fit();
        let Self { targets, labels, owners, width: features, notes, values, names, .. } = self;
        Ok((Survey { targets, labels, owners, features, notes }, Kept { values, names }))
    }
}
