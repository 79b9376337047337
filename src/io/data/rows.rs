//! Collects the rows that a reader yields, within the limits and the memory.

use super::DataReader;
use super::indicators::Encoder;
use super::schema::{Roles, Schema};
use super::store::Store;
use crate::io::record::BEYOND_MAX_COLUMNS;
use crate::io::source::Origin;
use crate::io::text::count;
use crate::limits::{MAX_ROWS, require_memory};
use crate::problem::is_left_out;
use crate::{Dataset, Result};

/// The most features of a table or a dense array, with its indicator columns.
const MAX_TABLE_FEATURES: usize = 65_536;
/// The size at which memory is first looked at. By then the file's pace is known.
const FIRST_CHECK: f64 = (16 << 20) as f64;
/// A short string with its heap block.
const OWNER_BYTES: usize = 56;

/// The rows whose features are stored.
#[derive(Clone, Copy)]
pub(super) enum Keep<'a> {
    All,
    /// Ascending.
    Only(&'a [u32]),
}

/// What the features are called.
pub(super) enum Names {
    /// `x1`, `x2` and so on.
    FromOne,
    /// `x0`, `x1` and so on.
    FromZero,
    Given(Vec<String>),
}

pub(super) struct Rows<'a> {
    pub origin: &'a Origin,
    /// What the file has to match, if it is a test file.
    pub training: Option<&'a Schema>,
    pub schema: Schema,
    pub notes: Vec<String>,
    pub names: Names,
    pub labels: Option<Vec<String>>,
    pub targets: Vec<f64>,
    owners: Option<Vec<String>>,
    options: &'a DataReader,
    keep: Keep<'a>,
    store: Store,
    encoder: Encoder,
    width: usize,
    stored: usize,
    /// Those of all rows of a sparse file so far, stored or not.
    entries: Option<usize>,
    next_check: f64,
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
    /// The entries that are not zero, if the file's format is sparse. With indicator columns it is a bound on them.
    pub non_zeros: Option<usize>,
    /// What a [test file](DataReader::read_test) has to match.
    pub schema: Schema,
    /// What the reader decided or left out, one line each, for the user to see.
    pub notes: Vec<String>,
}

/// The stored part of a file.
pub(super) struct Kept {
    store: Store,
    names: Names,
}

impl Kept {
    pub fn dataset(self, features: usize, targets: Vec<f64>, labels: Option<Vec<String>>) -> Result<Dataset> {
        let mut dataset = self.store.into_dataset(features, targets)?;
        if let Some(labels) = labels {
            dataset = dataset.with_labels(labels);
        }
        match self.names {
            Names::FromOne => Ok(dataset),
            Names::FromZero => Ok(dataset.numbered_from_zero()),
            Names::Given(names) => dataset.with_names(names),
        }
    }
}

impl<'a> Rows<'a> {
    pub fn new(
        options: &'a DataReader,
        origin: &'a Origin,
        keep: Keep<'a>,
        training: Option<&'a Schema>,
    ) -> Self {
        Self {
            origin,
            training,
            schema: Schema::unnamed(Roles::default()),
            notes: Vec::new(),
            names: Names::FromOne,
            labels: None,
            targets: Vec::new(),
            owners: options.owner_column.as_ref().map(|_| Vec::new()),
            options,
            keep,
            store: Store::default(),
            encoder: Encoder::default(),
            width: 0,
            stored: 0,
            entries: None,
            next_check: FIRST_CHECK,
            dropped: 0,
            first_dropped: None,
        }
    }

    pub fn wants_more(&self) -> bool {
        self.options.rows.is_none_or(|rows| self.targets.len() < rows)
    }

    /// The number of features. Dense rows need it before the first, and sparse ones for the estimate of memory.
    pub fn set_width(&mut self, width: usize) {
        self.width = width;
    }

    pub fn check_table_width(&self, features: usize) -> Result<()> {
        if features <= MAX_TABLE_FEATURES {
            return Ok(());
        }
        let message = format!(
            "the table has {features} features; the limit is {MAX_TABLE_FEATURES}; {BEYOND_MAX_COLUMNS}"
        );
        Err(self.origin.too_large(None, message))
    }

    /// Makes these ascending features categorical. A row must hold a [`code`](Self::code) for each.
    pub fn encode(&mut self, features: &[usize]) {
        self.encoder = Encoder::new(features);
    }

    /// What stands for a cell of the `nth` categorical feature in the row that is pushed next.
    pub fn code(&mut self, nth: usize, cell: &str) -> Result<f64> {
        match self.encoder.code(nth, cell) {
            code @ ..MAX_TABLE_FEATURES => Ok(code as f64),
            _ => Err(self.origin.too_large(
                None,
                format!("a categorical column has more values than the limit of {MAX_TABLE_FEATURES}"),
            )),
        }
    }

