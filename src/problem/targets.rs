//! What the targets say about the loss: which is the default, whether the chosen one fits them, and where they lie.

use rayon::prelude::*;

use super::Loss;
use crate::{Error, Result};

/// The most distinct values that an error message lists.
const LISTED: usize = 5;
/// Whole numbers look like classes if there are at most this many, with at least so many rows each on average.
const MOST_CLASSES: usize = 30;
const ROWS_PER_CLASS: usize = 5;
const TARGETS_A_TASK: usize = 1 << 16;
/// The most rows, evenly spaced, from which the centre and the spread are taken.
const SAMPLED: usize = 1024;
/// A normal distribution's standard deviation over its median absolute deviation.
const DEVIATION_OVER_MEDIAN: f64 = 1.4826;

/// A summary of all rows' targets.
#[derive(Clone, Debug)]
pub(crate) struct Targets {
    /// In ascending order; cut off after `MOST_CLASSES + 1` have been seen.
    distinct: Vec<f64>,
    rows: usize,
    least: f64,
    /// The largest absolute value.
    pub size: f64,
    /// The median, and a standard deviation that outliers do not inflate.
    pub centre: f64,
    pub spread: f64,
}

impl Targets {
    pub fn of(targets: &[f64]) -> Self {
        let mut distinct = Vec::new();
        for target in targets {
            // Counting takes no branch on which class a row is in.
            if distinct.iter().filter(|&known| known == target).count() == 0 {
                distinct.push(*target);
                if distinct.len() > MOST_CLASSES {
                    break;
                }
            }
        }
        distinct.sort_by(f64::total_cmp);
        let (none, widen) =
            ((f64::INFINITY, 0.0), |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1)));
        let of_chunk = |chunk: &[f64]| chunk.iter().map(|&target| (target, target.abs())).fold(none, widen);
        let (least, size) = targets.par_chunks(TARGETS_A_TASK).map(of_chunk).reduce(|| none, widen);
        let (centre, spread) = centre_and_spread(targets);
        Self { distinct, rows: targets.len(), least, size, centre, spread }
    }

    /// The loss to use and, if it is logistic, the target of the positive class.
    pub fn resolve(&self, chosen: Option<&Loss>, labels: Option<&[String]>) -> Result<(Loss, Option<f64>)> {
        let binary = self.distinct.len() == 2;
        let default = if binary || labels.is_some() { Loss::Logistic } else { Loss::Squares };
        let loss = chosen.cloned().unwrap_or(default);
        loss.validate()?;
        match loss {
            Loss::Logistic if binary => Ok((loss, Some(self.distinct[1]))),
            Loss::Logistic => {
                let count = match self.distinct.len() {
                    count if count > LISTED => format!("more than {LISTED}"),
                    count => count.to_string(),
                };
                let hint = if chosen.is_none() { "; if that is the wrong column, give `target`" } else { "" };
                Err(Error::invalid(format!(
                    "logistic loss needs exactly two classes, but the target has {count}: {}{hint}",
                    self.list(labels)
                )))
            }
            _ if labels.is_some() => Err(Error::invalid(format!(
                "{loss} loss needs a numeric target, but the target is text: {}",
                self.list(labels)
            ))),
            Loss::Poisson if self.least < 0.0 => Err(Error::invalid(format!(
                "poisson loss needs counts, but the target has the negative value {}",
                self.least
            ))),
            _ => Ok((loss, None)),
        }
    }

    /// A note for a run that took squared loss by default, if the targets may well be labels.
    pub fn doubt_about_squares(&self) -> Option<String> {
        let classes = self.distinct.len();
        let are_few = (3..=MOST_CLASSES).contains(&classes) && self.rows >= ROWS_PER_CLASS * classes;
        (are_few && self.distinct.iter().all(|target| target.fract() == 0.0)).then(|| {
            format!(
                "the target's {classes} whole numbers ({}) look like classes, but least squares fits them as amounts; \
                 `loss=squares` says that this is meant",
                self.list(None)
            )
        })
    }

    /// Whether one of a few classes is this one.
    pub(super) fn contains(&self, class: f64) -> bool {
        self.distinct.contains(&class)
    }

    /// The first few values, for a message.
    pub(super) fn list(&self, labels: Option<&[String]>) -> String {
        let names = self.distinct.iter().take(LISTED).map(|&target| match labels {
            Some(_) => format!("{:?}", class_name(target, labels)),
            None => class_name(target, labels),
        });
        names.chain((self.distinct.len() > LISTED).then(|| "…".to_owned())).collect::<Vec<_>>().join(", ")
    }
}

fn centre_and_spread(targets: &[f64]) -> (f64, f64) {
    let median = |values: &mut [f64]| {
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(0.0)
    };
    let count = targets.len().min(SAMPLED);
    let mut sample: Vec<f64> = (0..count).map(|at| targets[at * targets.len() / count]).collect();
    let centre = median(&mut sample);
    sample.iter_mut().for_each(|target| *target = (*target - centre).abs());
    match median(&mut sample) {
        // Most targets are equal.
        0.0 => (centre, sample.iter().sum::<f64>() / count.max(1) as f64),
        deviation => (centre, DEVIATION_OVER_MEDIAN * deviation),
    }
}

/// A class as the data's source writes it.
pub(crate) fn class_name(target: f64, labels: Option<&[String]>) -> String {
    labels.and_then(|labels| labels.get(target as usize)).cloned().unwrap_or_else(|| target.to_string())
}
