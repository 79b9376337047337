//! Which columns are read as numbers, and which as text.
//!
//! The first rows give a guess, so that a table is read in one pass. The [`Census`] of all rows has the last word.

use std::collections::HashSet;

use super::census::Census;
use super::pattern::is_word;
use crate::io::data::columns::Columns;
use crate::io::number::{either_mark, is_fraction, is_missing, is_number};
use crate::io::record::Cells;

/// What the whole of a table showed, for a second reading.
#[derive(Clone)]
pub(in crate::io::data) struct Revision {
    /// The features' columns that hold text.
    pub(super) text: HashSet<usize>,
    pub(super) starts_with_total: bool,
}

/// Each column comes with its place among a row's values, where the target follows the features.
pub(super) struct Kinds {
    pub numeric: Vec<(usize, usize)>,
    /// The categorical features.
    pub text: Vec<(usize, usize)>,
    text_columns: HashSet<usize>,
    pub has_labels: bool,
}

impl Kinds {
    /// Also returns the census to take. In a test file, the categorical features are just those that `columns` names.
    pub fn guess(
        columns: &Columns,
        sample: &[Cells],
        is_test: bool,
        revision: Option<&Revision>,
    ) -> (Self, Census) {
        let has_word = |&column: &usize| {
            sample.iter().any(|row| row.plain(column).is_none() && is_word(row.cell(column)))
        };
        let wordy: Vec<usize> = columns.features.iter().copied().filter(has_word).collect();
        let mut of_sample = Census::watching(wordy.iter().copied());
        sample.iter().for_each(|record| of_sample.add(record, &[]));
        let is_text = |&(_, column): &(usize, usize)| {
            columns.is_categorical(column)
                || (!is_test
                    && revision.map_or_else(|| of_sample.is_text(column), |it| it.text.contains(&column)))
        };
        let (text, mut numeric): (Vec<_>, Vec<_>) =
            columns.features.iter().copied().enumerate().partition(is_text);

        let targets =
            sample.iter().map(|record| record.cell(columns.target)).filter(|cell| !is_missing(cell));
        let has_labels = 2 * targets.clone().filter(|cell| is_number(cell)).count() < targets.count();
        numeric.extend((!has_labels).then_some((columns.features.len(), columns.target)));

        // A second reading counts every cell, so that its verdict is final.
        let watched = if revision.is_some() { columns.features.clone() } else { wordy };
        let watched = watched.into_iter().chain(text.iter().map(|&(_, column)| column));
        let census = Census::watching(watched.chain(has_labels.then_some(columns.target)));
        let text_columns = text.iter().map(|&(_, column)| column).collect();
        (Self { numeric, text, text_columns, has_labels }, census)
    }

    pub fn is_text_feature(&self, column: usize) -> bool {
        self.text_columns.contains(&column)
    }

    /// Whether the first row may well be a header with numbers for names, such as `region,2019,2020`.
    pub fn doubts_first_row(&self, sample: &[Cells]) -> bool {
        let [first, rest @ ..] = sample else { return false };
        let is_alone =
            |&(_, column): &(usize, usize)| rest.iter().all(|row| row.cell(column) != first.cell(column));
        let whole =
            |&(_, column): &(usize, usize)| either_mark(first.cell(column)).filter(|it| it.fract() == 0.0);
        let Some(numbers) = self.numeric.iter().map(whole).collect::<Option<Vec<f64>>>() else {
            return false;
        };
        let has_fractions = |&(_, column): &(usize, usize)| {
            2 * rest.iter().filter(|row| is_fraction(row.cell(column))).count() > rest.len()
        };
        let counts_up = numbers.len() > 1
            && numbers.windows(2).all(|two| two[0] + 1.0 == two[1])
            && numbers != [1.0, 2.0];
        let has_number_for_text = self.text.iter().any(|&(_, column)| {
            is_number(first.cell(column)) && !rest.iter().any(|row| is_number(row.cell(column)))
        });
        let has_words = self.text.iter().any(|&(_, column)| rest.iter().any(|row| is_word(row.cell(column))));
        has_words
            && self.text.iter().all(is_alone)
            && (has_number_for_text || counts_up || self.numeric.iter().any(has_fractions))
    }
}
