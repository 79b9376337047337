//! Rows of features with one target each.

use std::sync::OnceLock;

use super::csr::{Csr, is_left_out};
use super::dense_values::DenseValues;
use super::density::{is_sparse, is_wide};
use crate::limits::{MAX_FEATURES, MAX_ROWS};
use crate::{Error, Result};

/// A table of finite numbers, in the units of its source. If few of them differ from zero it keeps only those,
/// however it was made.
///
/// A rank of a cluster run holds a data set of its own rows only.
#[derive(Clone, Debug)]
pub struct Dataset {
    features: usize,
    values: Values,
    non_zeros: usize,
    targets: Vec<f64>,
    /// Those that the source gave, or else numbered ones once they have been asked for.
    names: OnceLock<Vec<String>>,
    first_number: usize,
    labels: Option<Vec<String>>,
    /// The sparse rows that [`row`](Self::row) has been asked for.
    filled_rows: OnceLock<Vec<OnceLock<Vec<f64>>>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    Dense(DenseValues),
    Sparse(Csr),
}

impl Dataset {
    /// A data set from `values`, which holds one row of `features` numbers after another.
    pub fn new(features: usize, values: Vec<f64>, targets: Vec<f64>) -> Result<Self> {
        Self::of_dense(features, DenseValues::Owned(values), targets)
    }

    pub(crate) fn of_dense(features: usize, values: DenseValues, targets: Vec<f64>) -> Result<Self> {
        Self::unchecked(features, values, targets)?.checked()
    }

    /// A data set from the three arrays of the compressed sparse row form, which SciPy calls `indptr`, `indices`
    /// and `data`. Row i has the entries from `row_starts[i]` up to `row_starts[i + 1]`, and columns count from 0.
    /// A row's entries may come in any order, and those of one column add up.
    ///
    /// ```
    /// # use druid_solver::Dataset;
    /// let data = Dataset::from_csr(1000, vec![0, 2, 2, 3], vec![7, 999, 0], vec![1.0, 2.0, 3.0], vec![1.0, 0.0, 1.0])?;
    /// assert_eq!(data.entries(0).collect::<Vec<_>>(), [(7, 1.0), (999, 2.0)]);
    /// # Ok::<(), druid_solver::Error>(())
    /// ```
    pub fn from_csr(
        features: usize,
        row_starts: Vec<usize>,
        columns: Vec<u32>,
        values: Vec<f64>,
        targets: Vec<f64>,
    ) -> Result<Self> {
        check_size(targets.len(), features)?;
        if row_starts.len() != targets.len() + 1 {
            let (rows, found) = (targets.len(), row_starts.len());
            return Err(Error::invalid(format!("{rows} targets need {} row starts, not {found}", rows + 1)));
        }
        let matrix = Csr::from_arrays(features, row_starts, columns, values)?;
        Self::of_parts(features, Values::Sparse(matrix), targets).checked()
    }

    /// [`new`](Self::new) for numbers that are known to be finite and seldom zero, which saves a pass over them.
    pub(super) fn of_finite(features: usize, values: Vec<f64>, targets: Vec<f64>) -> Result<Self> {
        Self::unchecked(features, DenseValues::Owned(values), targets)
    }

    /// Looks at the sizes, and not at the numbers.
    fn unchecked(features: usize, values: DenseValues, targets: Vec<f64>) -> Result<Self> {
        check_size(targets.len(), features)?;
        if values.len() != features * targets.len() {
            return Err(Error::invalid(format!(
                "{} targets with {features} features need {} values, not {}",
                targets.len(),
                features * targets.len(),
                values.len()
            )));
        }
        Ok(Self::of_parts(features, Values::Dense(values), targets))
    }

    fn of_parts(features: usize, values: Values, targets: Vec<f64>) -> Self {
        let (non_zeros, (names, filled_rows)) = (values.stored().len(), Default::default());
        Self { features, values, non_zeros, targets, names, first_number: 1, labels: None, filled_rows }
    }

    /// Refuses numbers that are not finite, and chooses the storage.
    fn checked(mut self) -> Result<Self> {
        let stored = self.values.stored();
        let count = |(finite, zeros): (usize, usize), &value: &f64| {
            (finite + usize::from(value.is_finite()), zeros + usize::from(value == 0.0))
        };
        let (finite, zeros) = stored.iter().fold((0, 0), count);
        if finite < stored.len() {
            let at = stored.iter().take_while(|value| value.is_finite()).count();
            let (row, feature) = match &self.values {
                Values::Dense(_) => (at / self.features, at % self.features),
                Values::Sparse(matrix) => (matrix.row_of(at), matrix.columns[at] as usize),
            };
            return Err(Error::invalid(format!(
                "row {}, feature {} is {}",
                row + 1,
                feature + 1,
                stored[at]
            )));
        }
        if let Some(at) = self.targets.iter().position(|target| !target.is_finite()) {
            return Err(Error::invalid(format!("the target of row {} is {}", at + 1, self.targets[at])));
        }
        self.non_zeros = stored.len() - zeros;
        match (&self.values, is_sparse(self.rows() as f64, self.features, self.non_zeros as f64)) {
            (Values::Dense(_), true) => self.values = Values::Sparse(self.compressed()),
            (Values::Sparse(_), false) => self.values = Values::Dense(DenseValues::Owned(self.expanded())),
            _ => {}
        }
        Ok(self)
    }

    fn compressed(&self) -> Csr {
        let mut matrix = Csr::default();
        for row in 0..self.rows() {
            self.stored_entries(row).for_each(|(column, value)| matrix.push(column, value));
            matrix.end_row();
        }
        matrix
    }

