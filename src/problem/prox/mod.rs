//! The proximal step of an anchor, in working coordinates: θ = argmin over y of G(y) + ½‖y − v‖²,
//! where G is the anchor's share of the regularizer divided by μ_θ.

pub(crate) mod active_set;
mod coupled;
mod path;
mod stairs;

use std::sync::Arc;

pub(crate) use coupled::{CoupledProx, most_pivots};
pub(crate) use path::PathScratch;
pub(crate) use stairs::{Segment, Stairs, stairs};

use super::{CustomProx, Term};

#[derive(Clone)]
pub(crate) enum Prox {
    /// G is one term on each working coordinate, so θⱼ is [`Term::prox`] of vⱼ.
    Separable(Vec<Term>),
    /// G is separable in scaled coordinates only: l1 or bounds under the curvature penalty.
    Coupled(Arc<CoupledProx>),
    /// A user's prox with this step, on the first `penalised` coordinates; the rest pass through.
    Custom { prox: Arc<dyn CustomProx>, step: f64, penalised: usize },
}
