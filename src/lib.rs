//! Decentralized optimization with DRUID.

#[macro_use]
mod named;

mod backend;
mod error;
#[cfg(feature = "files")]
pub mod io;
mod limits;
mod network;
mod problem;
mod random;
pub mod study;

pub use backend::gpu::{Adapter, Layout, adapters};
pub use backend::{DualUpdate, Method};
pub use error::{Error, Result};
pub use network::{Graph, Topology};
pub use problem::{CustomLoss, CustomProx, Dataset, Loss, Partition, Regularizer, Synthetic};