    fn expanded(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.rows() * self.features];
        values.chunks_exact_mut(self.features).enumerate().for_each(|(row, place)| self.scatter(row, place));
        values
    }

    /// Writes a row into a `place` that is all zeros.
    pub(super) fn scatter(&self, row: usize, place: &mut [f64]) {
        self.stored_entries(row).for_each(|(column, value)| place[column] = value);
    }

    /// A copy in which each feature that has an entry in `constants` has that value. None of its rows may have a zero.
    pub(crate) fn with_constant_features(&self, constants: &[Option<f64>]) -> Self {
        let level = |(value, feature): (&mut f64, usize)| *value = constants[feature].unwrap_or(*value);
        let values = match &self.values {
            Values::Dense(values) => {
                let mut values = values.to_vec();
                values.iter_mut().zip((0..self.features).cycle()).for_each(level);
                Values::Dense(DenseValues::Owned(values))
            }
            Values::Sparse(matrix) => {
                let mut matrix = matrix.clone();
                matrix
                    .values
                    .iter_mut()
                    .zip(matrix.columns.iter().map(|&column| column as usize))
                    .for_each(level);
                Values::Sparse(matrix)
            }
        };
        Self { non_zeros: self.non_zeros, ..Self::of_parts(self.features, values, self.targets.clone()) }
    }

    /// Names the features, which are otherwise `x1`, `x2` and so on.
    pub fn with_names(mut self, names: Vec<String>) -> Result<Self> {
        if names.len() != self.features {
            return Err(Error::invalid(format!("{} names for {} features", names.len(), self.features)));
        }
        self.names = names.into();
        Ok(self)
    }

    /// Names the features `x0`, `x1` and so on.
    #[cfg(feature = "files")]
    pub(crate) fn numbered_from_zero(self) -> Self {
        Self { first_number: 0, ..self }
    }

    /// Marks the targets as indices into these text labels, which are in ascending order.
    #[cfg(feature = "files")]
    pub(crate) fn with_labels(mut self, labels: Vec<String>) -> Self {
        self.labels = Some(labels);
        self
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.targets.len()
    }

    /// The number of features.
    pub fn features(&self) -> usize {
        self.features
    }

    /// The number of entries that are not zero.
    pub fn non_zeros(&self) -> usize {
        self.non_zeros
    }

    /// Whether it has so many features that a run avoids d × d matrices unless told otherwise: over 1,000 if at most
    /// a tenth of the entries differ from zero, and else over 4,096.
    pub fn is_wide(&self) -> bool {
        is_wide(self.rows() as f64, self.features, self.non_zeros as f64)
    }

    /// The features of one row. A sparse data set fills the row in and keeps it so, which
    /// [`entries`](Self::entries) does not.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row(&self, row: usize) -> &[f64] {
        match &self.values {
            Values::Dense(values) => &values[row * self.features..][..self.features],
            Values::Sparse(_) => self.filled_rows.get_or_init(|| vec![OnceLock::new(); self.rows()])[row]
                .get_or_init(|| {
                    let mut filled = vec![0.0; self.features];
                    self.scatter(row, &mut filled);
                    filled
                }),
        }
    }

    /// The features of one row that are not zero, each with its column from 0, in ascending order.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.stored_entries(row).filter(|&(_, value)| value != 0.0)
    }

    /// The same with any −0.
    pub(crate) fn stored_entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let (dense, sparse) = match &self.values {
            Values::Dense(_) => (self.row(row), None),
            Values::Sparse(matrix) => (&[][..], Some(matrix.entries(row))),
        };
        let of_dense = dense.iter().copied().enumerate().filter(|&(_, value)| !is_left_out(value));
        of_dense.chain(sparse.into_iter().flatten())
    }

    #[inline]
    pub(crate) fn values(&self) -> &Values {
        &self.values
    }

    pub(crate) fn is_stored_sparse(&self) -> bool {
        matches!(self.values, Values::Sparse(_))
    }

    /// Every row's target.
    pub fn targets(&self) -> &[f64] {
        &self.targets
    }

    /// The features' names.
    pub fn names(&self) -> &[String] {
        self.names.get_or_init(|| (0..self.features).map(|feature| self.numbered_name(feature)).collect())
    }

    /// One of [`names`](Self::names), without making them all.
    pub(crate) fn name(&self, feature: usize) -> String {
        self.names.get().map_or_else(|| self.numbered_name(feature), |names| names[feature].clone())
    }

    fn numbered_name(&self, feature: usize) -> String {
        format!("x{}", self.first_number + feature)
    }

    /// If the source had text labels: the labels in ascending order, which the targets index.
    pub fn labels(&self) -> Option<&[String]> {
        self.labels.as_deref()
    }
}

impl Values {
    /// The dense rows. There are none if the storage is sparse.
    #[inline]
    pub fn dense(&self) -> &[f64] {
        if let Self::Dense(values) = self { values } else { &[] }
    }

    fn stored(&self) -> &[f64] {
        match self {
            Self::Dense(values) => values,
            Self::Sparse(matrix) => &matrix.values,
        }
    }
}

impl PartialEq for Dataset {
    fn eq(&self, other: &Self) -> bool {
        (self.features, &self.targets, &self.labels) == (other.features, &other.targets, &other.labels)
            && (0..self.rows()).all(|row| self.entries(row).eq(other.entries(row)))
            && (0..self.features).all(|feature| self.name(feature) == other.name(feature))
    }
}

fn check_size(rows: usize, features: usize) -> Result<()> {
    if features == 0 {
        return Err(Error::invalid("the data has no features"));
    }
    if features > MAX_FEATURES || rows > MAX_ROWS {
        return Err(Error::TooLarge(format!(
            "the data has {rows} rows of {features} features; the limits are {MAX_ROWS} and {MAX_FEATURES}"
        )));
    }
    Ok(())
}
