//! Random problems, and a centralized solver that shares no code with the crate.

use druid_solver::{Dataset, Loss, Problem, Regularizer};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Debug)]
pub struct Model {
    /// With a last entry of 1 if there is an intercept.
    pub rows: Vec<Vec<f64>>,
    pub targets: Vec<f64>,
    pub intercept: bool,
    pub loss: Loss,
    pub regularizer: Regularizer,
}

impl Model {
    /// Columns of these `scales`, which share a common part of weight `correlation`.
    pub fn random(
        rng: &mut ChaCha8Rng,
        rows: usize,
        scales: &[f64],
        correlation: f64,
        loss: Loss,
        intercept: bool,
    ) -> Self {
        let truth: Vec<f64> = scales.iter().map(|_| rng.random_range(-1.0..1.0)).collect();
        let mut model =
            Self { rows: Vec::new(), targets: Vec::new(), intercept, loss, regularizer: Regularizer::None };
        for row in 0..rows {
            let common = correlation * rng.random_range(-1.0..1.5);
            let plain: Vec<f64> =
                scales.iter().map(|_| common + (1.0 - correlation) * rng.random_range(-1.0..1.0)).collect();
            let margin = dot(&plain, &truth) + rng.random_range(-2.0..2.0);
            model.targets.push(match model.loss {
                Loss::Logistic if row < 2 => row as f64,
                Loss::Logistic => f64::from(margin > 0.0),
                Loss::Poisson => (0.7 * margin).exp().round(),
                _ => margin,
            });
            model.rows.push(
                plain
                    .iter()
                    .zip(scales)
                    .map(|(a, scale)| a * scale)
                    .chain(intercept.then_some(1.0))
                    .collect(),
            );
        }
        model
    }

    pub fn features(&self) -> usize {
        self.rows[0].len() - usize::from(self.intercept)
    }

    /// At a point within any bounds.
    pub fn objective(&self, x: &[f64]) -> f64 {
        let loss = |(row, &target): (&Vec<f64>, &f64)| {
            let (z, residual) = (dot(row, x), (dot(row, x) - target).abs());
            match self.loss {
                Loss::Logistic => z.exp().ln_1p() - target * z,
                Loss::Poisson => z.exp() - target * z,
                Loss::Huber(delta) if residual > delta => delta * (residual - 0.5 * delta),
                _ => 0.5 * residual * residual,
            }
        };
        let (l1, ridge) = match self.regularizer {
            Regularizer::L1(l1) => (l1, 0.0),
            Regularizer::Ridge(ridge) => (0.0, ridge),
            Regularizer::ElasticNet(l1, ridge) => (l1, ridge),
            _ => (0.0, 0.0),
        };
        let regularizer: f64 = x[..self.features()].iter().map(|x| l1 * x.abs() + ridge * x * x).sum();
        self.rows.iter().zip(&self.targets).map(loss).sum::<f64>() + regularizer
    }

    pub fn problem(&self) -> Problem {
        let values = self.rows.iter().flat_map(|row| &row[..self.features()]).copied().collect();
        let data = Dataset::new(self.features(), values, self.targets.clone()).unwrap();
        Problem::new(data)
            .loss(self.loss.clone())
            .regularizer(self.regularizer.clone())
            .intercept(self.intercept)
    }

    /// The gradient and Hessian of the losses.
    fn derivatives(&self, x: &[f64]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let (mut gradient, mut hessian) = (vec![0.0; x.len()], vec![vec![0.0; x.len()]; x.len()]);
        for (row, &y) in self.rows.iter().zip(&self.targets) {
            let z = dot(row, x);
            let (slope, curvature) = match self.loss {
                Loss::Logistic => (1.0 / (1.0 + (-z).exp()) - y, 0.25 / (0.5 * z).cosh().powi(2)),
                Loss::Poisson => (z.exp() - y, z.exp()),
                Loss::Huber(delta) => ((z - y).clamp(-delta, delta), (delta / (z - y).abs()).min(1.0)),
                _ => (z - y, 1.0),
            };
            for (j, a) in row.iter().enumerate() {
                gradient[j] += slope * a;
                hessian[j].iter_mut().zip(row).for_each(|(entry, b)| *entry += curvature * a * b);
            }
        }
        (gradient, hessian)
    }

    /// The minimiser over t of coordinate j's regularizer plus ½·curvature·(t − v)².
    fn prox(&self, j: usize, v: f64, curvature: f64) -> f64 {
        let shrink = |l1: f64, ridge: f64| {
            v.signum() * (curvature * v.abs() - l1).max(0.0) / (curvature + 2.0 * ridge)
        };
        match self.regularizer {
            _ if j == self.features() => v,
            Regularizer::L1(l1) => shrink(l1, 0.0),
            Regularizer::Ridge(ridge) => shrink(0.0, ridge),
            Regularizer::ElasticNet(l1, ridge) => shrink(l1, ridge),
            Regularizer::NonNegative => v.max(0.0),
            Regularizer::Box(lower, upper) => v.clamp(lower, upper),
            _ => v,
        }
    }

    /// How far any coordinate is from optimal given the others, as a change of the fit.
    pub fn violation(&self, x: &[f64]) -> f64 {
        let (gradient, hessian) = self.derivatives(x);
        let change = |j: usize| {
            let curvature = hessian[j][j].max(1e-100);
            (self.prox(j, x[j] - gradient[j] / curvature, curvature) - x[j]).abs()
                * (curvature / self.rows.len() as f64).sqrt()
        };
        (0..x.len()).map(change).fold(0.0, f64::max)
    }

    /// The optimum by damped Newton steps and coordinate descent, neither of which minds a column's scale.
    pub fn optimum(&self) -> Option<Vec<f64>> {
        let mut x: Vec<f64> = (0..self.rows[0].len()).map(|j| self.prox(j, 0.0, 1.0)).collect();
        for _ in 0..3000 {
            let (mut slope, hessian) = self.derivatives(&x);
            let mut goal = x.clone();
            for j in (0..x.len()).cycle().take(1000 * x.len()) {
                let step = self.prox(j, goal[j] - slope[j] / hessian[j][j], hessian[j][j]) - goal[j];
                goal[j] += step;
                slope.iter_mut().zip(&hessian[j]).for_each(|(slope, entry)| *slope += entry * step);
            }
            let moved =
                self.rows.iter().map(|row| (dot(row, &goal) - dot(row, &x)).abs()).fold(0.0, f64::max);
            if moved < 1e-13 {
                return Some(goal).filter(|goal| goal.iter().all(|x| x.is_finite()));
            }
            x.iter_mut().zip(goal).for_each(|(x, goal)| *x += (goal - *x) / moved.max(1.0));
        }
        None
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn agents(solution: &druid_solver::Solution) -> Vec<Vec<f64>> {
    let mut agents = Vec::new();
    let keep = |_, iterate: &[f64]| {
        agents.push(iterate.to_vec());
        Ok::<(), ()>(())
    };
    solution.visit_agents(keep).unwrap();
    agents
}

pub fn reported(solution: &druid_solver::Solution) -> Vec<f64> {
    solution.x.iter().copied().chain(solution.intercept).collect()
}
