//! How a data file is to be read, as the user says it.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crate::io::{Decimal, Delimiter};

/// The option that names the owner column.
pub(super) const OWNERS: &str = "`partition=column`";

named_enum! {
    /// The form of a text file of data.
    pub enum Format ("format") {
        /// One row a line, in delimited cells.
        Table = "table",
        /// A label and then `index:value` pairs.
        Libsvm = "libsvm",
    }
}

/// Reads LIBSVM files, delimited tables, .xlsx workbooks, .npy arrays and SciPy's sparse .npz, compressed or not.
///
/// A column is given by its name, in any case, or by its number counted from 1.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DataReader {
    pub(super) target: Option<String>,
    pub(super) rows: Option<usize>,
    pub(super) features: Option<usize>,
    pub(super) ignore: Vec<String>,
    pub(super) categorical: Vec<String>,
    pub(super) intercept: bool,
    pub(super) keep_totals: bool,
    pub(super) sheet: Option<String>,
    pub(super) drop_incomplete: bool,
    pub(super) owner_column: Option<String>,
    pub(super) header: Option<bool>,
    pub(super) skip_lines: Option<u64>,
    pub(super) delimiter: Option<Delimiter>,
    pub(super) decimal: Option<Decimal>,
    pub(super) format: Option<Format>,
    pub(super) bytes_read: Option<Arc<AtomicU64>>,
}

impl DataReader {
    /// A reader that finds everything from the content, and takes the last column as the target.
    pub fn new() -> Self {
        Self::default()
    }

    /// The column to predict.
    pub fn target(self, column: impl Into<String>) -> Self {
        Self { target: Some(column.into()), ..self }
    }

    /// Stops after this many rows. Dropped rows do not count.
    pub fn rows(self, rows: usize) -> Self {
        Self { rows: Some(rows), ..self }
    }

    /// The number of features: it widens a LIBSVM file, and any other file must match it.
    pub fn features(self, features: usize) -> Self {
        Self { features: Some(features), ..self }
    }

    /// Leaves these columns out as well.
    pub fn ignore(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.ignore.extend(columns.into_iter().map(Into::into));
        self
    }

    /// Encodes these columns of a table or an .npy array as indicators, whatever they hold. A column of text with few
    /// values is encoded without this.
    pub fn categorical(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.categorical.extend(columns.into_iter().map(Into::into));
        self
    }

    /// Whether the model will have an [intercept](crate::Problem::intercept). It then stands for the first value of
    /// each categorical column, which gets no indicator.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// Whether a table's row that is the sum of other rows is data, or is left out with a note.
    pub fn keep_totals(self, keep_totals: bool) -> Self {
        Self { keep_totals, ..self }
    }

    /// A workbook's sheet, by name or number. The default is the first visible one with numbers.
    pub fn sheet(self, sheet: impl Into<String>) -> Self {
        Self { sheet: Some(sheet.into()), ..self }
    }

    /// Whether a row with an empty or non-numeric cell is dropped and counted, or refused.
    pub fn drop_incomplete(self, drop_incomplete: bool) -> Self {
        Self { drop_incomplete, ..self }
    }

    /// The column that says which agent owns each row. It is no feature.
    pub fn owner_column(self, column: impl Into<String>) -> Self {
        Self { owner_column: Some(column.into()), ..self }
    }

    /// Whether a table's first row, below any title, names the columns.
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Passes over this many lines, or rows of a sheet, before anything else.
    pub fn skip_lines(self, lines: u64) -> Self {
        Self { skip_lines: Some(lines), ..self }
    }

    /// What separates a table's cells.
    pub fn delimiter(self, delimiter: Delimiter) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// A table's decimal mark.
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// The form of a text file.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Keeps the number of the file's bytes that have been read in `counter`, for another thread to show.
    pub fn bytes_read(self, counter: Arc<AtomicU64>) -> Self {
        Self { bytes_read: Some(counter), ..self }
    }
}
