//! A centralized solver with 31 digits that shares no code with the crate: damped proximal Newton steps, each found by
//! an active-set method.

use druid_solver::{Loss, Regularizer};

use crate::double_double::{Wide, wide};
use crate::model::Model;

pub enum Truth {
    Optimum(Optimum),
    NoOptimum,
    /// The steps did not settle.
    Unknown,
}

pub struct Optimum {
    pub x: Vec<Wide>,
    pub objective: Wide,
    pub is_unique: bool,
}

/// What keeps a singular Hessian solvable, and the pivot below which it counts as singular, as shares of its diagonal.
const DAMPING: f64 = 1e-29;
const SINGULAR: f64 = 1e-26;

/// The regularizer on one coefficient.
#[derive(Clone, Copy)]
struct Term {
    l1: f64,
    ridge: f64,
    bounds: [f64; 2],
}

impl Model {
    fn term(&self, j: usize) -> Term {
        let free = Term { l1: 0.0, ridge: 0.0, bounds: [f64::MIN, f64::MAX] };
        match self.regularizer {
            _ if j == self.features() => free,
            Regularizer::L1(l1) => Term { l1, ..free },
            Regularizer::Ridge(ridge) => Term { ridge, ..free },
            Regularizer::ElasticNet(l1, ridge) => Term { l1, ridge, ..free },
            Regularizer::NonNegative => Term { bounds: [0.0, f64::MAX], ..free },
            Regularizer::Box(lower, upper) => Term { bounds: [lower, upper], ..free },
            _ => free,
        }
    }

    pub fn margins(&self, x: &[Wide]) -> Vec<Wide> {
        self.rows.iter().map(|row| row.iter().zip(x).map(|(&a, &x)| wide(a) * x).sum()).collect()
    }

    /// At a point within any bounds.
    pub fn objective(&self, x: &[Wide]) -> Wide {
        let loss = |(z, &y): (Wide, &f64)| {
            let residual = (z - wide(y)).abs();
            match self.loss {
                Loss::Logistic => (z + z.abs()) * wide(0.5) - wide(y) * z + (-z.abs()).exp().ln_1p(),
                Loss::Poisson => z.exp() - wide(y) * z,
                Loss::Huber(delta) if residual > wide(delta) => wide(delta) * (residual - wide(0.5 * delta)),
                _ => wide(0.5) * residual * residual,
            }
        };
        let penalty =
            |(j, &x): (usize, &Wide)| wide(self.term(j).l1) * x.abs() + wide(self.term(j).ridge) * x * x;
        self.margins(x)
            .into_iter()
            .zip(&self.targets)
            .map(loss)
            .chain(x.iter().enumerate().map(penalty))
            .sum()
    }

    /// The gradient and Hessian of the losses and the ridge term. Huber's outliers get this share of a secant's curvature.
    fn derivatives(&self, x: &[Wide], for_outliers: f64) -> (Vec<Wide>, Vec<Vec<Wide>>) {
        let (mut gradient, mut hessian) = (vec![wide(0.0); x.len()], vec![vec![wide(0.0); x.len()]; x.len()]);
        for ((row, z), &y) in self.rows.iter().zip(self.margins(x)).zip(&self.targets) {
            let (one, residual) = (wide(1.0), z - wide(y));
            let (slope, curvature) = match self.loss {
                Loss::Logistic => {
                    let e = (-z.abs()).exp();
                    let tail = e / (one + e);
                    (if z > wide(0.0) { wide(1.0 - y) - tail } else { tail - wide(y) }, tail * (one - tail))
                }
                Loss::Poisson => (z.exp() - wide(y), z.exp()),
                Loss::Huber(delta) if residual.abs() > wide(delta) => {
                    (wide(delta.copysign(residual.rounded())), wide(for_outliers * delta) / residual.abs())
                }
                _ => (residual, one),
            };
            for (j, &a) in row.iter().enumerate() {
                gradient[j] = gradient[j] + slope * wide(a);
                let weighted = curvature * wide(a);
                hessian[j].iter_mut().zip(row).for_each(|(entry, &b)| *entry = *entry + weighted * wide(b));
            }
        }
        for (j, &x) in x.iter().enumerate() {
            gradient[j] = gradient[j] + wide(2.0 * self.term(j).ridge) * x;
            hessian[j][j] = hessian[j][j] + wide(2.0 * self.term(j).ridge);
        }
        (gradient, hessian)
    }

