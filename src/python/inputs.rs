//! The data and the graph as the package hands them over. These mirror the classes of `_inputs.py`.

use std::sync::Arc;

use pyo3::prelude::*;

use super::arrays::SharedArray;
use crate::error::require;
use crate::frontend::job::InMemory;
use crate::io::EdgeList;
use crate::limits::require_memory;
use crate::problem::DenseValues;
use crate::{Dataset, Result};

#[derive(FromPyObject)]
pub struct Inputs {
    data: Option<Table>,
    test: Option<Table>,
    graph: Option<Edges>,
    rates: Option<Vec<f64>>,
}

#[derive(FromPyObject)]
struct Table {
    matrix: Matrix,
    features: usize,
    targets: SharedArray<f64>,
    names: Option<Vec<String>>,
    labels: Option<Vec<String>>,
    target: Option<String>,
    owners: Option<Vec<String>>,
    rows_of_agents: Option<Vec<usize>>,
}

#[derive(FromPyObject)]
enum Matrix {
    Dense(SharedArray<f64>),
    Sparse { row_starts: SharedArray<usize>, columns: SharedArray<u32>, values: SharedArray<f64> },
}

#[derive(FromPyObject)]
struct Edges {
    names: Vec<String>,
    /// Two places in `names` for each edge.
    ends: SharedArray<u32>,
    notes: Vec<String>,
}

/// How a job holds a dense matrix. All else is always copied.
#[derive(Clone, Copy)]
pub enum DenseData {
    /// Read where it lies, for a job that ends with the call.
    Borrowed,
    Copied,
}

impl Inputs {
    /// It passes over all the data, and needs no GIL.
    pub fn into_memory(mut self, dense: DenseData) -> Result<InMemory> {
        let take = |data: &mut Table| (data.target.take(), data.owners.take(), data.rows_of_agents.take());
        let (target, owners, rows_of_agents) = self.data.as_mut().map(take).unwrap_or_default();
        Ok(InMemory {
            data: self.data.map(|table| table.into_dataset(dense)).transpose()?,
            target,
            test: self.test.map(|table| table.into_dataset(dense)).transpose()?,
            owners,
            rows_of_agents,
            graph: self.graph.map(Edges::into_list).transpose()?,
            rates: self.rates,
        })
    }
}

impl Table {
    fn into_dataset(self, dense: DenseData) -> Result<Dataset> {
        let targets = self.targets.as_ref().to_vec();
        let require_room = |bytes: usize, what: &str| {
            require_memory(bytes as f64, what, |share| {
                format!("about {:.0} rows would fit", share * targets.len() as f64)
            })
        };
        let mut data = match self.matrix {
            Matrix::Dense(values) => {
                let values = match dense {
                    DenseData::Borrowed => DenseValues::Borrowed(Arc::new(values)),
                    DenseData::Copied => {
                        require_room(size_of_val(values.as_ref()), "a copy of the matrix")?;
                        DenseValues::Owned(values.as_ref().to_vec())
                    }
                };
                Dataset::of_dense(self.features, values, targets)?
            }
            Matrix::Sparse { row_starts, columns, values } => {
                let (row_starts, columns, values) = (row_starts.as_ref(), columns.as_ref(), values.as_ref());
                let bytes = size_of_val(row_starts) + size_of_val(columns) + size_of_val(values);
                require_room(bytes, "a copy of the sparse matrix")?;
                Dataset::from_csr(
                    self.features,
                    row_starts.to_vec(),
                    columns.to_vec(),
                    values.to_vec(),
                    targets,
                )?
            }
        };
        if let Some(labels) = self.labels {
            data = data.with_labels(labels);
        }
        match self.names {
            Some(names) => data.with_names(names),
            None => Ok(data),
        }
    }
}

impl Edges {
    fn into_list(self) -> Result<EdgeList> {
        let ends = self.ends.as_ref();
        require(ends.iter().all(|&end| (end as usize) < self.names.len()), || {
            "an edge ends at no node".into()
        })?;
        let edges = ends.as_chunks().0.iter().map(|&[a, b]| (a, b)).collect();
        Ok(EdgeList { names: self.names, edges, notes: self.notes })
    }
}
