//! Random problems.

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

    pub fn problem(&self) -> Problem {
        let values = self.rows.iter().flat_map(|row| &row[..self.features()]).copied().collect();
        let data = Dataset::new(self.features(), values, self.targets.clone()).unwrap();
        Problem::new(data)
            .loss(self.loss.clone())
            .regularizer(self.regularizer.clone())
            .intercept(self.intercept)
    }

    /// A change of the margins that is large: the target's deviation if they predict it, and otherwise 1.
    pub fn margin_unit(&self) -> f64 {
        let is_of_residual = matches!(self.loss, Loss::Squares | Loss::Huber(_));
        if is_of_residual { mean_and_deviation(&self.targets).1 } else { 1.0 }
    }

    pub fn column(&self, j: usize) -> Vec<f64> {
        self.rows.iter().map(|row| row[j]).collect()
    }

    /// Adds so many of its deviations to a column.
    pub fn shift_column(&mut self, j: usize, deviations: f64) {
        let shift = deviations * mean_and_deviation(&self.column(j)).1;
        self.rows.iter_mut().for_each(|row| row[j] += shift);
    }

    pub fn shift_target(&mut self, deviations: f64) {
        let shift = deviations * self.margin_unit();
        self.targets.iter_mut().for_each(|target| *target += shift);
    }
}

pub fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let mean_of = |term: &dyn Fn(f64) -> f64| {
        values.iter().map(|&value| term(value)).sum::<f64>() / values.len() as f64
    };
    let mean = values[0] + mean_of(&|value| value - values[0]);
    (mean, mean_of(&|value| (value - mean).powi(2)).sqrt())
}

pub fn pick<T: Clone>(rng: &mut ChaCha8Rng, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())].clone()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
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
