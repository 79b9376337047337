//! A program's operations, done at once on m × d arrays, for methods that cannot be traced.

use std::ffi::OsString;

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use rayon::prelude::*;

use super::arrays::SharedArray;
use super::errors::guarded;
use super::inputs::{DenseData, Inputs};
use super::options::{keywords, parse};
use super::pool::ForkSafePool;
use super::worker::{self, Listener};
use crate::error::require;
use crate::frontend::job::{Job, JobArgs};
use crate::krylov::{add_scaled, dot};
use crate::network::EdgeWeights;
use crate::problem::{Holdings, Targets, Term, Values};
use crate::{Backend, Cluster, Loss, Method, Result, Settings};

type Stacked<'py> = PyResult<Bound<'py, PyArray2<f64>>>;

#[pyclass(frozen, module = "druid_solver._native")]
pub struct Network {
    job: Job,
    holdings: Holdings,
    loss: Loss,
    /// Under logistic loss, the target of the positive class.
    positive: Option<f64>,
    /// One agent's share of the regularizer, on each coefficient but the intercept.
    share: Term,
    pool: ForkSafePool,
}

#[pymethods]
impl Network {
    #[new]
    fn new(py: Python<'_>, arguments: Vec<OsString>, inputs: Inputs, listener: Listener) -> PyResult<Self> {
        let args: JobArgs = guarded(|| parse(arguments))?;
        let threads = Cluster::default().threads();
        worker::run(py, &listener, (threads, false), move |watcher| {
            // The leanest method stands in for the user's when the job's size is checked.
            let settings = Settings::default().method(Method::Dgd).backend(Backend::Cpu);
            // It outlives this call, and the user may write to the arrays afterwards.
            let in_memory = inputs.into_memory(DenseData::Copied)?;
            let job = args.load(in_memory, &Cluster::default(), &settings, watcher.stages().as_ref())?;
            Self::of(job, args.seed, ForkSafePool::new(threads))
        })
    }

    #[getter]
    fn shape(&self) -> (usize, usize) {
        (self.job.graph.agents(), self.job.problem.dim())
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.job.notes.iter().map(|note| keywords().apply(note)).collect()
    }

    fn gradient<'py>(&self, py: Python<'py>, x: SharedArray<f64>) -> Stacked<'py> {
        let (data, features) = (self.job.problem.data(), self.job.problem.data().features());
        self.for_each_agent(py, &x, |agent, x, gradient| {
            for row in self.holdings.slots_of(agent).map(|slot| self.holdings.row_in(slot)) {
                let (slope, _) = self.loss.derivatives(self.margin(row, x), self.target(row));
                if data.is_stored_sparse() {
                    data.entries(row).for_each(|(column, value)| gradient[column] += slope * value);
                } else {
                    add_scaled(gradient, slope, data.row(row));
                }
                gradient[features..].iter_mut().for_each(|of_intercept| *of_intercept += slope);
            }
            add_scaled(&mut gradient[..features], 2.0 * self.share.ridge, x);
        })
    }

    fn mix<'py>(&self, py: Python<'py>, v: SharedArray<f64>) -> Stacked<'py> {
        self.for_each_agent(py, &v, |agent, own, mixed| {
            self.add_differences(EdgeWeights::Metropolis, agent, v.as_ref(), mixed);
            mixed.iter_mut().zip(own).for_each(|(mixed, own)| *mixed = own - *mixed);
        })
    }

    fn disagreement<'py>(&self, py: Python<'py>, v: SharedArray<f64>) -> Stacked<'py> {
        self.for_each_agent(py, &v, |agent, _, sum| {
            self.add_differences(EdgeWeights::Metropolis, agent, v.as_ref(), sum)
        })
    }

    fn laplacian<'py>(&self, py: Python<'py>, v: SharedArray<f64>) -> Stacked<'py> {
        self.for_each_agent(py, &v, |agent, _, sum| {
            self.add_differences(EdgeWeights::Unit, agent, v.as_ref(), sum)
        })
    }

    /// `step` is finite and not negative.
    fn prox<'py>(&self, py: Python<'py>, step: f64, v: SharedArray<f64>) -> Stacked<'py> {
        let (term, features) = (self.share.without_ridge().times(step), self.job.problem.data().features());
        self.for_each_agent(py, &v, |_, v, result| {
            result.copy_from_slice(v);
            result[..features].iter_mut().for_each(|value| *value = term.prox(*value));
        })
    }

    fn objective(&self, py: Python<'_>, x: SharedArray<f64>) -> PyResult<f64> {
        let (problem, point) = (&self.job.problem, x.as_ref());
        py.detach(|| {
            guarded(|| {
                require_shape(&x, &[problem.dim()])?;
                let loss = |row: usize| self.loss.value(self.margin(row, point), self.target(row));
                let term = problem.regularizer.term();
                let penalty =
                    |&t: &f64| if t < term.lower || t > term.upper { f64::INFINITY } else { term.value(t) };
                let penalties = point[..problem.data().features()].iter().map(penalty);
                Ok((0..problem.data().rows()).map(loss).chain(penalties).sum())
            })
        })
    }
}

