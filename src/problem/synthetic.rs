//! Seeded data from a sparse linear model.

use std::fmt;
use std::str::FromStr;

use rayon::prelude::*;

use super::{Dataset, Loss};
use crate::limits::{MAX_FEATURES, MAX_ROWS, require_memory};
use crate::random::{Purpose, Random};
use crate::{Error, Result, huge_pages};

/// A recipe for data: standard normal features, and noisy targets from a sparse true model. It is
/// written, and parsed, as `RxD`: R rows an agent, D features.
///
/// A row depends only on its number, the features, the loss and the seed, on any machine.
#[derive(Clone, Debug)]
pub struct Synthetic {
    rows_per_agent: usize,
    features: usize,
    loss: Loss,
    seed: u64,
}

impl Synthetic {
    /// Data for squared loss, with seed 0.
    pub fn new(rows_per_agent: usize, features: usize) -> Self {
        Self { rows_per_agent, features, loss: Loss::Squares, seed: 0 }
    }

    /// Draws targets that suit this loss: 0 or 1 for logistic, counts for Poisson, and real numbers
    /// otherwise, with outliers for Huber.
    #[must_use]
    pub fn loss(self, loss: &Loss) -> Self {
        Self { loss: loss.clone(), ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The rows for each agent.
    pub fn rows_per_agent(&self) -> usize {
        self.rows_per_agent
    }

    /// The number of features.
    pub fn features(&self) -> usize {
        self.features
    }

    /// The data for this many agents.
    pub fn generate(&self, agents: usize) -> Result<Dataset> {
        let (values, targets) = self.draw(self.rows(agents)?, |row| row, self.features)?;
        Dataset::of_finite(self.features, values, targets)
    }

    /// Only these rows of the data, for one rank of a cluster. Ascending order is the fastest.
    pub fn generate_rows(&self, rows: &[u32]) -> Result<Dataset> {
        self.validate()?;
        let (values, targets) = self.draw(rows.len(), |at| rows[at] as usize, self.features)?;
        Dataset::of_finite(self.features, values, targets)
    }

    /// Only the targets of the data for this many agents.
    pub fn generate_targets(&self, agents: usize) -> Result<Vec<f64>> {
        Ok(self.draw(self.rows(agents)?, |row| row, 0)?.1)
    }

    fn validate(&self) -> Result<()> {
        if self.rows_per_agent == 0 || self.features == 0 {
            return Err(Error::invalid(format!(
                "synthetic data needs at least one row and feature, not {self}"
            )));
        }
        if self.features > MAX_FEATURES {
            let features = self.features;
            return Err(Error::TooLarge(format!(
                "{features} features are too many; the limit is {MAX_FEATURES}"
            )));
        }
        Ok(())
    }

    fn rows(&self, agents: usize) -> Result<usize> {
        self.validate()?;
        agents.checked_mul(self.rows_per_agent).filter(|&rows| rows <= MAX_ROWS).ok_or_else(|| {
            let each = self.rows_per_agent;
            Error::TooLarge(format!(
                "{agents} agents with {each} rows each pass the limit of {MAX_ROWS} rows"
            ))
        })
    }

    /// The first `kept` features and the target of the rows `row_at(0..count)`.
    fn draw(
        &self,
        count: usize,
        row_at: impl Fn(usize) -> usize + Sync,
        kept: usize,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        require_memory(8.0 * count as f64 * (kept + 1) as f64, "the synthetic data", |share| {
            format!("about {:.0} rows would fit, in all", share * count as f64)
        })?;
        let model = self.model();
        let (mut values, mut targets) = (huge_pages::zeroed(count * kept), huge_pages::zeroed(count));
        let task = 64 * self.block();
        let mut rest = values.as_mut_slice();
        let mut tasks = Vec::new();
        for targets in targets.chunks_mut(task) {
            let values;
            (values, rest) = rest.split_at_mut(kept * targets.len());
            tasks.push((values, targets));
        }
        tasks.into_par_iter().enumerate().for_each(|(index, (values, targets))| {
            let mut reader = Reader::new(self, &model);
            for (at, target) in targets.iter_mut().enumerate() {
                let row = reader.read(row_at(index * task + at));
                values[at * kept..][..kept].copy_from_slice(&row[..kept]);
                *target = row[self.features];
            }
        });
        Ok((values, targets))
    }

    /// The rows that share a random stream: enough to pay for starting it, and few to skip.
    fn block(&self) -> usize {
        512usize.div_ceil(self.features)
    }

    /// The true model's features and coefficients: half of the features, and at most 8.
    fn model(&self) -> Vec<(usize, f64)> {
        let mut random = Random::new(self.seed, Purpose::Model);
        let support = random.permutation(self.features).into_iter().take(self.features.div_ceil(2).min(8));
        let mut model: Vec<(usize, f64)> = support
            .map(|feature| (feature as usize, (0.5 + random.uniform()).copysign(random.uniform() - 0.5)))
            .collect();
        // The length is the margins' standard deviation. Large ones would make the classes
        // separable, and the counts enormous.
        let length = model.iter().map(|(_, x)| x * x).sum::<f64>().sqrt();
        let scale = match self.loss {
            Loss::Logistic => 1.5 / length,
            Loss::Poisson => 0.75 / length,
            _ => 1.0,
        };
        model.iter_mut().for_each(|(_, x)| *x *= scale);
        model
    }
}

/// Draws any row, along with the others of its block.
struct Reader<'a> {
    recipe: &'a Synthetic,
    model: &'a [(usize, f64)],
    /// The rows that were drawn last: their numbers, and each one's features and target.
    drawn: std::ops::Range<usize>,
    rows: Vec<f64>,
}

impl<'a> Reader<'a> {
    fn new(recipe: &'a Synthetic, model: &'a [(usize, f64)]) -> Self {
        Self { recipe, model, drawn: 0..0, rows: vec![0.0; recipe.block() * (recipe.features + 1)] }
    }

