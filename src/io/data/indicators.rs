//! Turns categorical features into indicator columns.
//!
//! While a file is read, such a feature holds a code for its cell. The levels are known only at the end.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::schema::Category;
use super::spellings::{Level, Spellings, key};
use crate::io::number::{either_mark, node_name};
use crate::io::text::{count, list, quote};

/// The categorical features of the file that is being read.
#[derive(Default)]
pub(super) struct Encoder {
    /// Ascending, each with its cells so far.
    features: Vec<(usize, Spellings)>,
}

/// Where each feature of the file goes among the columns of the data set.
pub(super) struct Expansion {
    pub categories: Vec<Category>,
    /// For each category and each code, its indicator among those of the category, if it has one.
    indicators: Vec<Vec<Option<usize>>>,
}

impl Encoder {
    pub fn new(features: &[usize]) -> Self {
        Self { features: features.iter().map(|&feature| (feature, Spellings::default())).collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.features.is_empty()
    }

    /// The code of a cell of the `nth` categorical feature.
    pub fn code(&mut self, nth: usize, cell: &str) -> usize {
        self.features[nth].1.code(cell)
    }

    /// Gives each level an indicator, but for the first if the model has an intercept. `names` are the features'.
    pub fn find_levels(self, has_intercept: bool, names: &[String], notes: &mut Vec<String>) -> Expansion {
        let (mut categories, mut indicators) = (Vec::new(), Vec::new());
        let mut described = Vec::new();
        for (feature, spellings) in self.features {
            let mut places = vec![None; spellings.len()];
            let levels = in_order(spellings.levels());
            let left_out = usize::from(has_intercept);
            for (place, level) in levels.iter().skip(left_out).enumerate() {
                level.codes.iter().for_each(|&code| places[code] = Some(place));
            }
            let levels: Vec<String> =
                levels.iter().map(|level| node_name(&level.name).into_owned()).collect();
            notes.extend(twins_note(&names[feature], &levels));
            let baseline =
                levels.first().filter(|_| has_intercept).map(|level| format!(", against {}", quote(level)));
            described.push(format!(
                "{} ({}{})",
                quote(&names[feature]),
                count(levels.len(), "value"),
                baseline.unwrap_or_default()
            ));
            categories.push(Category { feature, levels, left_out });
            indicators.push(places);
        }
        let rule = if has_intercept {
            "each value but the first, which the intercept stands for"
        } else {
            "each value"
        };
        notes.push(format!("encoded {} as indicator columns, one for {rule}", described.join(", ")));
        Expansion { categories, indicators }
    }

    /// Gives a test file the indicators of the `training` data.
    pub fn match_levels(self, training: &[Category], names: &[String], notes: &mut Vec<String>) -> Expansion {
        let (mut indicators, mut unknown) = (Vec::new(), Vec::new());
        for ((feature, spellings), category) in self.features.into_iter().zip(training) {
            let known: HashMap<String, usize> =
                category.levels.iter().map(|level| key(level)).zip(0..).collect();
            let mut places = vec![None; spellings.len()];
            for level in spellings.levels() {
                match known.get(&key(&level.name)) {
                    Some(at) => {
                        level.codes.iter().for_each(|&code| places[code] = at.checked_sub(category.left_out))
                    }
                    None => unknown.push(format!("{}={}", names[feature], level.name)),
                }
            }
            indicators.push(places);
        }
        if !unknown.is_empty() {
            notes.push(format!(
                "values that the data lacks have no coefficient and count as zero: {}",
                list(&unknown)
            ));
        }
        Expansion { categories: training.to_vec(), indicators }
    }
}

/// Numerically if all are numbers, and else as they come, which is by their letters' codes.
fn in_order(mut levels: Vec<Level>) -> Vec<Level> {
    let value = |level: &Level| either_mark(&level.name);
    if levels.iter().all(|level| value(level).is_some()) {
        levels.sort_by(|a, b| value(a).unwrap_or(0.0).total_cmp(&value(b).unwrap_or(0.0)));
    }
    levels
}

/// For two levels that may be one value typed in two ways. They can also be two, as the genotypes `Aa` and `aa` are.
fn twins_note(name: &str, levels: &[String]) -> Option<String> {
    let plain = |level: &str| {
        let letters: String = level.nfkc().filter(|letter| !letter.is_whitespace()).collect();
        letters.trim_end_matches('.').to_lowercase()
    };
    let mut seen = HashMap::new();
    let (a, b) = levels.iter().find_map(|level| Some((seen.insert(plain(level), level)?, level)))?;
    Some(format!(
        "{} has both {} and {}, and each counts as a value of its own",
        quote(name),
        quote(a),
        quote(b)
    ))
}

impl Expansion {
    /// The columns' names, from those of the file's features.
    pub fn names(&self, features: &[String]) -> Vec<String> {
        let (mut names, mut categories) = (Vec::new(), self.categories.iter().peekable());
        for (feature, name) in features.iter().enumerate() {
            match categories.next_if(|category| category.feature == feature) {
                Some(category) => {
                    names.extend(category.indicators().iter().map(|level| format!("{name}={level}")))
                }
                None => names.push(name.clone()),
            }
        }
        names
    }

    /// Overwrites `entries` with the columns and values of a row of numbers and codes. Zero indicators are left out.
    pub fn expand(&self, row: &[f64], entries: &mut Vec<(usize, f64)>) {
        entries.clear();
        let (mut column, mut categories) = (0, self.categories.iter().zip(&self.indicators).peekable());
        for (feature, &value) in row.iter().enumerate() {
            if let Some((category, places)) = categories.next_if(|(category, _)| category.feature == feature)
            {
                entries.extend(places[value as usize].map(|place| (column + place, 1.0)));
                column += category.indicators().len();
            } else {
                entries.push((column, value));
                column += 1;
            }
        }
    }
}
