//! What tells a graph's matrix from a few weighted edges that happen to form a square.

use crate::io::number::{boolean, either_mark, is_missing};

/// A row's sum may miss 0 or 1 by this share of its entries' sizes, since files round their numbers.
const ROUNDED_SUM: f64 = 0.02;
/// Three edges with a weight each form a square of this size, so it needs stronger signs than a larger one.
const WEIGHTED_EDGE: usize = 3;

/// A cell's value. Where a cell `may_be_blank`, a missing value or a dash is zero.
pub(super) fn entry(cell: &str, may_be_blank: bool) -> Option<f64> {
    let is_blank = || may_be_blank && (cell == "-" || is_missing(cell));
    either_mark(cell).or_else(|| boolean(cell)).or_else(|| is_blank().then_some(0.0))
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Matrix,
    Unclear,
    Edges,
}

/// The top rows of what may be a matrix, all of one length.
pub(super) struct Block(pub Vec<Vec<f64>>);

impl Block {
    /// For a block that is square or the top of a square. `starts_the_line` says that no label comes before it.
    pub fn judge_square(&self, starts_the_line: bool) -> Verdict {
        let size = self.0[0].len();
        let has_fractions =
            starts_the_line && self.0.iter().any(|row| row.iter().take(2).any(|it| it.fract() != 0.0));
        if size < WEIGHTED_EDGE {
            return if has_fractions && self.is_mixing() { Verdict::Matrix } else { Verdict::Edges };
        }
        let (is_hollow, is_symmetric) = (self.has_zero_diagonal(), self.is_symmetric());
        let has_one_sign = is_hollow || is_symmetric;
        if self.is_binary()
            || self.is_laplacian()
            || self.is_mixing()
            || (is_hollow && is_symmetric)
            || (has_one_sign && (size > WEIGHTED_EDGE || has_fractions))
        {
            Verdict::Matrix
        } else if has_one_sign
            || has_fractions
            || (starts_the_line && size > WEIGHTED_EDGE && self.repeats_an_edge())
        {
            Verdict::Unclear
        } else {
            Verdict::Edges
        }
    }

    /// Whether a block that is not square is a matrix all the same, such as one that has lost a row.
    pub fn is_oblong_matrix(&self, starts_the_line: bool) -> bool {
        let (rows, columns) = (self.0.len(), self.0[0].len());
        let is_wide = columns > WEIGHTED_EDGE;
        let is_cut_short = is_wide && rows < columns && (self.has_zero_diagonal() || self.rows_sum_to(0.0));
        let is_incidence = self.entries().all(|(_, _, value)| value == 0.0 || value.abs() == 1.0);
        rows >= WEIGHTED_EDGE
            && (is_cut_short || (is_incidence && (is_wide || (starts_the_line && columns == WEIGHTED_EDGE))))
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (self.0.iter().enumerate())
            .flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &value)| (i, j, value)))
    }

    fn is_binary(&self) -> bool {
        self.entries().all(|(_, _, value)| value == 0.0 || value == 1.0)
    }

    fn has_zero_diagonal(&self) -> bool {
        self.entries().all(|(i, j, value)| i != j || value == 0.0)
    }

    /// In where its zeros are, if it has any, since weights are often normalised by row.
    fn is_symmetric(&self) -> bool {
        let pairs = || self.entries().filter(|&(i, j, _)| j < i).map(|(i, j, value)| (value, self.0[j][i]));
        let zeros = pairs().filter(|&(a, b)| a == 0.0 && b == 0.0).count();
        pairs().all(|(a, b)| a == b) || (zeros > 1 && pairs().all(|(a, b)| (a == 0.0) == (b == 0.0)))
    }

    fn is_laplacian(&self) -> bool {
        let has_signs =
            |sign: f64| self.entries().all(|(i, j, value)| (i == j) == (sign * value > 0.0) || value == 0.0);
        (has_signs(1.0) || has_signs(-1.0)) && (self.rows_sum_to(0.0) || self.columns_sum_to(0.0))
    }

    fn is_mixing(&self) -> bool {
        self.entries().all(|(_, _, value)| value.abs() <= 1.0)
            && (self.rows_sum_to(1.0) || self.columns_sum_to(1.0))
    }

    fn rows_sum_to(&self, sum: f64) -> bool {
        self.0.iter().all(|row| adds_up(row.iter().copied(), sum))
    }

    fn columns_sum_to(&self, sum: f64) -> bool {
        (0..self.0[0].len()).all(|column| adds_up(self.0.iter().map(|row| row[column]), sum))
    }

    /// Whether the first two columns, read as edges, have a loop or the same pair twice.
    fn repeats_an_edge(&self) -> bool {
        (self.0.iter().enumerate())
            .any(|(at, row)| row[0] == row[1] || self.0[..at].iter().any(|earlier| earlier[..2] == row[..2]))
    }
}

fn adds_up(values: impl Iterator<Item = f64> + Clone, sum: f64) -> bool {
    (values.clone().sum::<f64>() - sum).abs() <= ROUNDED_SUM * values.map(f64::abs).sum::<f64>()
}
