//! A data set together with what is to be minimised over it.

use super::{Dataset, Loss, Regularizer};

/// Minimise Σ loss(aᵀx, b) + g(x) over the rows (a, b) of a data set.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) data: Dataset,
    pub(super) test: Option<Dataset>,
    pub(crate) loss: Option<Loss>,
    pub(crate) regularizer: Regularizer,
    pub(crate) intercept: bool,
    pub(crate) standardize: bool,
}

impl Problem {
    /// The problem with no regularizer and no intercept. Its loss is logistic if the targets have
    /// exactly two values, and squares otherwise.
    pub fn new(data: Dataset) -> Self {
        Self {
            data,
            test: None,
            loss: None,
            regularizer: Regularizer::None,
            intercept: false,
            standardize: false,
        }
    }

    /// Sets the loss.
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss: Some(loss), ..self }
    }

    /// Sets the regularizer.
    pub fn regularizer(self, regularizer: Regularizer) -> Self {
        Self { regularizer, ..self }
    }

    /// Whether to fit an intercept, which is never penalised.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// Whether to divide each column by its population standard deviation, and to centre it if
    /// there is an intercept. The regularizer then applies to the scaled coefficients; results are
    /// still in the data's own units.
    pub fn standardize(self, standardize: bool) -> Self {
        Self { standardize, ..self }
    }

    /// Held-out rows on which a run scores its result, as [`Solution::test`](crate::Solution::test). They have no
    /// effect on the run or its checkpoints. They need the data's features in the same order and, under logistic
    /// loss, its classes. In a cluster run every rank gives all of them.
    pub fn test_data(self, test: Dataset) -> Self {
        Self { test: Some(test), ..self }
    }

    /// The data set.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    pub(crate) fn held_out(&self) -> Option<&Dataset> {
        self.test.as_ref()
    }

    /// A coefficient, as a message names it.
    pub(crate) fn describe_coefficient(&self, j: usize) -> String {
        if j < self.data.features() {
            format!("the column {:?}", self.data.name(j))
        } else {
            "the intercept".into()
        }
    }

    /// d: the features, and one more for an intercept.
    pub(crate) fn dim(&self) -> usize {
        self.data.features() + usize::from(self.intercept)
    }
}
