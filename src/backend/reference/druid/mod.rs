//! DRUID's round. `round.rs` is the one to read first; each of its steps has the name of its shader.

mod agent;
mod anchor;
mod curvature;
mod dual;
mod primal;
mod round;
mod row_sums;
mod runner;

pub(super) use round::DruidRunner;
