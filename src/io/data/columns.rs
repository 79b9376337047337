//! Which column is the target, which the owner, and which are features.

use std::collections::{BTreeSet, HashSet};

use super::matching::{self, Matched};
use super::options::{DataReader, OWNERS};
use super::rows::{Names, Rows};
use super::schema::{Roles, Schema};
use crate::Result;
use crate::io::choice::pick;
use crate::io::text::{count, quote};

/// The columns that are read from a table or a dense array. They count from 0 here, and from 1 for the user.
pub(super) struct Columns {
    /// One a column; empty where the file gives none.
    names: Vec<String>,
    pub target: usize,
    pub owner: Option<usize>,
    pub features: Vec<usize>,
    /// Those that the user has left out.
    pub ignored: Vec<usize>,
    /// The features that are categorical whatever they hold: by the user's word, or as in the training data.
    categorical: BTreeSet<usize>,
}

impl Columns {
    /// Applies the options, or matches a test file to the training data, and readies `rows` for the features. The
    /// `unused` columns are neither features nor the default target.
    pub fn choose(
        names: Vec<String>,
        unused: &[usize],
        options: &DataReader,
        rows: &mut Rows,
    ) -> Result<Self> {
        let mut unused = unused.to_vec();
        unused.sort_unstable();
        let (Matched { target, features }, owner) = match rows.training {
            Some(training) => {
                let matched = matching::table(training, &names, &unused, &mut rows.notes);
                (matched.map_err(|cause| rows.origin.fault(cause))?, None)
            }
            None => {
                let roles = choose_roles(names.len(), &names, &unused, options, rows)?;
                let chosen =
                    (Matched { target: roles.target, features: roles.feature_columns() }, roles.owner);
                rows.schema = Schema { names: names.clone(), ..Schema::unnamed(roles) };
                chosen
            }
        };
        rows.check_table_width(features.len())?;
        let categorical: BTreeSet<usize> = match rows.training {
            Some(training) => training.categories.iter().map(|category| features[category.feature]).collect(),
            None => pick_all("`categorical`", &options.categorical, names.len(), &names, rows)?,
        };
        let read: BTreeSet<usize> = features.iter().copied().collect();
        if let Some(column) = categorical.difference(&read).next() {
            return Err(rows.origin.fault(format!("`categorical`: column {} is not a feature", column + 1)));
        }
        let is_ignored = |column: &usize| {
            !read.contains(column)
                && ![Some(target), owner].contains(&Some(*column))
                && unused.binary_search(column).is_err()
        };
        let ignored = (0..names.len()).filter(is_ignored).collect();
        let name = |(feature, &column): (usize, &usize)| match names[column].as_str() {
            "" => format!("x{}", feature + 1),
            name => name.to_owned(),
        };
        rows.names = Names::Given(features.iter().enumerate().map(name).collect());
        rows.set_width(features.len());
        Ok(Self { names, target, owner, features, ignored, categorical })
    }

    pub fn name(&self, column: usize) -> &str {
        &self.names[column]
    }

    pub fn is_categorical(&self, column: usize) -> bool {
        self.categorical.contains(&column)
    }

    /// The option, ready to paste, that leaves out these columns and those that are left out already.
    pub fn ignore_option(&self, columns: &[usize]) -> String {
        let names: HashSet<&str> = self.names.iter().map(String::as_str).collect();
        let spell = |column: usize| {
            // A name wins over a number, but zeros in front change only the name.
            let mut number = (column + 1).to_string();
            while names.contains(number.as_str()) && self.names[column] != number {
                number.insert(0, '0');
            }
            number
        };
        let all: BTreeSet<usize> = columns.iter().chain(&self.ignored).copied().collect();
        format!("`ignore={}`", all.into_iter().map(spell).collect::<Vec<_>>().join(","))
    }

    /// For the first of these columns, which only count the rows, that is fitted as a number.
    pub fn counter_note(&self, mut counters: impl Iterator<Item = usize>) -> Option<String> {
        let is_fitted =
            |column: &usize| *column == self.target || self.features.binary_search(column).is_ok();
        let column = counters.find(|column| is_fitted(column) && !self.is_categorical(*column))?;
        let advice = match column == self.target {
            true => "if it is not the target, give `target`".to_owned(),
            false => format!("if it is no feature, {} leaves it out", self.ignore_option(&[column])),
        };
        Some(format!("{} only counts the rows; {advice}", self.describe(column)))
    }

    /// Such as `column 2 ("price")`.
    pub fn describe(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => format!("column {}", column + 1),
            name => format!("column {} ({})", column + 1, quote(name)),
        }
    }
}

/// Applies the options to `width` columns, which have one of `names` each or none at all.
pub(super) fn choose_roles(
    width: usize,
    names: &[String],
    unused: &[usize],
    options: &DataReader,
    rows: &mut Rows,
) -> Result<Roles> {
    let mut find = |option: &str, wanted: &str| pick_column(option, wanted, width, names, rows);
    let target = options.target.as_ref().map(|wanted| find("`target`", wanted)).transpose()?;
    let owner = options.owner_column.as_ref().map(|wanted| find(OWNERS, wanted)).transpose()?;
    let mut ignored = pick_all("`ignore`", &options.ignore, width, names, rows)?;
    if target.is_some_and(|target| ignored.contains(&target) || Some(target) == owner) {
        return Err(rows.origin.fault("the target column cannot also be ignored or name the owners"));
    }
    let unused: BTreeSet<usize> =
        unused.iter().copied().filter(|&at| ![target, owner].contains(&Some(at))).collect();
    ignored.retain(|column| Some(*column) != owner && !unused.contains(column));

    let is_free =
        |column: &usize| Some(*column) != owner && !ignored.contains(column) && !unused.contains(column);
    let target = target.or_else(|| (0..width).rfind(is_free));
    let (ignored, unused) = (ignored.into_iter().collect(), unused.into_iter().collect());
    let roles = target.map(|target| Roles { width, target, owner, ignored, unused });
    roles.filter(|roles| roles.features() > 0).ok_or_else(|| {
        let columns = count(width, "column");
        rows.origin.fault(format!("the table has {columns}, which leaves no feature beside the target"))
    })
}

fn pick_column(option: &str, wanted: &str, width: usize, names: &[String], rows: &mut Rows) -> Result<usize> {
    pick(width, names, wanted, "column", &mut rows.notes)
        .map_err(|cause| rows.origin.fault(format!("{option}: {cause}")))
}

/// The columns of an option whose values are lists with commas.
fn pick_all(
    option: &str,
    lists: &[String],
    width: usize,
    names: &[String],
    rows: &mut Rows,
) -> Result<BTreeSet<usize>> {
    let mut columns = BTreeSet::new();
    for wanted in lists {
        // A name may hold commas itself.
        match pick_column(option, wanted, width, names, rows) {
            Ok(column) => columns.extend([column]),
            Err(_) if wanted.contains(',') => {
                for part in wanted.split(',') {
                    columns.insert(pick_column(option, part, width, names, rows)?);
                }
            }
            Err(error) => return Err(error),
        }
    }
    Ok(columns)
}