impl Network {
    fn of(job: Job, seed: u64, pool: ForkSafePool) -> Result<Self> {
        let (problem, agents) = (&job.problem, job.graph.agents());
        require(!job.graph.is_directed(), || {
            "a Network mixes over links that work both ways, so it cannot take a directed graph".into()
        })?;
        require(problem.data().rows() > 0, || "the data has no rows".into())?;
        problem.regularizer.validate()?;
        let targets = problem.data().targets();
        let (loss, positive) =
            Targets::of(targets).resolve(problem.loss.as_ref(), problem.data().labels())?;
        let holdings = job.partition.deal(targets, agents, seed)?;
        let share = problem.regularizer.term().times(1.0 / agents as f64);
        Ok(Self { job, holdings, loss, positive, share, pool })
    }

    /// A new array, of which `fill` gets each agent's number, its row of `input`, and its row of zeros to fill.
    fn for_each_agent<'py>(
        &self,
        py: Python<'py>,
        input: &SharedArray<f64>,
        fill: impl Fn(usize, &[f64], &mut [f64]) + Sync,
    ) -> Stacked<'py> {
        let (agents, d) = self.shape();
        let pool = guarded(|| self.pool.get(py))?;
        let compute = || {
            require_shape(input, &[agents, d])?;
            let mut output = vec![0.0; agents * d];
            let rows = input.as_ref().par_chunks(d).zip(output.par_chunks_mut(d)).enumerate();
            pool.install(|| rows.for_each(|(agent, (input, output))| fill(agent, input, output)));
            Ok(output)
        };
        PyArray1::from_vec(py, py.detach(|| guarded(compute))?).reshape([agents, d])
    }

    /// Adds Σⱼ wᵢⱼ(vᵢ − vⱼ) over the agent's neighbours to `sum`.
    fn add_differences(&self, weights: EdgeWeights, agent: usize, v: &[f64], sum: &mut [f64]) {
        let (graph, d) = (&self.job.graph, sum.len());
        let own = &v[agent * d..][..d];
        for (&neighbour, weight) in graph.neighbours(agent).iter().zip(weights.around(graph, agent)) {
            let other = &v[neighbour as usize * d..][..d];
            sum.iter_mut()
                .zip(own.iter().zip(other))
                .for_each(|(sum, (own, other))| *sum += weight * (own - other));
        }
    }

    fn margin(&self, row: usize, x: &[f64]) -> f64 {
        let data = self.job.problem.data();
        let product = match data.values() {
            Values::Sparse(matrix) => matrix.row_times(row, x),
            Values::Dense(_) => dot(data.row(row), &x[..data.features()]),
        };
        product + x.get(data.features()).copied().unwrap_or(0.0)
    }

    fn target(&self, row: usize) -> f64 {
        let target = self.job.problem.data().targets()[row];
        self.positive.map_or(target, |positive| f64::from(target == positive))
    }
}

fn require_shape(array: &SharedArray<f64>, shape: &[usize]) -> Result<()> {
    require(array.shape() == shape, || {
        format!("the array has the shape {:?}, and needs {shape:?}", array.shape())
    })
}
