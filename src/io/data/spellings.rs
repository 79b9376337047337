//! The different values of a column of text or codes. The result does not depend on the order of the rows.

use std::collections::{BTreeMap, HashMap};

use crate::io::number::either_mark;
use crate::io::text::{composed, usual_spelling};

/// Past this, whole numbers that differ can have one value in f64.
const EXACT: f64 = 9e15;

/// The cells that have occurred, each with its code: its number in the order of appearance.
#[derive(Default)]
pub(super) struct Spellings(HashMap<String, usize>);

/// One value, however it was spelled.
pub(super) struct Level {
    pub name: String,
    /// Those of its spellings.
    pub codes: Vec<usize>,
}

impl Spellings {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn code(&mut self, cell: &str) -> usize {
        self.0.get(cell).copied().unwrap_or_else(|| {
            let code = self.0.len();
            self.0.insert(cell.to_owned(), code);
            code
        })
    }

    /// In the order of their [keys](key).
    pub fn levels(self) -> Vec<Level> {
        let mut levels: BTreeMap<String, Level> = BTreeMap::new();
        for (spelling, code) in self.0 {
            let level = levels
                .entry(key(&spelling))
                .or_insert_with(|| Level { name: spelling.clone(), codes: Vec::new() });
            level.name = usual_spelling(&level.name, &spelling).to_owned();
            level.codes.push(code);
        }
        levels.into_values().collect()
    }
}

/// What all spellings of one value share: `7`, `07` and `7.0` are one, and so are the two encodings of an accent.
pub(super) fn key(cell: &str) -> String {
    match either_mark(cell).filter(|value| value.abs() < EXACT) {
        Some(value) => (value + 0.0).to_string(),
        None => composed(cell).into_owned(),
    }
}
