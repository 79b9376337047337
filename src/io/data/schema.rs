//! Where a file keeps its features and its target.

/// Where a data file keeps its features and its target, so that a [test file](super::DataReader::read_test)
/// can be read to match it.
#[derive(Clone, Debug)]
pub struct Schema {
    pub(super) roles: Roles,
    /// One a column, and empty where the file gives none. A sparse file has no list at all.
    pub(super) names: Vec<String>,
    /// The index of the first feature, if it is a LIBSVM file.
    pub(super) first_index: Option<usize>,
}

impl Schema {
    /// Of a file whose columns have no names.
    pub(super) fn unnamed(roles: Roles) -> Self {
        Self { roles, names: Vec::new(), first_index: None }
    }

    /// A LIBSVM file counts as a table with its target last.
    pub(super) fn libsvm(features: usize, first_index: usize) -> Self {
        let roles = Roles { width: features + 1, target: features, ..Roles::default() };
        Self { first_index: Some(first_index), ..Self::unnamed(roles) }
    }
}

/// The columns that are no features, each in one role. Columns count from 0 here, and from 1 for the user.
#[derive(Clone, Debug, Default)]
pub(super) struct Roles {
    /// The number of all columns.
    pub width: usize,
    pub target: usize,
    pub owner: Option<usize>,
    /// Left out by the user. Ascending.
    pub ignored: Vec<usize>,
    /// Left out by the reader: blank, or a row index. Ascending.
    pub unused: Vec<usize>,
}

impl Roles {
    /// The number of features.
    pub fn features(&self) -> usize {
        self.width - 1 - usize::from(self.owner.is_some()) - self.ignored.len() - self.unused.len()
    }

    /// Which feature a column is, if it is one.
    pub fn feature_of(&self, column: usize) -> Option<usize> {
        if column == self.target || Some(column) == self.owner {
            return None;
        }
        let before = self.ignored.binary_search(&column).err()?
            + self.unused.binary_search(&column).err()?
            + usize::from(self.target < column)
            + usize::from(self.owner.is_some_and(|owner| owner < column));
        Some(column - before)
    }

    /// Each feature's column.
    pub fn feature_columns(&self) -> Vec<usize> {
        (0..self.width).filter(|&column| self.feature_of(column).is_some()).collect()
    }
}
