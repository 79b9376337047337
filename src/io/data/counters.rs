//! Finds a column that only counts the rows.

use std::ops::RangeInclusive;

/// Fewer rows count up by chance.
const LEAST_ROWS: usize = 4;
/// A column that counts up from one of these is a year.
const YEARS: RangeInclusive<f64> = 1600.0..=2100.0;

#[derive(Default)]
pub(super) struct Counters {
    rows: usize,
    /// The places in a row that have gone up by one so far, each with its first value.
    candidates: Vec<(usize, f64)>,
}

impl Counters {
    /// A cell that holds no number is NaN.
    #[inline]
    pub fn add(&mut self, row: &[f64]) {
        if self.rows == 0 {
            let may_count = |(_, first): &(usize, f64)| first.fract() == 0.0 && !YEARS.contains(first);
            self.candidates = row.iter().copied().enumerate().filter(may_count).collect();
        }
        self.candidates.retain(|&(place, first)| row[place] - first == self.rows as f64);
        self.rows += 1;
    }

    /// The places that count the rows.
    pub fn found(&self) -> impl Iterator<Item = usize> {
        self.candidates.iter().filter(|_| self.rows >= LEAST_ROWS).map(|&(place, _)| place)
    }
}
