//! Whether the objective falls for ever along some ray, as it does for separable classes. Only logistic and Poisson
//! loss can.

use std::ops::ControlFlow;

use rayon::prelude::*;

use super::context::Context;
use super::descent::descend;
use super::network_wide::Objective;
use super::summation::Summation;
use crate::backend::cpu::row_sums::rising_part_of_row;
use crate::problem::{BalancedPoint, FilePoint, Regularizer, Term};

/// Where curvature decays exponentially, a step that still moves a margin this far is no guide.
const SETTLED_MARGIN: f64 = 0.01;
/// A ray is worth a closer look if changing the data by this fraction would make the objective fall along it for ever.
const NEARLY: f64 = 1e-6;
/// It does so if no margin moves the wrong way by more than this share of the furthest move.
const SURELY: f64 = 1e-10;
/// Past this margin, rounding in the other rows' sums can hide a row's slope and curvature.
const HIDDEN_MARGIN: f64 = 25.0;
/// Past this one, they are zero in f64.
const SATURATED_MARGIN: f64 = 750.0;

/// Whether a `step` from ξ moves no margin far. Rows that lie beyond all doubt on their own side do not count.
pub(super) fn has_settled(objective: &Objective<'_>, xi: &BalancedPoint, step: &BalancedPoint) -> bool {
    if objective.moves_margins_within(step, SETTLED_MARGIN) {
        return true;
    }
    if objective.moves_margins_within(xi, SATURATED_MARGIN) {
        return false;
    }
    let [xi, step] = [xi, step].map(|point| objective.scalings.to_file(point));
    let largest = largest_over_rows(objective, |row| {
        let (margin, change) = (row.margin(&xi).0, row.margin(&step).0);
        let is_saturated = margin.abs() > SATURATED_MARGIN + change.abs() && row.rising_part(margin) <= 0.0;
        if is_saturated { 0.0 } else { change.abs() }
    });
    largest <= SETTLED_MARGIN
}

/// Whether there is no finite optimum, as far as a run at ξ, with this Newton `step`, gives cause to find out.
///
/// Its own rays may come only near one along which the objective falls, or ξ may have gone so far along it that no step
/// shows it. Newton steps from the start then decide. They are taken at most once in a run.
pub(super) fn is_unbounded(context: &Context<'_>, xi: &BalancedPoint, step: &BalancedPoint) -> bool {
    let objective = &context.objective;
    if !has_free_rays(objective) {
        return false;
    }
    let along =
        |xi: &BalancedPoint, step: &BalancedPoint| recession(objective, xi).max(recession(objective, step));
    match along(xi, step) {
        Recession::Sure => return true,
        Recession::None if objective.moves_margins_within(xi, HIDDEN_MARGIN) => return false,
        _ => {}
    }
    if let Some(&known) = context.is_unbounded.get() {
        return known;
    }
    let found = descend(&mut Summation::on_host(context), |xi, step| match along(xi, &(&step.goal - xi)) {
        Recession::Sure => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    *context.is_unbounded.get_or_init(|| found.is_break())
}

/// Whether the regularizer stays constant along some ray of the coefficients, or the intercept alone can fall.
fn has_free_rays(objective: &Objective<'_>) -> bool {
    let regularizer = &objective.problem.regularizer;
    let has_no_counts = objective.share.targets.size == 0.0;
    !matches!(regularizer, Regularizer::Custom(_))
        && (has_no_counts || [1.0, -1.0].into_iter().any(|side| is_free(regularizer.term(), side)))
}

fn is_free(term: Term, direction: f64) -> bool {
    let bound = if direction > 0.0 { term.upper } else { term.lower };
    direction == 0.0 || (term.l1 == 0.0 && term.ridge == 0.0 && bound.is_infinite())
}

/// Whether some row's loss falls along a ray, and neither another's nor the regularizer ever rises.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Recession {
    None,
    Near,
    Sure,
}

fn recession(objective: &Objective<'_>, ray: &BalancedPoint) -> Recession {
    let least = NEARLY * ray.amax();
    let ray = BalancedPoint(ray.map(|entry| if entry.abs() > least { entry } else { 0.0 }));
    if !objective.terms().into_iter().zip(&ray.0).all(|(term, &entry)| is_free(term, entry)) {
        return Recession::None;
    }
    let [largest, rising, share_of_terms] = objective.margin_changes(&ray);
    if largest <= SETTLED_MARGIN || share_of_terms > NEARLY {
        return Recession::None;
    }
    if rising > SURELY * largest {
        return Recession::Near;
    }
    // Those columns are centred. One huge value moves a column's mean so far that the other rows all look alike from
    // there, so the rows as the file has them must agree.
    let mut in_file = objective.scalings.to_file(&ray);
    if let Some(&centred) = ray.get(objective.scalings.penalised()) {
        let intercept = &mut in_file.0[objective.scalings.penalised()];
        if intercept.abs() <= NEARLY * centred.abs() {
            *intercept = 0.0;
        }
    }
    let share_of_terms = largest_over_rows(objective, |row| {
        let (change, terms) = row.margin(&in_file);
        row.rising_part(change) / terms
    });
    if share_of_terms <= NEARLY { Recession::Sure } else { Recession::Near }
}

/// A row as the file has it.
struct FileRow<'a> {
    objective: &'a Objective<'a>,
    row: usize,
}

impl FileRow<'_> {
    /// Its margin, and the sum of the sizes of that margin's terms.
    fn margin(&self, x: &FilePoint) -> (f64, f64) {
        let data = &self.objective.data;
        let terms =
            data.entries(self.row).map(|(j, value)| value * x[j]).chain(x.get(data.features()).copied());
        terms.fold((0.0, 0.0), |(sum, sizes), term| (sum + term, sizes + term.abs()))
    }

    /// How far a change of its margin goes in a direction in which its loss will in the end rise.
    fn rising_part(&self, change: f64) -> f64 {
        let target = self.objective.data.targets()[self.row];
        let target = self.objective.positive.map_or(target, |label| f64::from(target == label));
        rising_part_of_row(&self.objective.loss, change, target)
    }
}

/// The largest of a measure over all ranks' rows, or 0. Values that are not numbers are left out.
fn largest_over_rows(objective: &Objective<'_>, measure: impl Fn(FileRow<'_>) -> f64 + Sync) -> f64 {
    let of_rows = (0..objective.data.rows()).into_par_iter().map(|row| measure(FileRow { objective, row }));
    objective.share.cluster.max(of_rows.reduce(|| 0.0, f64::max))
}
