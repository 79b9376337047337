//! Seeded jobs on which a backend is compared with the reference.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::reference::Reference;
use super::{
    Anchors, Backend, ChangeOfBasis, DualUpdate, Job, LossSums, Method, ShiftRule, State, Transition,
};
use crate::Result;
use crate::network::{Graph, Part, Schedule};
use crate::problem::prox::{CoupledProx, Prox};
use crate::problem::{Basis, Dataset, Holdings, Loss, Regularizer, RowWeights, Rows, Term, Whitening};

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
    /// Whether the job changes its basis and its shift rule on the way, as at a refresh.
    pub revised: bool,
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
            revised: false,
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

        let share = if self.method == Method::Gradient { 1.0 } else { 0.0 };
        let shift_rule = ShiftRule { share, ..ShiftRule::constant(EPSILON, d) };
        let units = DMatrix::from_fn(d, d, |_, _| rng.random_range(-1.0..1.0));
        let prox = self.prox(&mut rng);
        let revision = self.revised.then(|| Revision::new(&shift_rule, &mut rng));
        Ok(Fixture {
            case: self.clone(),
            data,
            holdings,
            basis: revision.as_ref().map_or_else(|| Basis::identity(d, false), |new| new.first_basis.clone()),
            revision,
            part,
            prox,
            shift_rule,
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
        let whitening =
            DMatrix::identity(d, d) + DMatrix::from_fn(d, d, |_, _| rng.random_range(-size..size));
        let origin = DVector::from_fn(d, |_, _| rng.random_range(-size..size));
        Prox::Coupled(Arc::new(CoupledProx::new(whitening, terms, origin)))
    }
}

const MU_Z: f64 = 0.6;
const MU_THETA: f64 = 0.8;
const EPSILON: f64 = 0.1;

/// A [`Case`] with its data.
pub(crate) struct Fixture {
    case: Case,
    data: Dataset,
    holdings: Holdings,
    basis: Basis,
    part: Arc<Part>,
    prox: Prox,
    shift_rule: ShiftRule,
    units: DMatrix<f64>,
    revision: Option<Revision>,
}

/// What a [revised](Case::revised) job changes to.
struct Revision {
    first_basis: Basis,
    basis: Basis,
    shift_rule: ShiftRule,
    change: ChangeOfBasis,
}

impl Revision {
    fn new(rule: &ShiftRule, rng: &mut ChaCha8Rng) -> Self {
        let d = rule.point.len();
        let size = 0.3 / (d as f64).sqrt();
        let [old, new] = [(); 2].map(|()| {
            let noise = DMatrix::from_fn(d, d, |_, _| rng.random_range(-size..size));
            let forward = DMatrix::identity(d, d) + noise.upper_triangle();
            Whitening {
                backward: forward.solve_upper_triangular_unchecked(&DMatrix::identity(d, d)),
                forward,
            }
        });
        let [point, mean_phi] = [(); 2].map(|()| (0..d).map(|_| rng.random_range(-1.0..1.0)).collect());
        let (primal, dual) = (&new.forward * &old.backward, (&old.forward * &new.backward).transpose());
        Self {
            first_basis: Basis::identity(d, false).with_whitening(Some(old)),
            basis: Basis::identity(d, false).with_whitening(Some(new)),
            shift_rule: ShiftRule { damping: 0.5, point, weights: RowWeights::Cautious, ..rule.clone() },
            change: ChangeOfBasis { primal, dual, mean_phi },
        }
    }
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
            shift_rule: &self.shift_rule,
            first_basis: self.revision.as_ref().map(|revision| &revision.first_basis),
            rough_hessians: false,
            units: Some(&self.units),
        }
    }

    /// The job after its revision, if it has one.
    pub fn revised_job(&self) -> Job<'_> {
        let job = self.job();
        self.revision.as_ref().map_or(job, |Revision { basis, shift_rule, .. }| Job {
            rows: Rows { basis, ..job.rows },
            shift_rule,
            relaxation: 1.0,
            ..job
        })
    }

    /// Loads the job and runs this many rounds. A revised one has run as many before its revision.
    pub fn run(&self, backend: &mut dyn Backend, rounds: u32) -> Result<()> {
        backend.load(&self.job())?;
        if let Some(revision) = &self.revision {
            backend.advance(0..rounds, None)?;
            backend.revise(&self.revised_job(), &Transition::Continue(Some(revision.change.clone())))?;
        }
        backend.advance(0..rounds, None)
    }

    /// Whether the backend goes on from the revision, or from a restart after it, bit for bit as if it
    /// had loaded the revised job.
    #[cfg(test)]
    pub fn revises_exactly(&self, backend: &mut dyn Backend) -> Result<bool> {
        let job = self.revised_job();
        let go_on = |backend: &mut dyn Backend| backend.advance(3..6, None).and_then(|()| backend.export());
        self.run(backend, 3)?;
        let saved = backend.export()?;
        let revised = go_on(backend)?;
        backend.revise(&job, &Transition::Restart)?;
        let restarted = go_on(backend)?;

        backend.load(&job)?;
        let from_start = go_on(backend)?;
        backend.import(&saved)?;
        Ok(go_on(backend)? == revised && from_start == restarted && revised != restarted)
    }

    /// Each agent's cᵢ.
    #[cfg(test)]
    pub fn shifts(&self) -> Vec<f64> {
        self.job().shifts(super::reference::local_bounds).values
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
        self.run(backend, rounds)?;
        let sums = backend.sums()?;
        let spread = backend.spread(&vec![0.125; self.case.dim])?;
        let State { x, phi, gap, theta, lambda, memory } = backend.export()?;
        let mut parts = vec![
            ("x", x),
            ("iterates", backend.iterates()?),
            ("phi", phi),
            ("gap", gap),
            ("theta and lambda", [theta, lambda].concat()),
            ("memory", memory),
            ("sums", [sums.x, sums.theta, sums.lambda].concat()),
            ("spread", vec![spread.working]),
            ("spread in file units", vec![spread.file]),
            ("largest epsilon", vec![backend.largest_epsilon()?]),
        ];
        // These come last, since a backend need not offer sums over rows.
        if let Some(Revision { shift_rule: ShiftRule { point, .. }, .. }) = &self.revision {
            parts.push(("sum of phi", backend.phi_sum()?));
            if let Some(row_sums) = backend.row_sums() {
                let LossSums { gradient, value, squares, curvature } = row_sums.loss_sums(point)?;
                parts.extend([("gradient", gradient), ("objective", vec![value, squares, curvature])]);
                for weights in [RowWeights::Exact, RowWeights::AtLeast(0.2), RowWeights::SquaredSlope] {
                    parts.push(("hessian", row_sums.hessian(point, weights)?.data.into()));
                }
            }
        }
        Ok(parts)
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
