//! DRUID: its variants, its automatic parameters, and the curvature penalty. docs/algorithm.md has the
//! mathematics, and `backend/reference/druid` the round in plain code.

mod algorithm;
mod controller;
mod parameters;
mod penalty;
mod refresh;
mod round;
mod shifts;
mod state;
mod tuning;
mod variant;

pub(super) use algorithm::DruidAlgorithm;
pub use round::DualUpdate;
pub(crate) use round::{Anchors, DruidRound, LBFGS_PAIRS, SECANT_NOISE, Update};
pub(crate) use shifts::{ShiftRule, Shifts};
pub(crate) use state::{ChangeOfBasis, DruidState, LinearMap};
