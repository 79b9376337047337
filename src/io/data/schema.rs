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
    /// Ascending by feature.
    pub(super) categories: Vec<Category>,
}

/// A feature of the file that has become indicator columns.
#[derive(Clone, Debug)]
pub(super) struct Category {
    pub feature: usize,
    /// In sorted order.
    pub levels: Vec<String>,
    /// How many of the first have no indicator.
    pub left_out: usize,
}

impl Category {
    /// The levels that have an indicator.
    pub fn indicators(&self) -> &[String] {
        &self.levels[self.left_out..]
    }
}

impl Schema {
    /// The target's name: that in the header, or else such as `column 4`. It is `label` in a LIBSVM file.
    pub fn target(&self) -> String {
        match self.name(self.roles.target) {
            _ if self.first_index.is_some() => "label".into(),
            Some(name) => name.into(),
            None => format!("column {}", self.roles.target + 1),
        }
    }

    /// Such as `column 3`, for a feature of the data set whose own name (`x2`) would suggest another column.
    #[cfg_attr(doc, doc(hidden), deprecated)]
    pub fn name_by_column(&self, feature: usize) -> Option<String> {
        let last_column = (0..self.roles.width).rfind(|&column| self.roles.feature_of(column).is_some())?;
        if last_column + 1 == self.roles.features() {
            return None;
        }
        let (mut before, mut categories) = (0, self.categories.iter().peekable());
        for (column, of_file) in (0..self.roles.width).filter_map(|at| Some((at, self.roles.feature_of(at)?)))
        {
            let levels = categories.next_if(|category| category.feature == of_file).map(Category::indicators);
            let width = levels.map_or(1, <[String]>::len);
            if feature < before + width {
                let level = levels.map_or(String::new(), |levels| format!("={}", levels[feature - before]));
                return self.name(column).is_none().then(|| format!("column {}{level}", column + 1));
            }
            before += width;
        }
        None
    }

    fn name(&self, column: usize) -> Option<&str> {
        self.names.get(column).map(String::as_str).filter(|name| !name.is_empty())
    }

    /// Of a file whose columns have no names.
    pub(super) fn unnamed(roles: Roles) -> Self {
        Self { roles, names: Vec::new(), first_index: None, categories: Vec::new() }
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
