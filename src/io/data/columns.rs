//! Which column is the target, which the owner, and which are features.

use std::collections::BTreeSet;

use super::matching::{self, Matched};
use super::options::{DataReader, OWNERS};
use super::rows::{Names, Rows};
use super::schema::{Roles, Schema};
use crate::Result;
use crate::io::record::BEYOND_MAX_COLUMNS;
use crate::io::text::{count, list, quote};

/// The most features of a table or a dense array.
const MAX_TABLE_FEATURES: usize = 65_536;

/// The columns that are read from a table or a dense array. They count from 0 here, and from 1 for the user.
pub(super) struct Columns {
    /// One a column; empty where the file gives none.
    names: Vec<String>,
    pub target: usize,
    pub owner: Option<usize>,
    pub features: Vec<usize>,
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
                rows.schema = Schema { roles, names: names.clone(), first_index: None };
                chosen
            }
        };
        if features.len() > MAX_TABLE_FEATURES {
            let message = format!(
                "the table has {} features; the limit is {MAX_TABLE_FEATURES}; {BEYOND_MAX_COLUMNS}",
                features.len()
            );
            return Err(rows.origin.too_large(None, message));
        }
        let name = |(feature, &column): (usize, &usize)| match names[column].as_str() {
            "" => format!("x{}", feature + 1),
            name => name.to_owned(),
        };
        rows.names = Names::Given(features.iter().enumerate().map(name).collect());
        rows.set_width(features.len());
        Ok(Self { names, target, owner, features })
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
    let mut find = |option: &str, wanted: &str| {
        pick(width, names, wanted, "column", &mut rows.notes)
            .map_err(|cause| rows.origin.fault(format!("{option}: {cause}")))
    };
    let target = options.target.as_ref().map(|wanted| find("--target", wanted)).transpose()?;
    let owner = options.owner_column.as_ref().map(|wanted| find(OWNERS, wanted)).transpose()?;
    let mut ignored = BTreeSet::new();
    for wanted in &options.ignore {
        // A name may hold commas itself.
        match find("--ignore", wanted) {
            Ok(column) => ignored.extend([column]),
            Err(_) if wanted.contains(',') => {
                for part in wanted.split(',') {
                    ignored.insert(find("--ignore", part)?);
                }
            }
            Err(error) => return Err(error),
        }
    }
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

/// Finds one of `total` columns or sheets by its exact name, its name in any case, or its number from 1.
pub(super) fn pick(
    total: usize,
    names: &[String],
    wanted: &str,
    noun: &str,
    notes: &mut Vec<String>,
) -> std::result::Result<usize, String> {
    let wanted = wanted.trim();
    let matching = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&at| !names[at].is_empty() && same(names[at].trim())).collect()
    };
    let mut found = matching(&|name| name == wanted);
    if found.is_empty() {
        let lower = wanted.to_lowercase();
        found = matching(&|name| name.to_lowercase() == lower);
    }
    let numbered = wanted.parse::<usize>().ok().and_then(|n| n.checked_sub(1)).filter(|&at| at < total);
    match (&found[..], numbered) {
        (&[named], _) => {
            if numbered.is_some_and(|numbered| numbered != named) {
                notes.push(format!("{} is taken as the name of {noun} {}", quote(wanted), named + 1));
            }
            Ok(named)
        }
        (_, Some(numbered)) => Ok(numbered),
        ([a, b, ..], None) => {
            Err(format!("{noun}s {} and {} are both named {}; give the number", a + 1, b + 1, quote(wanted)))
        }
        ([], None) => {
            let known = if names.iter().all(String::is_empty) {
                "have no names".into()
            } else {
                format!("are {}", list(names))
            };
            Err(format!("there is no {noun} {}; {noun}s 1 to {total} {known}", quote(wanted)))
        }
    }
}
