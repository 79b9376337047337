//! Simulates decentralized optimization with up to millions of agents.
//!
//! Agents on a [`Graph`] each hold some rows of a [`Dataset`] and talk only to their neighbours, yet
//! together solve a [`Problem`] such as LASSO, ridge or logistic regression. The method is DRUID, by
//! Li, Voulgaris, Stipanović and Freris. Its rounds run as WGSL kernels on a GPU, or with threads
//! and SIMD on the CPU.
//!
//! ```
//! use druid_solver::{Problem, Regularizer, Settings, Status, Synthetic, Topology, solve};
//!
//! let agents = 50;
//! let graph = Topology::default_for(agents).generate(agents, 0)?;
//! let data = Synthetic::new(20, 8).generate(agents)?;
//! let problem = Problem::new(data).regularizer(Regularizer::L1(100.0));
//!
//! let solution = solve(&problem, &graph, &Settings::default())?;
//! assert_eq!(solution.status, Status::Converged);
//! assert!(solution.x.contains(&0.0));
//! # Ok::<(), druid_solver::Error>(())
//! ```
//!
//! [`Settings`] choose the method and the backend. A [`Solver`] adds observers, checkpoints and
//! clusters. [`CustomLoss`] and [`CustomProx`] bring a loss or a regularizer of your own, and a
//! [`Program`] a whole method.

#[macro_use]
mod named;

// Hidden, yet released. Only rustdoc sees `deprecated`, which makes cargo-semver-checks guard a hidden item.
#[cfg_attr(doc, doc(hidden), deprecated)]
pub mod allocation;
mod backend;
// Public for the binary, and no part of the interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod cluster;
mod distinct;
mod error;
mod float;
#[cfg(feature = "cli")]
mod frontend;
mod huge_pages;
#[cfg(feature = "files")]
pub mod io;
mod krylov;
mod limits;
mod linalg;
mod method;
mod network;
mod output;
mod prefetch;
mod problem;
#[cfg(feature = "python")]
mod python;
mod random;
mod sections;
mod select;
mod solver;
pub mod study;

/// What the closure of a [`Program`] works with.
pub mod program {
    pub use crate::method::program::{Network, Scalar, Vector};
}

pub use backend::gpu::{Adapter, Layout, adapters};
pub use cluster::{Cluster, Share};
pub use error::{Error, Result};
pub use method::program::Program;
pub use method::{Anchor, DualUpdate, Method, Parameters, Penalty};
pub use network::{Communication, Compression, Cost, Graph, NetworkWide, Topology};
pub use output::OutputFile;
pub use problem::{
    AgentScores, CustomLoss, CustomProx, Dataset, Loss, Partition, Problem, Regularizer, Synthetic, TestScore,
};
pub use solver::{
    Backend, Checkpoint, Control, Criterion, JobSize, Observer, Precision, Progress, Seconds, Settings,
    Solution, Solver, Status, Storage, solve,
};