    /// Replaces the codes by indicator columns.
    fn expand_categories(&mut self) -> Result<()> {
        let encoder = std::mem::take(&mut self.encoder);
        let (Names::Given(names), false) = (&mut self.names, encoder.is_empty()) else { return Ok(()) };
        let expansion = match self.training {
            Some(training) => encoder.match_levels(&training.categories, names, &mut self.notes),
            None => encoder.find_levels(self.options.intercept, names, &mut self.notes),
        };
        *names = expansion.names(names);
        let width = names.len();
        if width == 0 {
            return Err(self
                .origin
                .fault("every feature has one value only, which the intercept stands for"));
        }
        self.check_table_width(width)?;
        let (rows, entries) = (self.stored as f64, (self.stored * self.width) as f64);
        let what = format!("{}, with {width} features once it is encoded,", self.origin.name());
        let advice = |share: f64| format!("`rows={:.0}` would fit", share * self.targets.len() as f64);
        require_memory(Store::bytes_to_expand(rows, width, entries), &what, advice)?;
        self.store = self.store.expanded(&expansion, self.width, width);
        self.entries = Some(self.targets.len() * self.width.min(width));
        (self.width, self.schema.categories) = (width, expansion.categories);
        Ok(())
    }

    /// Adds a row of a dense file, whose `features` are looked at only if it is one to keep.
    pub fn push(
        &mut self,
        target: f64,
        owner: Option<String>,
        features: impl Iterator<Item = f64>,
    ) -> Result<()> {
        if self.admit(target, owner)? {
            self.store.push(features);
        }
        Ok(())
    }

    /// Adds a row of a sparse file, with its columns in ascending order. Zeros are taken out of `entries`.
    pub fn push_entries(
        &mut self,
        target: f64,
        owner: Option<String>,
        entries: &mut Vec<(usize, f64)>,
    ) -> Result<()> {
        entries.retain(|&(_, value)| !is_left_out(value));
        if self.admit(target, owner)? {
            self.store.push_entries(entries);
        }
        *self.entries.get_or_insert(0) += entries.len();
        Ok(())
    }

    /// Ends a sparse file that has so many `features` from the column `first` on. A test file takes the width of the
    /// training data.
    pub fn end_entries(&mut self, first: usize, features: usize) {
        self.width = self.training.map_or(features, |training| training.roles.features());
        if features > self.width {
            self.notes.push(format!(
                "it has {features} features and the data has {}; the others have no coefficient and count as zero",
                self.width
            ));
        }
        self.store.renumber(first, (features > self.width).then_some(self.width));
    }

    /// Counts a row, and says whether its features are to be stored.
    #[inline]
    fn admit(&mut self, target: f64, owner: Option<String>) -> Result<bool> {
        let row = self.targets.len();
        if row == MAX_ROWS {
            return Err(self
                .origin
                .too_large(None, format!("more rows than the limit of {MAX_ROWS}; use `rows`")));
        }
        self.watch_memory()?;
        self.targets.push(target);
        if let Some(owners) = &mut self.owners {
            owners.extend(owner);
        }
        let is_kept = match self.keep {
            Keep::All => true,
            Keep::Only(rows) => rows.get(self.stored) == Some(&(row as u32)),
        };
        self.stored += usize::from(is_kept);
        Ok(is_kept)
    }

    /// Drops a row that lacks a value, or refuses it.
    pub fn incomplete(&mut self, line: Option<u64>, cause: impl FnOnce() -> String) -> Result<()> {
        if !self.options.drop_incomplete {
            let message = format!("{}; `drop_incomplete` leaves such rows out", cause());
            return Err(self.origin.fault_at_some(line, message));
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
        let entries = self.entries.map(|so_far| stored * so_far as f64 / self.targets.len() as f64);
        let needed = total * self.bytes_of_a_target() + Store::bytes_for(stored, self.width, entries);
        let what = format!("{}, with about {total:.0} rows of {} features,", self.origin.name(), self.width);
        require_memory(needed - self.bytes(), &what, |share| format!("`rows={:.0}` would fit", share * total))
    }

    /// With its owner.
    fn bytes_of_a_target(&self) -> f64 {
        (8 + if self.owners.is_some() { OWNER_BYTES } else { 0 }) as f64
    }

    /// The bytes that are in use.
    fn bytes(&self) -> f64 {
        self.targets.len() as f64 * self.bytes_of_a_target() + self.store.bytes()
    }

    /// Each time the rows have grown by half, checks that the rest of the file will fit.
    #[inline]
    fn watch_memory(&mut self) -> Result<()> {
        let size = self.bytes();
        if size < self.next_check {
            return Ok(());
        }
        self.next_check = 1.5 * size;
        self.require_room(self.origin.extrapolate(self.targets.len()))
    }

    pub fn finish(mut self) -> Result<(Survey, Kept)> {
        let rows = self.targets.len();
        match &self.first_dropped {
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
                .push(format!("`rows` asks for {wanted}, but the file has only {}", count(rows, "row")));
        }
        self.require_room(rows as f64)?;
        self.expand_categories()?;
        let Self {
            targets,
            labels,
            owners,
            width: features,
            entries: non_zeros,
            schema,
            notes,
            store,
            names,
            ..
        } = self;
        Ok((Survey { targets, labels, owners, features, non_zeros, schema, notes }, Kept { store, names }))
    }
}
