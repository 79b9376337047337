//! `solve` and `compare`.

use std::convert::Infallible;
use std::ffi::OsString;

use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;

use super::errors::guarded;
use super::figures::CurveAsCsv;
use super::inputs::{DenseData, Inputs};
use super::options::{keywords, parse};
use super::program::Recording;
use super::worker::{self, Listener};
use crate::frontend::compare::{self as comparing, CompareArgs};
use crate::frontend::solve::{self as solving, Extras, SolveArgs, Solved};
use crate::{Cluster, Result};

#[derive(IntoPyObject)]
pub struct SolveOutput {
    json: String,
    text: String,
    /// One agent's iterate after another.
    iterates: Iterates,
    agent_names: Option<Vec<String>>,
    /// As CSV.
    trace: Option<String>,
    /// What to raise for an output that could not be written.
    failure: Option<PyErr>,
}

struct Iterates {
    values: Vec<f64>,
    agents: usize,
}

impl<'py> IntoPyObject<'py> for Iterates {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let shape = [self.agents, self.values.len() / self.agents];
        Ok(PyArray1::from_vec(py, self.values).reshape(shape)?.into_any())
    }
}

#[pyfunction]
pub fn solve(
    py: Python<'_>,
    arguments: Vec<OsString>,
    inputs: Inputs,
    method: Option<Recording>,
    keeps_trace: bool,
    listener: Listener,
) -> PyResult<SolveOutput> {
    let args: SolveArgs = guarded(|| parse(arguments))?;
    let threads = guarded(|| args.backend.threads(&Cluster::default()))?;
    worker::run(py, &listener, (threads, args.checkpoint.is_some()), move |watcher| {
        let program = method.map(Recording::into_program).transpose()?;
        let extras = Extras { in_memory: inputs.into_memory(DenseData::Borrowed)?, program, keeps_trace };
        let Solved { summary, trace, written } = solving::run(&args, extras, &Cluster::default(), watcher)?;
        let (job, agents) = (&summary.job, summary.job.graph.agents());
        let mut values = Vec::with_capacity(agents * job.problem.dim());
        let Ok(()) = summary.solution.visit_agents(|_, iterate| {
            values.extend_from_slice(iterate);
            Ok::<(), Infallible>(())
        });
        Ok(SolveOutput {
            json: summary.json(keywords()).to_string(),
            text: summary.text(keywords(), "the attribute x"),
            iterates: Iterates { values, agents },
            agent_names: job.agent_names(),
            trace: trace.map(|table| table.to_string()),
            failure: guarded(|| written).err(),
        })
    })
}

#[derive(IntoPyObject)]
pub struct CompareOutput {
    json: String,
    text: String,
    /// In the order of the JSON's methods.
    curves: Vec<CurveAsCsv>,
    failure: Option<PyErr>,
}

/// Each of the `methods` comes with its place among those that the arguments name.
#[pyfunction]
pub fn compare(
    py: Python<'_>,
    arguments: Vec<OsString>,
    inputs: Inputs,
    methods: Vec<(usize, Recording)>,
    listener: Listener,
) -> PyResult<CompareOutput> {
    let args: CompareArgs = guarded(|| parse(arguments))?;
    let threads = guarded(|| args.backend.threads(&Cluster::default()))?;
    worker::run(py, &listener, (threads, false), move |watcher| {
        let programs = methods.into_iter().map(|(place, method)| Ok((place, method.into_program()?)));
        let programs = programs.collect::<Result<Vec<_>>>()?;
        let compared = comparing::run(&args, (inputs.into_memory(DenseData::Borrowed)?, &programs), watcher)?;
        Ok(CompareOutput {
            json: compared.json(keywords()).to_string(),
            text: compared.text(),
            curves: compared.comparison.curves(|_| true).into_iter().map(CurveAsCsv::from).collect(),
            failure: guarded(|| compared.written).err(),
        })
    })
}
