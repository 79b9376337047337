//! What only the whole network can know: sums over all agents' rows, as the host takes them in f64.
//! `summation.rs` decides when a device takes them instead.
//!
//! Tuning, the curvature penalty and the stopping test are built on these, and each use is
//! reported as communication. The rounds themselves need none of them.

mod at_zero;
mod columns;
mod custom_step;
mod factor;
mod hessian;
mod iterative_step;
mod model;
mod objective;
mod origin;
mod products;
mod step;

pub(crate) use at_zero::SumsAtZero;
pub(crate) use factor::Factor;
pub(crate) use hessian::Hessian;
pub(crate) use objective::{Objective, ValueAndGradient};
pub(crate) use products::HessianProducts;
pub(crate) use step::Step;