    /// The row's features, and then its target.
    fn read(&mut self, row: usize) -> &[f64] {
        if !self.drawn.contains(&row) {
            let size = self.recipe.block();
            let block = row / size;
            self.draw_block(&mut Random::stream(self.recipe.seed, Purpose::Rows, block as u64));
            self.drawn = block * size..(block + 1) * size;
        }
        let width = self.recipe.features + 1;
        &self.rows[(row - self.drawn.start) * width..][..width]
    }

    fn draw_block(&mut self, random: &mut Random) {
        const NOISE: f64 = 0.5;
        let (d, loss) = (self.recipe.features, &self.recipe.loss);
        let margin = |row: &[f64]| self.model.iter().map(|&(feature, x)| row[feature] * x).sum::<f64>();
        if matches!(loss, Loss::Squares) {
            // The same numbers as below. They are all normal, and so come faster in one go.
            random.fill_normal(&mut self.rows);
            return self.rows.chunks_exact_mut(d + 1).for_each(|row| row[d] = margin(row) + NOISE * row[d]);
        }
        for row in self.rows.chunks_exact_mut(d + 1) {
            random.fill_normal(&mut row[..d]);
            let margin = margin(row);
            row[d] = match loss {
                Loss::Logistic => f64::from(is_positive(random.uniform(), margin)),
                Loss::Poisson => random.poisson(libm::exp(margin)),
                Loss::Huber(_) if random.uniform() < 0.05 => margin + 10.0 * random.normal(),
                _ => margin + NOISE * random.normal(),
            };
        }
    }
}

/// Whether a uniform number lies below the logistic function of the margin.
fn is_positive(uniform: f64, margin: f64) -> bool {
    /// Far more than the error of any system's `exp`, which is faster than the one that is the same everywhere.
    const CLOSE_CALL: f64 = 1e-9;
    let ratio = uniform * (1.0 + (-margin).exp());
    if (ratio - 1.0).abs() > CLOSE_CALL { ratio < 1.0 } else { uniform * (1.0 + libm::exp(-margin)) < 1.0 }
}

impl FromStr for Synthetic {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let recipe = text
            .split_once(['x', 'X', '×'])
            .and_then(|(rows, features)| {
                Some(Self::new(rows.trim().parse().ok()?, features.trim().parse().ok()?))
            })
            .ok_or_else(|| {
                Error::invalid(format!(
                    "synthetic data is RxD, such as 50x10 for 50 rows an agent, not {text:?}"
                ))
            })?;
        recipe.validate().map(|()| recipe)
    }
}

