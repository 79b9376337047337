//! What agents compute. Nothing here knows a device or a rank.
//!
//! There are three kinds of round: DRUID's and that of its local penalty, which have kernels of their own, and
//! programs. The solver sees all through the traits of `seam.rs`, and a backend gets any as a [`Round`].

pub(crate) mod druid;
mod list;
pub(crate) mod local;
mod network_sums;
mod options;
mod parameter;
pub(crate) mod program;
mod resolve;
mod round;
mod seam;
mod state;
mod version_1;
mod version_2;

pub use druid::DualUpdate;
pub use list::Method;
pub(crate) use network_sums::{NetworkSums, overflow};
pub(crate) use options::{Activation, Options};
pub use options::{Anchor, Parameters, Penalty};
pub(crate) use parameter::{Parameter, ParameterValues};
pub(crate) use round::{Round, Workload};
pub(crate) use seam::{
    Adjustment, Algorithm, Check, Controller, GraphSpectrum, Properties, ReportedPoint, Settling, Setup,
};
pub(crate) use state::{State, StateLayout};
pub(crate) use version_1::Migration;
pub(crate) use version_2::add_later_parameters;
