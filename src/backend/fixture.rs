//! Seeded jobs on which a backend is compared with the reference.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::reference::Reference;
use super::{Anchors, Backend, DualUpdate, Job, Method, State};
use crate::Result;
use crate::network::{Graph, Part, Schedule};
use crate::problem::prox::{CoupledProx, Prox};
use crate::problem::{Basis, Dataset, Holdings, Loss, Regularizer, Rows, Term};

/// The description of a job with random, well-conditioned data.
#[derive(Clone)]
pub(crate) struct Case {
    pub dim: usize,
    /// How many rows each agent holds.
    pub rows: Vec<u32>,
    pub edges: Vec<(u32, u32)>,
    pub loss: Loss,
    pub regularizer: Regularizer,
    /// Whether a nonsmooth regularizer's prox is taken in a random norm, as under the curvature penalty.
    pub coupled: bool,
    pub method: Method,
    pub anchors: Anchors,
    pub schedule: Schedule,
    pub dual_update: DualUpdate,
    pub relaxation: f64,
}

impl Case {
    /// The published round on logistic loss with l1. The agents sit on a ring with chords and hold
    /// uneven numbers of rows; the second has none.
    pub fn new(method: Method, dim: usize, agents: u32) -> Self {
        Self {
            dim,
            rows: (0..agents).map(|i| if i == 1 { 0 } else { 1 + (7 * i + 4) % 13 }).collect(),
            edges: (0..agents).flat_map(|i| [(i, (i + 1) % agents), (i, (3 * i + 2) % agents)]).collect(),
            loss: Loss::Logistic,
            regularizer: Regularizer::L1(0.3),
            coupled: false,
            method,
            anchors: Anchors::One(0),
            schedule: Schedule::synchronous(),
            dual_update: DualUpdate::Edge,
            relaxation: 1.0,
        }
    }

    pub fn build(&self) -> Result<Fixture> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.dim as u64);
        let (d, agents) = (self.dim, self.rows.len());
        let starts: Vec<u32> = std::iter::once(&0)
            .chain(&self.rows)
            .scan(0, |sum, n| Some(*sum + n).inspect(|s| *sum = *s))
            .collect();
        let data = self.random_data(starts[agents] as usize, &mut rng)?;
        let holdings = Holdings { starts, order: None };
        let part = Arc::new(Part::whole(&Graph::from_edges(agents, &self.edges)?));

        let mut shifts = Vec::new();
        let mut ceilings = Vec::new();
        for i in 0..agents {
            // The trace bounds an agent's Hessian; Poisson's curvature stays below 3 on this data.
            let trace: f64 = holdings.slots_of(i).flat_map(|row| data.row(row)).map(|a| a * a).sum();
            let bound = trace * self.loss.curvature_bound().unwrap_or(3.0);
            let epsilon = if self.method == Method::Gradient { 0.1 + bound } else { 0.1 };
            let anchor = if self.anchors.include(i) { MU_THETA } else { 0.0 };
            shifts.push(MU_Z * part.neighbours(i).len() as f64 + anchor + epsilon);
            ceilings.extend(matches!(self.method, Method::Bfgs | Method::Lbfgs).then(|| shifts[i] + bound));
        }
        let units = DMatrix::from_fn(d, d, |_, _| rng.random_range(-1.0..1.0));
        let prox = self.prox(&mut rng);
        Ok(Fixture {
            case: self.clone(),
            data,
            holdings,
            basis: Basis::identity(d, false),
            part,
            prox,
            shifts,
            ceilings,
            units,
        })
    }

    fn random_data(&self, rows: usize, rng: &mut ChaCha8Rng) -> Result<Dataset> {
        let size = (3.0 / self.dim as f64).sqrt();
        let truth: Vec<f64> = (0..self.dim).map(|_| rng.random_range(-1.0..1.0)).collect();
        let values: Vec<f64> = (0..rows * self.dim).map(|_| rng.random_range(-size..size)).collect();
        let targets = values.chunks_exact(self.dim).map(|row| {
            let noisy = row.iter().zip(&truth).map(|(a, x)| a * x).sum::<f64>() + rng.random_range(-1.0..1.0);
            match self.loss {
                Loss::Logistic => f64::from(noisy > 0.0),
                Loss::Poisson => (1.0 + noisy).max(0.0).round(),
                _ => noisy,
            }
        });
        let targets = targets.collect();
        Dataset::new(self.dim, values, targets)
    }

    /// The last of several coordinates goes unpenalised, as an intercept does.
    fn prox(&self, rng: &mut ChaCha8Rng) -> Prox {
        let d = self.dim;
        let penalised = (d - 1).max(1);
        let step = 1.0 / (MU_THETA * (d as f64).sqrt());
        if let Regularizer::Custom(prox) = &self.regularizer {
            return Prox::Custom { prox: prox.clone(), step, penalised };
        }
        let terms = (0..d)
            .map(|j| if j < penalised { self.regularizer.term().times(step) } else { Term::FREE })
            .collect();
        if !self.coupled || self.regularizer.is_smooth() {
            return Prox::Separable(terms);
        }
        let size = 0.7 / (d as f64).sqrt();
        let mixing = DMatrix::identity(d, d) + DMatrix::from_fn(d, d, |_, _| rng.random_range(-size..size));
        let origin = DVector::from_fn(d, |_, _| rng.random_range(-size..size));
        Prox::Coupled(Arc::new(CoupledProx::new(mixing, terms, origin)))
    }
}

