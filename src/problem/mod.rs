//! What is minimised: the data, the loss and the regularizer.

mod basis;
mod coordinates;
mod csr;
mod dataset;
mod definition;
mod dense_values;
mod density;
mod held_out;
mod local_bound;
mod loss;
mod parse;
mod partition;
pub(crate) mod prox;
mod regularizer;
mod row_weights;
mod rows;
mod sparse_rows;
mod synthetic;
mod targets;
mod units;

pub(crate) use basis::{Basis, Whitening, multiply_each};
pub(crate) use coordinates::{
    BalancedPoint, FAR_FROM_ZERO, FilePoint, Lengths, ORIGIN_FACTOR, PosedPoint, Scalings,
    WorkingCoordinates, WorkingPoint,
};
pub(crate) use csr::Csr;
#[cfg(feature = "files")]
pub(crate) use csr::is_left_out;
pub use dataset::Dataset;
pub(crate) use dataset::Values;
pub use definition::Problem;
#[cfg(feature = "python")]
pub(crate) use dense_values::DenseValues;
pub(crate) use density::{is_sparse, is_wide};
pub use held_out::{AgentScores, TestScore};
pub(crate) use local_bound::{
    BOUND_SQUARINGS, batch_bound, bounds_by_products, least_local_bound, local_bound,
};
pub use loss::{CustomLoss, Loss};
pub use partition::Partition;
pub(crate) use regularizer::Term;
pub use regularizer::{CustomProx, Regularizer};
pub(crate) use row_weights::{RowWeights, WeightedRows};
pub(crate) use rows::{Block, Holdings, Rows};
pub(crate) use sparse_rows::SparseRows;
pub use synthetic::Synthetic;
pub(crate) use targets::{Targets, class_name};
pub(crate) use units::Units;
