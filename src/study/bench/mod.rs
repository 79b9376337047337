//! Times rounds on their own, apart from set-up and the solver's checks, and sets them against the
//! limits of the machine.
//!
//! ```
//! use druid_solver::study::bench::Sweep;
//! use druid_solver::{Method, Settings};
//!
//! let methods = [Method::Gradient, Method::Newton].map(|method| Settings::default().method(method));
//! let report = Sweep::new([50], [4], methods).repeats(1).run(|_, _| {})?;
//! assert_eq!(report.measurements.len(), 2);
//! # Ok::<(), druid_solver::Error>(())
//! ```

mod cost;
#[cfg(feature = "plot")]
mod figure;
mod report;
mod trial;

pub use report::{GpuRound, Machine, Measurement, Report};
pub use trial::Trial;

use crate::{Error, JobSize, Loss, Problem, Regularizer, Result, Settings, Synthetic, Topology};

/// Trials wait for each other, and then take their samples in turn, until they hold this many bytes.
/// Whatever else the machine does then slows all of them alike.
const BATCH_BYTES: f64 = 1.5e9;

/// Every combination of some sizes of synthetic data and some settings.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sweep {
    agents: Vec<usize>,
    features: Vec<usize>,
    settings: Vec<Settings>,
    rows: usize,
    loss: Loss,
    topology: Option<Topology>,
    repeats: usize,
}

impl Sweep {
    /// A sweep with 20 rows an agent, logistic loss with l1, and the default graph. A method without a
    /// prox gets ridge instead of l1.
    pub fn new(
        agents: impl IntoIterator<Item = usize>,
        features: impl IntoIterator<Item = usize>,
        settings: impl IntoIterator<Item = Settings>,
    ) -> Self {
        Self {
            agents: agents.into_iter().collect(),
            features: features.into_iter().collect(),
            settings: settings.into_iter().collect(),
            rows: 20,
            loss: Loss::Logistic,
            topology: None,
            repeats: 7,
        }
    }

    /// Sets the rows that each agent holds.
    pub fn rows(self, rows: usize) -> Self {
        Self { rows, ..self }
    }

    /// Sets the loss.
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Sets the graph.
    pub fn topology(self, topology: Topology) -> Self {
        Self { topology: Some(topology), ..self }
    }

    /// Sets how many samples are timed for each measurement; by default 7.
    pub fn repeats(self, repeats: usize) -> Self {
        Self { repeats, ..self }
    }

    /// Takes all measurements. `progress` hears how many have been set up, and how many there are.
    pub fn run(&self, mut progress: impl FnMut(usize, usize)) -> Result<Report> {
        self.validate()?;
        let total = self.agents.len() * self.features.len() * self.settings.len();
        let (mut measurements, mut batch) = (Vec::new(), Vec::new());
        for &agents in &self.agents {
            let graph = self.topology_for(agents).generate(agents, 0)?;
            for &features in &self.features {
                let data = Synthetic::new(self.rows, features).loss(&self.loss).generate(agents)?;
                // Strong enough to zero the coefficients that the true model lacks, so that signs settle.
                let weight = 4.0 * (data.rows() as f64).sqrt();
                let mut problem = Problem::new(data).loss(self.loss.clone());
                for settings in &self.settings {
                    let regularizer =
                        if settings.options.has_prox()? { Regularizer::L1 } else { Regularizer::Ridge };
                    problem = problem.regularizer(regularizer(weight));
                    progress(measurements.len() + batch.len(), total);
                    batch.push(Trial::new(&problem, &graph, settings)?);
                    if batch.iter().map(Trial::bytes_held).sum::<f64>() > BATCH_BYTES {
                        measurements.extend(self.measure(std::mem::take(&mut batch))?);
                    }
                }
            }
        }
        measurements.extend(self.measure(batch)?);
        progress(total, total);
        Ok(Report { machine: Machine::measure(), loss: self.loss.to_string(), rows: self.rows, measurements })
    }

    fn topology_for(&self, agents: usize) -> Topology {
        self.topology.unwrap_or_else(|| Topology::default_for(agents))
    }

    /// Refuses at once what would otherwise fail minutes into the sweep.
    fn validate(&self) -> Result<()> {
        let counts = self.agents.iter().chain(&self.features).chain([&self.rows, &self.repeats]);
        if counts.into_iter().any(|&count| count == 0) {
            return Err(Error::invalid("agents, features, rows and repeats must be at least 1"));
        }
        let [agents, features] =
            [&self.agents, &self.features].map(|all| all.iter().copied().fold(1, usize::max));
        let edges = self.topology_for(agents).expected_edges(agents);
        let size = JobSize::new(agents, edges, agents as f64 * self.rows as f64, features).loss(&self.loss);
        self.settings
            .iter()
            .try_for_each(|settings| trial::validate(settings).and_then(|()| size.check(settings)))
    }

    fn measure(&self, mut batch: Vec<Trial>) -> Result<Vec<Measurement>> {
        let lengths = batch.iter_mut().map(Trial::sample_length).collect::<Result<Vec<u32>>>()?;
        let mut samples = vec![Vec::new(); batch.len()];
        for _ in 0..self.repeats {
            for ((trial, &rounds), samples) in batch.iter_mut().zip(&lengths).zip(&mut samples) {
                samples.push(trial.time(rounds)?.as_secs_f64() / f64::from(rounds));
            }
        }
        batch.into_iter().zip(samples).map(|(trial, samples)| trial.finish(samples)).collect()
    }
}
