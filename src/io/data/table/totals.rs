//! Rows that add up other rows. The sums show them, whatever the language; a label only lowers the evidence needed.

use crate::io::record::Cells;
use crate::io::text::{bare, count};

/// So many numeric columns are summed, which is evidence enough and keeps wide tables fast.
const SUMMED_COLUMNS: usize = 12;
/// A total of rounded parts may miss their sum by this share at most.
const MOST_ROUNDING: f64 = 0.01;
/// And one of exact parts by this share.
const ROUNDING_IN_F64: f64 = 1e-9;
/// Sums of fewer parts, or of fewer steps of their last digit, are met by chance.
const SEVERAL_PARTS: usize = 3;
const MANY_PARTS: usize = 5;
const TWO_DIGITS: f64 = 10.0;
const THREE_DIGITS: f64 = 100.0;

const TOTAL_WORDS: [&str; 26] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "insgesamt",
    "zwischensumme",
    "ergebnis",
    "gesamtergebnis",
    "totale",
    "totaal",
    "totalt",
    "totaux",
    "somme",
    "suma",
    "summa",
    "razem",
    "celkem",
    "toplam",
    "итого",
    "всего",
    "合計",
    "合计",
    "总计",
    "합계",
];
const MEAN_WORDS: [&str; 6] = ["mean", "average", "avg", "mittelwert", "moyenne", "promedio"];

/// What sets a row apart, besides its numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    None,
    /// A text, or a blank, that the rows before did not have.
    Label,
    /// It would be an incomplete row.
    Gap,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Data,
    Total,
    /// It is a total if no row follows.
    TotalIfLast,
}

/// Some of a column's cells.
#[derive(Clone, Copy, Default)]
struct Parts {
    sum: f64,
    largest: f64,
    non_zeros: usize,
}

impl Parts {
    #[inline]
    fn with(self, value: f64) -> Self {
        let size = value.abs();
        Self {
            sum: self.sum + value,
            largest: if size > self.largest { size } else { self.largest },
            non_zeros: self.non_zeros + usize::from(value != 0.0),
        }
    }

    fn joined(self, other: Self) -> Self {
        Self {
            sum: self.sum + other.sum,
            largest: self.largest.max(other.largest),
            non_zeros: self.non_zeros + other.non_zeros,
        }
    }
}

struct Summed {
    /// Its place among a row's values, and its column in the file.
    place: usize,
    column: usize,
    /// Each row of data is in one of these three.
    first: f64,
    before_last_total: Parts,
    since_last_total: Parts,
}

/// The rows that a total may stand for.
#[derive(Clone, Copy)]
enum Span {
    All,
    AfterFirst,
    SinceLastTotal,
}

pub(super) struct Totals {
    summed: Vec<Summed>,
    rows: usize,
    rows_since_last_total: usize,
    /// The first row, with its values.
    first: Option<(Cells, Vec<f64>)>,
    found: usize,
    first_found: u64,
}

impl Totals {
    /// Takes the numeric columns, each as its place among a row's values and its column in the file.
    pub fn new(numeric: &[(usize, usize)]) -> Self {
        let none = Parts::default();
        let summed = numeric.iter().rev().take(SUMMED_COLUMNS);
        let summed = summed.map(|&(place, column)| Summed {
            place,
            column,
            first: 0.0,
            before_last_total: none,
            since_last_total: none,
        });
        Self {
            summed: summed.collect(),
            rows: 0,
            rows_since_last_total: 0,
            first: None,
            found: 0,
            first_found: 0,
        }
    }

    /// Adds a row of data. A cell that holds no number is NaN.
    #[inline]
    pub fn add(&mut self, record: &Cells, values: &[f64]) {
        for column in &mut self.summed {
            let value = if values[column.place].is_nan() { 0.0 } else { values[column.place] };
            if self.rows == 0 {
                column.first = value;
            } else {
                column.since_last_total = column.since_last_total.with(value);
            }
        }
        if self.rows == 0 {
            self.first = Some((record.clone(), values.to_vec()));
        }
        self.rows += 1;
        self.rows_since_last_total += 1;
    }

