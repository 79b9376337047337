//! Decentralized optimization with DRUID.

#[macro_use]
mod named;

mod backend;
mod error;
mod limits;
mod network;
mod problem;

pub use backend::gpu::{Adapter, Layout, adapters};
pub use backend::{DualUpdate, Method};
pub use error::{Error, Result};
pub use network::Graph;
pub use problem::{CustomLoss, CustomProx, Dataset, Loss, Regularizer};