    /// The minimiser of the quadratic model at `x` plus l1 or the bounds, and whether it is the only one.
    fn newton_goal(&self, x: &[Wide], for_outliers: f64) -> (Vec<Wide>, bool) {
        let ((gradient, hessian), d) = (self.derivatives(x, for_outliers), x.len());
        let is_at_kink = |j: usize, value: Wide| {
            let Term { l1, bounds, .. } = self.term(j);
            (l1 > 0.0 && value == wide(0.0)) || bounds.map(wide).contains(&value)
        };
        // The side of zero on which each coefficient moves, or `None` if it is held.
        let mut sides: Vec<Option<f64>> =
            (0..d).map(|j| (!is_at_kink(j, x[j])).then(|| 1f64.copysign(x[j].rounded()))).collect();
        let mut goal = x.to_vec();
        let slope_at = |goal: &[Wide], j: usize| {
            gradient[j]
                + hessian[j].iter().zip(goal.iter().zip(x)).map(|(&h, (&goal, &x))| h * (goal - x)).sum()
        };
        for _ in 0..20 * d {
            let free: Vec<usize> = (0..d).filter(|&j| sides[j].is_some()).collect();
            let pull = |&j: &usize| -slope_at(&goal, j) - wide(self.term(j).l1 * sides[j].unwrap());
            let (step, _) = solve(&hessian, &free, free.iter().map(pull).collect());
            let blocked = free.iter().zip(&step).filter_map(|(&j, &step)| {
                let (Term { l1, bounds, .. }, rises) = (self.term(j), step > wide(0.0));
                let end = wide(if l1 > 0.0 && rises != (sides[j] == Some(1.0)) {
                    0.0
                } else {
                    bounds[usize::from(rises)]
                });
                let passes = if rises { goal[j] + step > end } else { goal[j] + step < end };
                passes.then(|| ((end - goal[j]) / step, j, end))
            });
            let blocked = blocked.min_by(|a, b| a.0.rounded().total_cmp(&b.0.rounded()));
            let share = blocked.map_or(wide(1.0), |(share, ..)| share);
            free.iter().zip(step).for_each(|(&j, step)| goal[j] = goal[j] + share * step);
            if let Some((_, j, end)) = blocked {
                (goal[j], sides[j]) = (end, None);
                continue;
            }
            // How much a held coefficient wants to move, as a share of a typical slope.
            let urge = |j: usize| {
                let (Term { l1, bounds, .. }, slope) = (self.term(j), slope_at(&goal, j));
                let is_barred = goal[j] == wide(bounds[usize::from(slope < wide(0.0))]);
                let excess = if is_barred { -slope.abs() } else { slope.abs() - wide(l1) };
                excess.rounded() / hessian[j][j].rounded().sqrt().max(f64::MIN_POSITIVE)
            };
            let held = || (0..d).filter(|&j| sides[j].is_none());
            match held().max_by(|&a, &b| urge(a).total_cmp(&urge(b))).filter(|&j| urge(j) > 1e-24) {
                Some(j) => sides[j] = Some(-1f64.copysign(slope_at(&goal, j).rounded())),
                None => {
                    let movable: Vec<usize> =
                        (0..d).filter(|&j| sides[j].is_some() || urge(j) > -1e-18).collect();
                    return (goal.clone(), solve(&hessian, &movable, vec![wide(0.0); movable.len()]).1);
                }
            }
        }
        (goal, false)
    }

    /// Columns that are far from zero are solved for about their first row's value, which subtracts exactly.
    pub fn truth(&self) -> Truth {
        let is_exact = |j: usize| {
            let first = self.rows[0][j];
            self.rows.iter().all(|row| wide(row[j] - first) == wide(row[j]) - wide(first))
        };
        let has_centre = |j: usize| self.intercept && j < self.features() && is_exact(j);
        let centres: Vec<f64> =
            (0..self.rows[0].len()).map(|j| if has_centre(j) { self.rows[0][j] } else { 0.0 }).collect();
        let mut centred = self.clone();
        centred
            .rows
            .iter_mut()
            .for_each(|row| row.iter_mut().zip(&centres).for_each(|(a, centre)| *a -= centre));
        let mut truth = centred.descend();
        if let Truth::Optimum(Optimum { x, .. }) = &mut truth {
            let absorbed: Wide = x.iter().zip(&centres).map(|(&x, &centre)| x * wide(centre)).sum();
            x.last_mut().into_iter().for_each(|last| *last = *last - absorbed);
        }
        truth
    }