    pub fn leave_out(&mut self, line: u64) {
        if self.found == 0 {
            self.first_found = line;
        }
        self.found += 1;
        self.rows_since_last_total = 0;
        for column in &mut self.summed {
            column.before_last_total =
                column.before_last_total.joined(std::mem::take(&mut column.since_last_total));
        }
    }

    #[inline]
    pub fn judge(&self, record: &Cells, values: &[f64], mark: impl FnOnce() -> Mark) -> Kind {
        let is_near_a_sum = |column: &Summed| {
            let is_near =
                |sum: f64| (values[column.place] - sum).abs() < MOST_ROUNDING * values[column.place].abs();
            let recent = column.since_last_total.sum;
            is_near(column.first + column.before_last_total.sum + recent)
                || (self.has_groups() && is_near(recent))
        };
        let follows_a_total = self.rows_since_last_total == 0 && self.rows > 0;
        if !follows_a_total && !self.summed.iter().any(is_near_a_sum) {
            return Kind::Data;
        }
        let mark = mark();
        let [all, group] =
            [Span::All, Span::SinceLastTotal].map(|span| self.weigh(span, record, values, mark));
        let is_mean = follows_a_total && mark != Mark::None && all.means > 1 && all.others == 0;
        if is_mean || [&all, &group].iter().any(|evidence| evidence.shows_a_total(record, mark)) {
            Kind::Total
        } else if all.shows_a_total_at_an_end(mark) {
            Kind::TotalIfLast
        } else {
            Kind::Data
        }
    }

    /// The line of the first row, if that is the total of all the others.
    pub fn total_at_the_top(&self, mark: impl FnOnce(&Cells) -> Mark) -> Option<u64> {
        let (record, values) = self.first.as_ref().filter(|_| self.rows > 2)?;
        let mark = mark(record);
        let evidence = self.weigh(Span::AfterFirst, record, values, mark);
        (evidence.shows_a_total(record, mark) || evidence.shows_a_total_at_an_end(mark))
            .then_some(record.line)
    }

    pub fn note(&self) -> Option<String> {
        match (self.found, self.first_found) {
            (0, _) => None,
            (1, line) => {
                Some(format!("left out line {line}, which is the total of other rows; `keep_totals` fits it"))
            }
            (found, line) => Some(format!(
                "left out {} that are totals of other rows, from line {line} on; `keep_totals` fits them",
                count(found, "row")
            )),
        }
    }

    /// Whether a total has come between rows of data, or after them.
    fn has_groups(&self) -> bool {
        self.rows_since_last_total < self.rows
    }

    fn weigh(&self, span: Span, record: &Cells, values: &[f64], mark: Mark) -> Evidence {
        let mut evidence = Evidence::default();
        for column in &self.summed {
            let after_first = column.before_last_total.joined(column.since_last_total);
            let (parts, rows) = match span {
                Span::SinceLastTotal if self.has_groups() => {
                    (column.since_last_total, self.rows_since_last_total)
                }
                Span::All | Span::SinceLastTotal => (after_first.with(column.first), self.rows),
                Span::AfterFirst => (after_first, self.rows - 1),
            };
            evidence.add(values[column.place], last_digit(record.cell(column.column)), (parts, rows), mark);
        }
        evidence
    }
}

/// A note for a last row that was read as data, if it is labelled like a total or a mean.
pub(super) fn label_note(last: &Cells) -> Option<String> {
    let is_such = |cell: &str| {
        let name = bare(cell);
        TOTAL_WORDS.iter().chain(&MEAN_WORDS).any(|word| name.trim_start_matches("grand") == *word)
    };
    last.cells().any(is_such).then(|| {
        format!("line {} is labelled like a total or a mean, but is not the sum of the rows above, so it is fitted", last.line)
    })
}

