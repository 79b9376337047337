//! Data files: the choice of a reader.

mod columns;
mod counters;
mod indicators;
mod libsvm;
mod matching;
mod npy;
mod npz;
mod options;
mod rows;
mod schema;
mod scipy;
mod spellings;
mod store;
mod table;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::options::OWNERS;
pub use self::options::{DataReader, Format};
pub use self::rows::Survey;
use self::rows::{Keep, Rows};
pub use self::schema::Schema;
use self::table::{Outcome, Revision};
use super::source::{self, Content, Origin, WEB_PAGE_OR_XML};
use super::text::count;
use crate::limits::MAX_FEATURES;
use crate::{Dataset, Error, Result};

/// A table is read again if its first rows misled: once for the kinds of its columns, once more if counting every cell
/// changes those, and once for a total at the top.
const MOST_READINGS: usize = 4;

/// What a data file held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataFile {
    /// The rows.
    pub dataset: Dataset,
    /// Each row's cell in the [owner column](DataReader::owner_column), if one was named.
    pub owners: Option<Vec<String>>,
    /// What a [test file](DataReader::read_test) has to match.
    pub schema: Schema,
    /// What the reader decided or left out, one line each, for the user to see.
    pub notes: Vec<String>,
}

impl DataReader {
    /// Reads the file at `path`, or standard input for `-`.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<DataFile> {
        self.read_all(path.as_ref(), None)
    }

    /// Reads held-out rows for [`Problem::test_data`](crate::Problem::test_data), with the features of the
    /// `training` data in their order.
    ///
    /// Tables are matched by their columns' names, or else by position, and need not have the owner column. Their
    /// categorical columns get the indicators of the training data. A
    /// LIBSVM or .npz file may have fewer features or more, which are dropped with a note. All rows are read,
    /// and options that do not apply to the file's format are passed over.
    ///
    /// ```no_run
    /// use druid_solver::{Problem, io::DataReader};
    ///
    /// let reader = DataReader::new().target("price");
    /// let training = reader.read("train.csv")?;
    /// let test = reader.read_test("test.csv", &training.schema)?;
    /// let problem = Problem::new(training.dataset).test_data(test.dataset);
    /// # Ok::<(), druid_solver::Error>(())
    /// ```
    pub fn read_test(&self, path: impl AsRef<Path>, training: &Schema) -> Result<DataFile> {
        let reader = Self { rows: None, features: None, owner_column: None, ..self.clone() };
        let file = reader.read_all(path.as_ref(), Some(training))?;
        let notes = file.notes.iter().map(|note| format!("the test file: {note}")).collect();
        Ok(DataFile { schema: training.clone(), notes, ..file })
    }

    /// Checks the whole file in one pass without keeping its features, so that processes can share
    /// out the rows and then each [read its own](Self::read_where).
    pub fn survey(&self, path: impl AsRef<Path>) -> Result<Survey> {
        if !source::is_repeatable(path.as_ref()) {
            return Err(Error::invalid(
                "a pipe cannot be read by several processes; save the data to a file",
            ));
        }
        Ok(self.scan(path.as_ref(), Keep::Only(&[]), None)?.0)
    }

    /// Reads these rows of a surveyed file, counted from 0 and ascending. The width, the names and
    /// the numbering of labels are those of the whole file.
    pub fn read_where(&self, path: impl AsRef<Path>, survey: &Survey, rows: &[u32]) -> Result<Dataset> {
        let total = survey.targets.len();
        if !rows.is_sorted_by(|a, b| a < b) || rows.last().is_some_and(|&last| last as usize >= total) {
            return Err(Error::invalid(format!("the rows to read must be ascending and below {total}")));
        }
        let (again, kept) = self.scan(path.as_ref(), Keep::Only(rows), None)?;
        if (again.features, &again.targets, &again.labels)
            != (survey.features, &survey.targets, &survey.labels)
        {
            return Err(Error::content(path.as_ref(), None, "the file changed while it was being read"));
        }
        let targets = rows.iter().map(|&row| again.targets[row as usize]).collect();
        kept.dataset(again.features, targets, again.labels)
    }

    fn read_all(&self, path: &Path, training: Option<&Schema>) -> Result<DataFile> {
        let (Survey { targets, labels, owners, features, schema, notes, .. }, kept) =
            self.scan(path, Keep::All, training)?;
        Ok(DataFile { dataset: kept.dataset(features, targets, labels)?, owners, schema, notes })
    }

    fn scan(&self, path: &Path, keep: Keep, training: Option<&Schema>) -> Result<(Survey, rows::Kept)> {
        if self.rows == Some(0) || self.features == Some(0) {
            return Err(Error::invalid("`rows` and `features` must be at least 1"));
        }
        if let Some(features) = self.features.filter(|&features| features > MAX_FEATURES) {
            return Err(Error::TooLarge(format!(
                "`features={features}` is past the limit of {MAX_FEATURES}"
            )));
        }
        let (mut revision, mut readings) = (None, 0);
        loop {
            let (origin, content) = source::open(path, self.bytes_read.clone())?;
            let mut rows = Rows::new(self, &origin, keep, training);
            readings += 1;
            match self.read_content(content, revision.as_ref(), &mut rows)? {
                Outcome::Read => return self.finish(rows),
                Outcome::Misjudged(better, _) if readings < MOST_READINGS && source::is_repeatable(path) => {
                    revision = Some(better);
                }
                Outcome::Misjudged(_, refusal) => return Err(refusal),
            }
        }
    }

    fn read_content(
        &self,
        content: Content,
        revision: Option<&Revision>,
        rows: &mut Rows,
    ) -> Result<Outcome> {
        let (origin, training) = (rows.origin, rows.training);
        // The options are meant for the training data, whose format a test file need not have.
        let accept = |what: &str, known: &[&str]| match training {
            Some(training) if !training.categories.is_empty() && !known.contains(&"`categorical`") => {
                Err(origin
                    .fault(format!("the data has categorical columns, so its test file cannot be {what}")))
            }
            Some(_) => Ok(()),
            None => self.refuse_options(origin, what, known),
        };
        match content {
            Content::Npy(bytes) => {
                accept("a NumPy array", &["`target`", "`ignore`", "`categorical`", OWNERS])?;
                npy::read(bytes, self, rows).map(|()| Outcome::Read)
            }
            Content::SparseMatrix(files) => {
                accept("a sparse matrix", &["`target`", "`ignore`", OWNERS])?;
                npz::read(&files, self, rows).map(|()| Outcome::Read)
            }
            Content::Workbook(book) => {
                let known = [
                    "`target`",
                    "`ignore`",
                    "`categorical`",
                    OWNERS,
                    "`keep_totals`",
                    "`header`",
                    "`skip_lines`",
                    "`decimal`",
                    "`sheet`",
                ];
                accept("a workbook", &known)?;
                table::read_workbook(&book, self, revision, rows)
            }
            Content::Xml(_) => Err(origin.fault(format!("this is {WEB_PAGE_OR_XML}"))),
            Content::Text(mut lines) => {
                lines.skip(self.skip_lines.unwrap_or(0))?;
                let sparse = self.delimiter.is_none() && libsvm::recognize(lines.head()?);
                if self.format.map_or(sparse, |format| format == Format::Libsvm) {
                    accept("a LIBSVM file", &["`skip_lines`", "`format`"])?;
                    return libsvm::read(&mut lines, self, rows).map(|()| Outcome::Read);
                }
                if self.sheet.is_some() && training.is_none() {
                    return Err(origin.fault("`sheet` does not apply to a text file"));
                }
                let outcome = table::read_text(&mut lines, self, revision, rows)?;
                rows.notes.extend(lines.note());
                Ok(outcome)
            }
        }
    }

    fn finish(&self, rows: Rows) -> Result<(Survey, rows::Kept)> {
        let origin = rows.origin;
        let (survey, kept) = rows.finish()?;
        match self.features {
            Some(stated) if stated != survey.features => Err(origin.fault(format!(
                "the table has {}, but `features` says {stated}",
                count(survey.features, "feature")
            ))),
            _ => Ok((survey, kept)),
        }
    }

    /// An option without effect means that the file is not what the user thinks it is.
    fn refuse_options(&self, origin: &Origin, what: &str, known: &[&str]) -> Result<()> {
        let given = [
            ("`target`", self.target.is_some()),
            ("`ignore`", !self.ignore.is_empty()),
            ("`categorical`", !self.categorical.is_empty()),
            ("`keep_totals`", self.keep_totals),
            (OWNERS, self.owner_column.is_some()),
            ("`sheet`", self.sheet.is_some()),
            ("`header`", self.header.is_some()),
            ("`skip_lines`", self.skip_lines.is_some()),
            ("`delimiter`", self.delimiter.is_some()),
            ("`decimal`", self.decimal.is_some()),
            ("`format`", self.format.is_some()),
        ];
        match given.iter().find(|(option, given)| *given && !known.contains(option)) {
            Some((option, _)) => Err(origin.fault(format!("{option} does not apply to {what}"))),
            None => Ok(()),
        }
    }
}