    fn descend(&self) -> Truth {
        let mut x: Vec<Wide> = (0..self.rows[0].len())
            .map(|j| wide(0f64.clamp(self.term(j).bounds[0], self.term(j).bounds[1])))
            .collect();
        if let Some(last) = x.len().checked_sub(1).filter(|_| self.intercept) {
            let is_of_residual = matches!(self.loss, Loss::Squares | Loss::Huber(_));
            x[last] = wide(if is_of_residual { self.targets[0] } else { 0.0 }) - self.margins(&x)[0];
        }
        let (mut value, mut for_outliers, mut idle_steps) = (self.objective(&x), 1.0, 0);
        for _ in 0..300 {
            let (goal, _) = self.newton_goal(&x, for_outliers);
            let along = |share: f64| -> Vec<Wide> {
                goal.iter().zip(&x).map(|(&goal, &x)| goal + (x - goal) * (wide(1.0) - wide(share))).collect()
            };
            let tries = (0..50).map(|halvings| along(0.5f64.powi(halvings)));
            let better =
                tries.map(|point| (self.objective(&point), point)).find(|(found, _)| *found <= value);
            let changes =
                self.margins(&goal).into_iter().zip(self.margins(&x)).map(|(new, old)| (new - old).abs());
            let moved = changes.map(Wide::rounded).fold(0.0, f64::max);
            let gain = better.as_ref().map_or(0.0, |(found, _)| (value - *found).rounded());
            if moved < 1e-12 * self.margin_unit() && for_outliers < 1e-9 {
                let is_unique = self.newton_goal(&goal, 0.0).1;
                return Truth::Optimum(Optimum { objective: self.objective(&goal), x: goal, is_unique });
            }
            // Along a ray on which the loss decays, each step moves the margins as far as the last and gains nothing.
            let decays = matches!(self.loss, Loss::Logistic | Loss::Poisson);
            idle_steps = if decays && moved > 0.3 && gain > 0.0 && gain < 1e-17 { idle_steps + 1 } else { 0 };
            let fits_every_class = matches!(self.loss, Loss::Logistic) && value < wide(1e-17);
            if idle_steps == 4 || fits_every_class {
                return Truth::NoOptimum;
            }
            // The objective's own rounding hides the gain of so short a step.
            let whole = (moved < 1e-8 * self.margin_unit()).then(|| (self.objective(&goal), goal));
            whole.or(better).into_iter().for_each(|found| (value, x) = found);
            for_outliers =
                if matches!(self.loss, Loss::Huber(_)) { f64::max(0.3 * for_outliers, 1e-10) } else { 0.0 };
        }
        Truth::Unknown
    }

    pub fn optimum(&self) -> Option<Vec<f64>> {
        let Truth::Optimum(optimum) = self.truth() else { return None };
        Some(optimum.x.into_iter().map(Wide::rounded).collect())
    }

    /// How far the proximal Newton step from `x` moves the margins, as a root mean square.
    pub fn violation(&self, x: &[f64]) -> f64 {
        let x: Vec<Wide> = x.iter().copied().map(wide).collect();
        let changes = self.margins(&self.newton_goal(&x, 0.0).0).into_iter().zip(self.margins(&x));
        (changes.map(|(new, old)| (new - old).rounded().powi(2)).sum::<f64>() / self.rows.len() as f64).sqrt()
    }
}

/// Solves with the rows and columns `kept` of a symmetric matrix, and says whether those are regular.
fn solve(matrix: &[Vec<Wide>], kept: &[usize], mut right: Vec<Wide>) -> (Vec<Wide>, bool) {
    let mut rows: Vec<Vec<Wide>> =
        kept.iter().map(|&i| kept.iter().map(|&j| matrix[i][j]).collect()).collect();
    let mut is_regular = true;
    for (k, &j) in kept.iter().enumerate() {
        is_regular &= rows[k][k] > wide(SINGULAR) * matrix[j][j];
        rows[k][k] = rows[k][k].abs() + wide(DAMPING) * matrix[j][j] + wide(1e-200);
        let (above, below) = rows.split_at_mut(k + 1);
        for (i, row) in (k + 1..).zip(below) {
            let multiple = row[k] / above[k][k];
            row.iter_mut()
                .zip(&above[k])
                .for_each(|(entry, &pivot_row)| *entry = *entry - multiple * pivot_row);
            right[i] = right[i] - multiple * right[k];
        }
    }
    for k in (0..kept.len()).rev() {
        right[k] = (right[k] - (k + 1..kept.len()).map(|j| rows[k][j] * right[j]).sum()) / rows[k][k];
    }
    (right, is_regular)
}
