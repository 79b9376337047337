//! Data files: the choice of a reader.

mod columns;
mod libsvm;
mod npy;
mod options;
mod rows;
mod table;

use std::path::Path;

use self::options::OWNERS;
pub use self::options::{DataReader, Format};
pub use self::rows::Survey;
use self::rows::{Keep, Rows};
use super::source::{self, Content, Origin};
use super::text::count;
use crate::limits::MAX_FEATURES;
use crate::{Dataset, Error, Result};

/// What a data file held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataFile {
    /// The rows.
    pub dataset: Dataset,
    /// Each row's cell in the [owner column](DataReader::owner_column), if one was named.
    pub owners: Option<Vec<String>>,
    /// What the reader decided or left out, one line each, for the user to see.
    pub notes: Vec<String>,
}

impl DataReader {
    /// Reads the file at `path`, or standard input for `-`.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<DataFile> {
        let (Survey { targets, labels, owners, features, notes }, kept) =
            self.scan(path.as_ref(), Keep::All)?;
        Ok(DataFile { dataset: kept.dataset(features, targets, labels)?, owners, notes })
    }

    /// Checks the whole file in one pass without keeping its features, so that processes can share
    /// out the rows and then each [read its own](Self::read_where).
    pub fn survey(&self, path: impl AsRef<Path>) -> Result<Survey> {
        if !source::is_repeatable(path.as_ref()) {
            return Err(Error::invalid(
                "a pipe cannot be read by several processes; save the data to a file",
            ));
        }
        Ok(self.scan(path.as_ref(), Keep::Only(&[]))?.0)
    }

    /// Reads these rows of a surveyed file, counted from 0 and ascending. The width, the names and
    /// the numbering of labels are those of the whole file.
    pub fn read_where(&self, path: impl AsRef<Path>, survey: &Survey, rows: &[u32]) -> Result<Dataset> {
        let total = survey.targets.len();
        if !rows.is_sorted_by(|a, b| a < b) || rows.last().is_some_and(|&last| last as usize >= total) {
            return Err(Error::invalid(format!("the rows to read must be ascending and below {total}")));
        }
        let (again, kept) = self.scan(path.as_ref(), Keep::Only(rows))?;
        if (again.features, &again.targets, &again.labels)
            != (survey.features, &survey.targets, &survey.labels)
        {
            return Err(Error::content(path.as_ref(), None, "the file changed while it was being read"));
        }
        let targets = rows.iter().map(|&row| again.targets[row as usize]).collect();
        kept.dataset(again.features, targets, again.labels)
    }

    fn scan(&self, path: &Path, keep: Keep) -> Result<(Survey, rows::Kept)> {
        if self.rows == Some(0) || self.features == Some(0) {
            return Err(Error::invalid("--rows and --features must be at least 1"));
        }
        if let Some(features) = self.features.filter(|&features| features > MAX_FEATURES) {
            return Err(Error::TooLarge(format!(
                "--features {features} is past the limit of {MAX_FEATURES}"
            )));
        }
        let (origin, content) = source::open(path, self.bytes_read.clone())?;
        let mut rows = Rows::new(self, &origin, keep);
        match content {
            Content::Npy(bytes) => {
                self.refuse_options(&origin, "a NumPy array", &["--target", "--ignore", OWNERS])?;
                npy::read(bytes, self, &mut rows)?;
            }
            Content::Workbook(book) => {
                let known =
                    ["--target", "--ignore", OWNERS, "--header", "--skip-lines", "--decimal", "--sheet"];
                self.refuse_options(&origin, "a workbook", &known)?;
                table::read_workbook(&book, self, &mut rows)?;
            }
            Content::Text(mut lines) => {
                lines.skip(self.skip_lines.unwrap_or(0))?;
                let sparse = self.delimiter.is_none() && libsvm::recognize(lines.head()?);
                if self.format.map_or(sparse, |format| format == Format::Libsvm) {
                    self.refuse_options(&origin, "a LIBSVM file", &["--skip-lines", "--format"])?;
                    libsvm::read(&mut lines, self, &mut rows)?;
                } else {
                    if self.sheet.is_some() {
                        return Err(origin.fault("--sheet does not apply to a text file"));
                    }
                    table::read_text(&mut lines, self, &mut rows)?;
                    rows.notes.extend(lines.note());
                }
            }
        }
        let (survey, kept) = rows.finish()?;
        match self.features {
            Some(stated) if stated != survey.features => Err(origin.fault(format!(
                "the table has {}, but --features says {stated}",
                count(survey.features, "feature")
            ))),
            _ => Ok((survey, kept)),
        }
    }

    /// An option without effect means that the file is not what the user thinks it is.
    fn refuse_options(&self, origin: &Origin, what: &str, known: &[&str]) -> Result<()> {
        let given = [
            ("--target", self.target.is_some()),
            ("--ignore", !self.ignore.is_empty()),
            (OWNERS, self.owner_column.is_some()),
            ("--sheet", self.sheet.is_some()),
            ("--header", self.header.is_some()),
            ("--skip-lines", self.skip_lines.is_some()),
            ("--delimiter", self.delimiter.is_some()),
            ("--decimal", self.decimal.is_some()),
            ("--format", self.format.is_some()),
        ];
        match given.iter().find(|(option, given)| *given && !known.contains(option)) {
            Some((option, _)) => Err(origin.fault(format!("{option} does not apply to {what}"))),
            None => Ok(()),
        }
    }
}
