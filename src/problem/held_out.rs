//! Held-out rows: whether their targets suit the problem, and how well a point predicts them.

use rayon::prelude::*;
use serde::Serialize;

use super::targets::{Targets, class_name};
use super::{Loss, Problem};
use crate::error::require;
use crate::{Error, Result};

/// The rows that one thread sums. It is fixed, so that a score does not depend on the threads.
const CHUNK: usize = 4096;

/// How well a point predicts the [test data](Problem::test_data).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TestScore {
    /// The number of test rows.
    pub rows: usize,
    /// The mean loss of a row, without the regularizer.
    pub loss: f64,
    /// Under logistic loss, the share of rows whose class is predicted. A margin above 0 predicts the positive one.
    pub accuracy: Option<f64>,
    /// Under any other loss, the root mean square of the prediction's error. The prediction is the margin, or under
    /// Poisson loss its exponential.
    pub rmse: Option<f64>,
}

/// How well the agents' own iterates predict the [test data](Problem::test_data). The reported point is near their
/// average, which may be far better than any of them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AgentScores {
    /// How many agents were scored: all of up to 100, and otherwise 100 whose numbers are evenly spaced.
    pub agents: usize,
    /// The mean over them of each measure.
    pub mean: TestScore,
    /// The worst that any of them has of each measure.
    pub worst: TestScore,
}

impl TestScore {
    /// Each measure summarised over some scores of the same rows. `summarise` gets numbers of which less is better.
    pub(crate) fn summary(scores: &[Self], summarise: impl Fn(Vec<f64>) -> f64) -> Option<Self> {
        let of = |fault: fn(&Self) -> Option<f64>| {
            // That of a point that blew up ranks last.
            let ranked =
                |score| fault(score).map(|fault| if fault.is_nan() { f64::NAN.abs() } else { fault });
            scores.iter().map(ranked).collect::<Option<_>>().map(&summarise)
        };
        Some(Self {
            rows: scores.first()?.rows,
            loss: of(|score| Some(score.loss))?,
            accuracy: of(|score| score.accuracy.map(|accuracy| -accuracy)).map(|negated| -negated),
            rmse: of(|score| score.rmse),
        })
    }
}

impl AgentScores {
    pub(crate) fn of(scores: &[TestScore]) -> Option<Self> {
        let mean = TestScore::summary(scores, |faults| faults.iter().sum::<f64>() / faults.len() as f64)?;
        let worst =
            TestScore::summary(scores, |faults| faults.into_iter().max_by(f64::total_cmp).unwrap_or(0.0))?;
        Some(Self { agents: scores.len(), mean, worst })
    }
}

impl Problem {
    /// Refuses test data that cannot be scored under this loss. `targets` are those of all training rows.
    pub(crate) fn check_test_data(&self, targets: &Targets, loss: &Loss) -> Result<()> {
        let Some(test) = &self.test else { return Ok(()) };
        require(test.rows() > 0, || "the test data has no rows".into())?;
        let (found, features) = (test.features(), self.data.features());
        require(found == features, || {
            format!("the test data has {found} features, but the data has {features}")
        })?;

        let (labels, test_labels) = (self.data.labels(), test.labels());
        let list = |test_targets: &[f64]| Targets::of(test_targets).list(test_labels);
        if labels.is_some() != test_labels.is_some() {
            let kind = |labels: Option<_>| if labels.is_some() { "text" } else { "numbers" };
            return Err(Error::invalid(format!(
                "the test data's target holds {} ({}), but the data's holds {} ({})",
                kind(test_labels),
                list(test.targets()),
                kind(labels),
                targets.list(labels)
            )));
        }
        let is_class = |target: f64| match labels {
            Some(labels) => labels.contains(&class_name(target, test_labels)),
            None => targets.contains(target),
        };
        let such = |is_such: &dyn Fn(f64) -> bool| {
            let found: Vec<f64> = test.targets().iter().copied().filter(|&target| is_such(target)).collect();
            (!found.is_empty()).then(|| list(&found))
        };
        let fault = match loss {
            Loss::Logistic => such(&|target| !is_class(target)).map(|unknown| {
                format!(
                    "the test data's target has {unknown}, but the data's classes are {}",
                    targets.list(labels)
                )
            }),
            Loss::Poisson => such(&|target| target < 0.0).map(|negative| {
                format!("poisson loss needs counts, but the test data's target has {negative}")
            }),
            _ => None,
        };
        fault.map_or(Ok(()), |fault| Err(Error::Invalid(fault)))
    }

    /// Scores a point on test data that has been checked, if there is any. The point is in the data's units with any
    /// intercept last, and `positive` is the training data's target of the positive class under logistic loss.
    pub(crate) fn test_score(&self, loss: &Loss, positive: Option<f64>, point: &[f64]) -> Option<TestScore> {
        let test = self.test.as_ref()?;
        let intercept = if self.intercept { point[test.features()] } else { 0.0 };
        // The test data numbers its labels by itself, and may lack the positive one.
        let positive_in_test = positive.and_then(|positive| match test.labels() {
            None => Some(positive),
            Some(labels) => {
                let name = class_name(positive, self.data.labels());
                labels.iter().position(|label| *label == name).map(|at| at as f64)
            }
        });
        // A row's loss, and its hit or its squared error.
        let measure = |row: usize| {
            let margin =
                test.entries(row).map(|(column, value)| value * point[column]).sum::<f64>() + intercept;
            let target = test.targets()[row];
            match loss {
                Loss::Logistic => {
                    let is_positive = Some(target) == positive_in_test;
                    let hit = if margin.is_nan() { margin } else { f64::from((margin > 0.0) == is_positive) };
                    (loss.value(margin, is_positive.into()), hit)
                }
                Loss::Poisson => (loss.value(margin, target), (margin.exp() - target).powi(2)),
                _ => (loss.value(margin, target), (margin - target).powi(2)),
            }
        };
        let rows = test.rows();
        let add = |a: (f64, f64), b: (f64, f64)| (a.0 + b.0, a.1 + b.1);
        let sum_from = |first: usize| (first..rows.min(first + CHUNK)).map(measure).fold((0.0, 0.0), add);
        let sums: Vec<_> = (0..rows).into_par_iter().step_by(CHUNK).map(sum_from).collect();
        let (losses, others) = sums.into_iter().fold((0.0, 0.0), add);
        let mean = others / rows as f64;
        Some(TestScore {
            rows,
            loss: losses / rows as f64,
            accuracy: positive.map(|_| mean),
            rmse: positive.is_none().then(|| mean.sqrt()),
        })
    }
}
