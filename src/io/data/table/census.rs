//! Counts what each column holds, and tells from all its cells whether it is numbers, categories or neither.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::looks::{Look, around_a_number};
use super::pattern::is_value;
use crate::io::number::{is_fraction, is_missing};
use crate::io::record::Cells;
use crate::io::text::quote;

/// The most values of a text column that is encoded without being asked for.
const MAX_LEVELS: usize = 100;
/// Up to so many values are few however short the table is, provided that one repeats.
const ALWAYS_FEW: usize = 10;
/// Up to so many whole numbers with one unit, such as `36 months` and `60 months`, are categories.
const FEW_MEASURES: usize = 4;
/// The share of its different words that must have the unit.
const MEASURED_SHARE: f64 = 0.75;

/// A cell and where it stands.
#[derive(Clone)]
pub(super) struct Example {
    pub line: u64,
    pub cell: String,
}

impl Example {
    fn of(record: &Cells, column: usize) -> Self {
        Self { line: record.line, cell: record.cell(column).to_owned() }
    }
}

#[derive(Default)]
pub(super) struct Census {
    rows: usize,
    /// The columns whose every cell is looked at: those that were named at the start, and those that have had a word.
    tallies: BTreeMap<usize, Tally>,
    /// Each column's missing values: their number and the first.
    gaps: BTreeMap<usize, (usize, Example)>,
}

impl Census {
    pub fn watching(columns: impl IntoIterator<Item = usize>) -> Self {
        Self {
            tallies: columns.into_iter().map(|column| (column, Tally::default())).collect(),
            ..Self::default()
        }
    }

    /// Counts a row whose `lacking` columns have no usable value.
    #[inline]
    pub fn add(&mut self, record: &Cells, lacking: &[usize]) {
        for &column in lacking {
            if is_missing(record.cell(column)) {
                self.gaps.entry(column).or_insert_with(|| (0, Example::of(record, column))).0 += 1;
            } else {
                let numbers = self.rows - self.gaps.get(&column).map_or(0, |(gaps, _)| *gaps);
                self.tallies.entry(column).or_insert_with(|| Tally { numbers, ..Tally::default() });
            }
        }
        self.tallies.iter_mut().for_each(|(&column, tally)| tally.add(record, column));
        self.rows += 1;
    }

    /// None for a column that has had nothing but numbers and gaps.
    pub fn tally(&self, column: usize) -> Option<&Tally> {
        self.tallies.get(&column).filter(|tally| tally.words > 0)
    }

    pub fn first_gap(&self, column: usize) -> Option<&Example> {
        self.gaps.get(&column).map(|(_, first)| first)
    }

    pub fn is_text(&self, column: usize) -> bool {
        self.tally(column).is_some_and(Tally::is_text)
    }

    /// Whether a column has had more different cells than are counted.
    pub fn has_overflowed(&self, column: usize) -> bool {
        self.tallies
            .get(&column)
            .is_some_and(|it| it.different_words.len().max(it.different_numbers.len()) > MAX_LEVELS)
    }

    /// How often a word has occurred in a column, if that is known.
    pub fn occurrences(&self, column: usize, word: &str) -> Option<usize> {
        let counted = self.tallies.get(&column).and_then(|tally| tally.different_words.get(word)).copied();
        counted.or((!self.has_overflowed(column)).then_some(0))
    }
}

/// The cells of one column that are not missing. Different ones are kept up to one past [`MAX_LEVELS`].
#[derive(Default)]
pub(super) struct Tally {
    numbers: usize,
    words: usize,
    different_numbers: HashSet<String>,
    different_words: HashMap<String, usize>,
    has_fraction: bool,
    first_word: Option<Example>,
}

impl Tally {
    fn add(&mut self, record: &Cells, column: usize) {
        let cell = record.cell(column);
        if let Some(count) = self.different_words.get_mut(cell) {
            *count += 1;
            self.words += 1;
        } else if record.plain(column).is_some() || is_value(cell) {
            self.numbers += 1;
            if !self.has_fraction
                && self.different_numbers.len() <= MAX_LEVELS
                && !self.different_numbers.contains(cell)
            {
                self.has_fraction = is_fraction(cell);
                self.different_numbers.insert(cell.to_owned());
            }
        } else if !is_missing(cell) {
            self.words += 1;
            self.first_word.get_or_insert_with(|| Example::of(record, column));
            if self.different_words.len() <= MAX_LEVELS {
                self.different_words.insert(cell.to_owned(), 1);
            }
        }
    }

    pub fn first_word(&self) -> Option<&Example> {
        self.first_word.as_ref()
    }

    /// Whether its numbers, if any, are a few codes among words. Otherwise its words are bad cells among numbers.
    fn is_text(&self) -> bool {
        let different_numbers = self.different_numbers.len().clamp(self.numbers.min(1), MAX_LEVELS);
        self.words > self.numbers && !self.has_fraction && self.different_words.len() > different_numbers
    }

    /// What most of its words look like.
    pub fn look(&self) -> Look<'_> {
        let mut cells: BTreeMap<Look, usize> = BTreeMap::new();
        self.different_words
            .iter()
            .for_each(|(word, count)| *cells.entry(Look::of(word)).or_default() += count);
        let all: usize = cells.values().sum();
        match cells.into_iter().find(|(_, count)| 2 * count > all) {
            Some((look @ Look::Measure(_), _)) if !self.is_measured(look) => Look::Word,
            Some((look, _)) => look,
            None => Look::Word,
        }
    }

    /// Whether many of its different words are numbers with one unit, unlike `1Story`, `2Story` and `Split`.
    fn is_measured(&self, unit: Look) -> bool {
        let measures: Vec<&String> =
            self.different_words.keys().filter(|word| Look::of(word) == unit).collect();
        let has_fraction = measures
            .iter()
            .filter_map(|word| around_a_number(word))
            .any(|(_, number, _)| is_fraction(number));
        measures.len() as f64 >= MEASURED_SHARE * self.different_words.len() as f64
            && (measures.len() > FEW_MEASURES || has_fraction)
    }

    /// One of its words that has this look, and the first if that has.
    pub fn example(&self, look: Look) -> String {
        let first = self.first_word.iter().map(|first| &first.cell).find(|cell| Look::of(cell) == look);
        let any = || self.different_words.keys().filter(|word| Look::of(word) == look).min();
        let word = first.or_else(any).or(self.first_word.as_ref().map(|first| &first.cell));
        quote(word.map_or("", String::as_str))
    }

    /// Why a text column with this name is no category, as in `holds money such as "$5"`.
    pub fn objection(&self, name: &str) -> Option<String> {
        let (levels, cells) =
            (self.different_words.len() + self.different_numbers.len(), self.words + self.numbers);
        let look = self.look();
        let what = if look != Look::Word {
            look.plural().to_owned()
        } else if levels > MAX_LEVELS {
            format!("over {MAX_LEVELS} different texts")
        } else if levels == cells
            || (levels > ALWAYS_FEW && (2 * levels > cells || names_an_identifier(name)))
        {
            "identifiers".to_owned()
        } else {
            return None;
        };
        Some(format!("holds {what} such as {}", self.example(look)))
    }
}

/// As `id`, `customer_id` and `customerId` do, and `fluid` does not.
fn names_an_identifier(name: &str) -> bool {
    let last_word = name.rsplit(|letter: char| !letter.is_alphanumeric()).next().unwrap_or_default();
    ["id", "uuid"].contains(&last_word.to_lowercase().as_str())
        || ["Id", "ID"]
            .iter()
            .any(|end| name.strip_suffix(end).is_some_and(|stem| stem.ends_with(char::is_lowercase)))
}
