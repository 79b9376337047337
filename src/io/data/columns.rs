//! Which column is the target, which the owner, and which are features.

use super::options::{DataReader, OWNERS};
use super::rows::Rows;
use crate::Result;
use crate::io::text::{count, list, quote};
use crate::limits::MAX_FEATURES;

/// The columns' roles. Columns count from 0 here, and from 1 for the user.
pub(super) struct Columns {
    /// One a column; empty where the file gives none.
    names: Vec<String>,
    pub target: usize,
    pub owner: Option<usize>,
    pub features: Vec<usize>,
}

impl Columns {
    /// Applies the options, and readies `rows` for the features. The `unused` columns are neither
    /// features nor the default target.
    pub fn choose(
        names: Vec<String>,
        unused: &[usize],
        options: &DataReader,
        rows: &mut Rows,
    ) -> Result<Self> {
        let mut find = |option: &str, wanted: &String| {
            pick(&names, wanted, "column", &mut rows.notes)
                .map_err(|cause| rows.origin.fault(format!("{option}: {cause}")))
        };
        let target = options.target.as_ref().map(|wanted| find("--target", wanted)).transpose()?;
        let owner = options.owner_column.as_ref().map(|wanted| find(OWNERS, wanted)).transpose()?;
        let mut used = vec![true; names.len()];
        for wanted in &options.ignore {
            // A name may hold commas itself.
            match find("--ignore", wanted) {
                Ok(column) => used[column] = false,
                Err(_) if wanted.contains(',') => {
                    for part in wanted.split(',') {
                        used[find("--ignore", &part.to_owned())?] = false;
                    }
                }
                Err(error) => return Err(error),
            }
        }
        if target.is_some_and(|target| !used[target] || Some(target) == owner) {
            return Err(rows.origin.fault("the target column cannot also be ignored or name the owners"));
        }
        unused.iter().chain(&owner).chain(&target).for_each(|&column| used[column] = false);

        let mut features: Vec<usize> = (0..names.len()).filter(|&column| used[column]).collect();
        let Some(target) = target.or_else(|| features.pop()).filter(|_| !features.is_empty()) else {
            return Err(rows.origin.fault(format!(
                "the table has {}, which leaves no feature beside the target",
                count(names.len(), "column")
            )));
        };
        if features.len() > MAX_FEATURES {
            let message = format!("the table has {} features; the limit is {MAX_FEATURES}", features.len());
            return Err(rows.origin.too_large(None, message));
        }
        let name = |(feature, &column): (usize, &usize)| match names[column].as_str() {
            "" => format!("x{}", feature + 1),
            name => name.to_owned(),
        };
        rows.names = Some(features.iter().enumerate().map(name).collect());
        rows.widen(features.len())?;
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

/// Finds a column or a sheet by its exact name, its name in any case, or its number from 1.
pub(super) fn pick(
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
    let numbered = wanted.parse::<usize>().ok().and_then(|n| n.checked_sub(1)).filter(|&at| at < names.len());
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
            Err(format!("there is no {noun} {}; {noun}s 1 to {} {known}", quote(wanted), names.len()))
        }
    }
}
