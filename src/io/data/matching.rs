//! Finds the columns of the training data in a test file. An error is the cause, for the file's name to go before.

use std::collections::HashMap;

use super::schema::{Roles, Schema};
use crate::io::text::{count, list, quote};

/// The column of a test table's target, and that of each of the training data's features.
pub(super) struct Matched {
    pub target: usize,
    pub features: Vec<usize>,
}

/// Matches a table or a dense array, whose `unused` columns are ascending.
pub(super) fn table(
    training: &Schema,
    names: &[String],
    unused: &[usize],
    notes: &mut Vec<String>,
) -> Result<Matched, String> {
    let in_order = Matched { target: training.roles.target, features: training.roles.feature_columns() };
    if names.len() == training.roles.width && names == training.names {
        return Ok(in_order);
    }
    let columns: Vec<usize> = (0..names.len()).filter(|at| unused.binary_search(at).is_err()).collect();
    let has_names = |names: &[String]| names.iter().any(|name| !name.is_empty());
    let both_named = has_names(names) && has_names(&training.names);
    if both_named && let Some(index) = NameIndex::of(training) {
        return by_name(training, &in_order, &index, names, &columns);
    }

    let Some(roles) = by_position(&training.roles, columns.len(), notes) else {
        let listed = |names: &[String]| match has_names(names) {
            true => format!(" ({})", list(names)),
            false => String::new(),
        };
        return Err(format!(
            "the test file has {}{}, but the data has {}{}",
            count(columns.len(), "column"),
            listed(names),
            training.roles.width - training.roles.unused.len(),
            listed(&training.names)
        ));
    };
    let features = roles.feature_columns().into_iter().map(|at| columns[at]).collect();
    let matched = Matched { target: columns[roles.target], features };
    if both_named {
        let mut pairs = matched.all().zip(in_order.all());
        if let Some((here, there)) = pairs.find(|&(here, there)| names[here] != training.names[there]) {
            return Err(format!(
                "column {} is {}, where the data has {}; the data's names are not unique, so the order must be the same",
                here + 1,
                quote(&names[here]),
                quote(&training.names[there])
            ));
        }
    } else if has_names(names) || has_names(&training.names) {
        notes.push("only one of it and the data names its columns, so they are matched by position".into());
    }
    Ok(matched)
}

/// Matches a sparse matrix of `width` columns. It may have fewer or more features than the training data.
pub(super) fn sparse(training: &Schema, width: usize, notes: &mut Vec<String>) -> Result<Roles, String> {
    if let Some(roles) = by_position(&training.roles, width, notes) {
        return Ok(roles);
    }
    let roles = without(&training.roles, &training.roles.unused);
    let widths = format!("the test file has {} and the data has {}", count(width, "column"), roles.width);
    if roles.owner.is_some() {
        return Err(format!(
            "{widths}, so it is not clear whether it has the owner column; give it the data's width"
        ));
    }
    // A target after the last feature keeps its distance from the end, and so do the columns after it.
    let is_last = (roles.target..roles.width).all(|column| roles.feature_of(column).is_none());
    let tail = if is_last { roles.width - roles.target } else { 0 };
    let place = |column: usize| {
        let place = match roles.width - column {
            from_end if from_end <= tail => width.checked_sub(from_end),
            _ => (column + tail < width).then_some(column),
        };
        place.ok_or_else(|| format!("{widths}, so it lacks the data's column {}", column + 1))
    };
    let target = place(roles.target)?;
    let ignored = roles.ignored.iter().map(|&column| place(column)).collect::<Result<_, _>>()?;
    if is_last {
        notes.push(format!("its width is not the data's, so its target is taken from column {}", target + 1));
    }
    Ok(Roles { width, target, ignored, ..Roles::default() })
}

impl Matched {
    fn all(&self) -> impl Iterator<Item = usize> {
        self.features.iter().copied().chain([self.target])
    }
}

/// The training data's columns by their names.
struct NameIndex {
    columns: HashMap<String, usize>,
    /// Whether two of the names differ only in case.
    minds_case: bool,
}

impl NameIndex {
    /// None unless the target and each feature has a name that no other column has.
    fn of(training: &Schema) -> Option<Self> {
        let roles = &training.roles;
        let is_read = |column: usize| column == roles.target || roles.feature_of(column).is_some();
        [false, true].into_iter().find_map(|minds_case| {
            let mut index = Self { columns: HashMap::new(), minds_case };
            for column in (0..roles.width).filter(|column| roles.unused.binary_search(column).is_err()) {
                let name = &training.names[column];
                let namesake = index.columns.insert(index.key(name), column);
                if namesake.is_some_and(is_read)
                    || (is_read(column) && (namesake.is_some() || name.is_empty()))
                {
                    return None;
                }
            }
            Some(index)
        })
    }

    fn key(&self, name: &str) -> String {
        if self.minds_case { name.trim().to_owned() } else { name.trim().to_lowercase() }
    }
}

fn by_name(
    training: &Schema,
    wanted: &Matched,
    index: &NameIndex,
    names: &[String],
    columns: &[usize],
) -> Result<Matched, String> {
    // For each column of the training data, the test file's columns of that name.
    let mut places = vec![Vec::new(); training.roles.width];
    let mut extra = Vec::new();
    for &column in columns {
        match index.columns.get(&index.key(&names[column])) {
            Some(&known) => places[known].push(column),
            None if names[column].is_empty() => extra.push(format!("column {}", column + 1)),
            None => extra.push(names[column].clone()),
        }
    }
    let named = |is_such: fn(usize) -> bool| -> Vec<String> {
        wanted.all().filter(|&at| is_such(places[at].len())).map(|at| training.names[at].clone()).collect()
    };
    let faults = [
        ("lacks", named(|found| found == 0), ""),
        ("repeats", named(|found| found > 1), ""),
        ("has", extra, ", which the data does not"),
    ];
    let faults: Vec<String> = (faults.iter().filter(|(_, names, _)| !names.is_empty()))
        .map(|(verb, names, rest)| format!("{verb} {}{rest}", list(names)))
        .collect();
    if !faults.is_empty() {
        return Err(format!("the test file's columns are not the data's: it {}", faults.join(", and ")));
    }
    let features = wanted.features.iter().map(|&at| places[at][0]).collect();
    Ok(Matched { target: places[wanted.target][0], features })
}

/// The roles of `width` columns that are those of the training data in order, with or without its owners.
fn by_position(training: &Roles, width: usize, notes: &mut Vec<String>) -> Option<Roles> {
    let roles = without(training, &training.unused);
    if width == roles.width {
        return Some(roles);
    }
    let owner = roles.owner.filter(|_| width + 1 == roles.width)?;
    notes.push("it has one column fewer than the data, which is taken to be the owner column".into());
    Some(without(&roles, &[owner]))
}

/// The roles once these ascending columns are gone. They include all unused ones, and not the target.
fn without(roles: &Roles, gone: &[usize]) -> Roles {
    let place = |column: usize| gone.binary_search(&column).err().map(|before| column - before);
    Roles {
        width: roles.width - gone.len(),
        target: roles.target - gone.partition_point(|&column| column < roles.target),
        owner: roles.owner.and_then(place),
        ignored: roles.ignored.iter().filter_map(|&column| place(column)).collect(),
        unused: Vec::new(),
    }
}