/// How many of a row's numbers are of each kind. Gaps, zeros and a repeated 1 say nothing.
#[derive(Default)]
struct Evidence {
    /// Those that are the sum of their column.
    sums: usize,
    /// Sums of at least [`SEVERAL_PARTS`] numbers other than zero.
    sums_of_several: usize,
    /// Sums that are unlikely to be met by chance.
    telling: usize,
    /// Sums of so many parts and digits that one alone shows a total.
    certain: usize,
    /// Those that are the mean of their column.
    means: usize,
    others: usize,
}

impl Evidence {
    /// `step` is the value of the cell's last digit.
    fn add(&mut self, value: f64, step: f64, (parts, rows): (Parts, usize), mark: Mark) {
        let (size, miss) = (value.abs(), (value - parts.sum).abs());
        // A column of 0 and 1 equals its sum at its second 1.
        let is_a_flag = size == 1.0 && parts.non_zeros == 1 && miss == 0.0;
        if value.is_nan() || is_a_flag || (value == 0.0 && miss <= ROUNDING_IN_F64 * parts.largest) {
            return;
        }
        // In 1, 2, 4, 8 each number is nearly the sum of those before, and in 1, 2, 3 the last is.
        let continues_a_series =
            size == 2.0 * parts.largest || (parts.non_zeros == 2 && size == 1.5 * parts.largest);
        let exceeds_its_parts = size > parts.largest;
        let may_be_rounded = (mark != Mark::None || step < 1.0) && exceeds_its_parts && !continues_a_series;
        let rounding = (step * (0.5 + (rows as f64).sqrt())).min(MOST_ROUNDING * size);
        if miss <= ROUNDING_IN_F64 * (size + parts.largest) || (may_be_rounded && miss <= rounding) {
            let (is_precise, has_several) = (size >= THREE_DIGITS * step, parts.non_zeros >= SEVERAL_PARTS);
            let is_telling = match has_several {
                true => is_precise || (exceeds_its_parts && size >= TWO_DIGITS * step),
                false => is_precise && parts.non_zeros == 2 && !continues_a_series && mark != Mark::None,
            };
            self.sums += 1;
            self.sums_of_several += usize::from(has_several);
            self.telling += usize::from(is_telling);
            self.certain +=
                usize::from(is_precise && parts.non_zeros >= MANY_PARTS && size > 2.0 * parts.largest);
        } else if (value - parts.sum / rows as f64).abs() <= 0.5 * step + ROUNDING_IN_F64 * size {
            self.means += 1;
        } else {
            self.others += 1;
        }
    }

    /// In any row of the table.
    fn shows_a_total(&self, record: &Cells, mark: Mark) -> bool {
        let is_total_word = |word: &str| TOTAL_WORDS.contains(&word.to_lowercase().as_str());
        let is_named =
            || record.cells().flat_map(|cell| cell.split(|it: char| !it.is_alphabetic())).any(is_total_word);
        let is_shown = match mark {
            Mark::None => return false,
            Mark::Label => self.telling >= 2 && self.others == 0,
            Mark::Gap => self.telling >= 1 && self.others == 0,
        };
        is_shown || ((self.sums > self.others || self.telling >= 1) && is_named())
    }

    /// In the first or the last row, where a total is expected.
    fn shows_a_total_at_an_end(&self, mark: Mark) -> bool {
        let is_backed = self.sums_of_several >= 2 || (self.sums_of_several == 1 && mark != Mark::None);
        self.certain >= 1
            || (self.telling >= 2 && self.sums > self.others)
            || (self.telling >= 1 && self.others == 0 && is_backed)
    }
}

/// The value of a number's last digit, such as 0.01 for `12.50`.
fn last_digit(cell: &str) -> f64 {
    let (digits, exponent) = cell.split_once(['e', 'E']).unwrap_or((cell, "0"));
    let decimals = digits.rfind(['.', ',']).map_or(0, |mark| digits.len() - mark - 1);
    libm::exp10(exponent.parse().unwrap_or(0.0) - decimals as f64)
}
