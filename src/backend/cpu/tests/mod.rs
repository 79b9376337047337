//! The jobs that the cpu backend's tests share.

mod against_reference;
mod allocation;
mod invariants;
mod programs;
mod row_sums;

use crate::backend::fixture::Case;
use crate::float::Float;
use crate::method::Method;
use crate::method::druid::Anchors;
use crate::network::Schedule;
use crate::network::schedule::{Waking, threshold};
use crate::problem::Loss;

const METHODS: [Method; 4] = [Method::Gradient, Method::Newton, Method::Bfgs, Method::Lbfgs];
const FLOATS: [Float; 2] = [Float::F64, Float::F32];

fn unreliable(active: f64, link_failure: f64) -> Schedule {
    Schedule::new(7, Waking::Uniform(threshold(active)), threshold(link_failure))
}

/// Rows across, along and in pieces, several shards, every agent an anchor and a coupled prox.
fn mixed(method: Method, loss: Loss) -> Case {
    let mut case = Case { loss, anchors: Anchors::All, coupled: true, ..Case::new(method, 7, 1500) };
    (case.rows[3], case.rows[40], case.rows[1499]) = (90, 9000, 700);
    case
}