const MU_Z: f64 = 0.6;
const MU_THETA: f64 = 0.8;

/// A [`Case`] with its data.
pub(crate) struct Fixture {
    case: Case,
    data: Dataset,
    holdings: Holdings,
    basis: Basis,
    part: Arc<Part>,
    prox: Prox,
    shifts: Vec<f64>,
    ceilings: Vec<f64>,
    units: DMatrix<f64>,
}

impl Fixture {
    pub fn job(&self) -> Job<'_> {
        Job {
            rows: Rows { data: &self.data, holdings: &self.holdings, basis: &self.basis, positive: None },
            loss: &self.case.loss,
            part: &self.part,
            schedule: &self.case.schedule,
            method: self.case.method,
            dual_update: self.case.dual_update,
            anchors: self.case.anchors,
            prox: &self.prox,
            mu_z: MU_Z,
            mu_theta: MU_THETA,
            relaxation: self.case.relaxation,
            shifts: &self.shifts,
            ceilings: &self.ceilings,
            units: Some(&self.units),
        }
    }

    /// Runs `rounds` rounds on `backend` and on the reference, and returns the largest relative
    /// difference in any part of the state or any number of a check, with that part's name.
    pub fn compare(&self, backend: &mut dyn Backend, rounds: u32) -> Result<(f64, &'static str)> {
        let found = self.observe(backend, rounds)?;
        let expected = self.observe(&mut Reference::default(), rounds)?;
        let errors = found.iter().zip(&expected).map(|((name, a), (_, b))| (relative_error(a, b), *name));
        Ok(errors.fold((0.0, "x"), |worst, error| if error.0 > worst.0 { error } else { worst }))
    }

    fn observe(&self, backend: &mut dyn Backend, rounds: u32) -> Result<Vec<(&'static str, Vec<f64>)>> {
        backend.load(&self.job())?;
        backend.advance(0..rounds, None)?;
        let sums = backend.sums()?;
        let spread = backend.spread(&vec![0.125; self.case.dim])?;
        let State { x, phi, gap, theta, lambda, memory } = backend.export()?;
        Ok(vec![
            ("x", x),
            ("iterates", backend.iterates()?),
            ("phi", phi),
            ("gap", gap),
            ("theta and lambda", [theta, lambda].concat()),
            ("memory", memory),
            ("sums", [sums.x, sums.theta, sums.lambda].concat()),
            ("spread", vec![spread.working]),
            ("spread in file units", vec![spread.file]),
        ])
    }
}

/// The largest difference relative to the largest expected entry; infinite if they cannot be compared.
pub(crate) fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    if found.len() != expected.len() || found.iter().chain(expected).any(|value| !value.is_finite()) {
        return f64::INFINITY;
    }
    let size = expected.iter().fold(f64::MIN_POSITIVE, |size, value| size.max(value.abs()));
    found.iter().zip(expected).fold(0.0, |worst, (a, b)| worst.max((a - b).abs() / size))
}