impl fmt::Display for Synthetic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.rows_per_agent, self.features)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOSSES: [Loss; 4] = [Loss::Squares, Loss::Logistic, Loss::Huber(1.0), Loss::Poisson];

    #[test]
    fn parts_of_the_data_equal_the_whole() {
        for (loss, features) in LOSSES.iter().zip([1, 7, 30, 600]) {
            let recipe = Synthetic::new(30, features).loss(loss).seed(4);
            let whole = recipe.generate(100).unwrap();
            assert_eq!((whole.rows(), whole.features()), (3000, features));
            assert_eq!(recipe.generate_targets(100).unwrap(), whole.targets());
            let rows: Vec<u32> = (0..3000).step_by(7).chain([2999, 5, 5, 0]).collect();
            let part = recipe.generate_rows(&rows).unwrap();
            for (at, row) in rows.into_iter().map(|row| row as usize).enumerate() {
                assert_eq!((part.row(at), part.targets()[at]), (whole.row(row), whole.targets()[row]));
            }
            assert_eq!(recipe.generate_rows(&[]).unwrap().rows(), 0);
            assert_ne!(recipe.seed(5).generate(1).unwrap().row(0), whole.row(0));
        }
    }

    /// Checkpoints and published results rely on this, on every machine and in every release.
    #[test]
    fn a_seed_keeps_its_data() {
        let checksum = |loss| {
            let targets = Synthetic::new(10, 5).loss(loss).seed(7).generate_targets(30).unwrap();
            crc32fast::hash(&targets.iter().flat_map(|target| target.to_le_bytes()).collect::<Vec<_>>())
        };
        assert_eq!(LOSSES.each_ref().map(checksum), [2997627714, 1231268044, 2046713660, 3693945502]);
    }

    #[test]
    fn the_true_model_minimises_the_expected_loss() {
        for loss in &LOSSES {
            let recipe = Synthetic::new(50_000, 6).loss(loss);
            let (data, model) = (recipe.generate(1).unwrap(), recipe.model());
            assert_eq!(model.len(), 3);
            let (mut gradient, mut noise) = ([0.0; 6], 0.0);
            for (row, &target) in data.targets().iter().enumerate() {
                let margin = model.iter().map(|&(feature, x)| data.row(row)[feature] * x).sum();
                let slope = loss.derivatives(margin, target).0 / 50_000.0;
                gradient.iter_mut().zip(data.row(row)).for_each(|(sum, a)| *sum += slope * a);
                noise += slope.abs();
            }
            assert!(gradient.iter().all(|mean| mean.abs() < 0.02), "{loss}: {gradient:?}");
            assert!(noise > 0.2, "{loss}: {noise}");
        }
    }

    #[test]
    fn bad_sizes_are_refused_with_their_cause() {
        let refusal = |text: &str, agents| {
            text.parse().and_then(|recipe: Synthetic| recipe.generate(agents)).unwrap_err().to_string()
        };
        assert_eq!("4x8".parse::<Synthetic>().unwrap().to_string(), "4x8");
        assert!(["4", "4x", "-4x8", "4x8x2"].iter().all(|text| refusal(text, 1).contains("RxD")));
        assert!(refusal("0x8", 1).contains("at least one row"));
        assert!(refusal("4x5000000", 1).contains("the limit is"));
        assert!(refusal("4x8", usize::MAX).contains("the limit of"));
        assert!(refusal("4000x60000", 1_000_000).contains("would fit"));
    }
}
