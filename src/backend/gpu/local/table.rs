//! What all agents share, as `common/local_record.wgsl` reads it.

use crate::backend::gpu::pack::prox::{finite, stairs_table};
use crate::float::Float;
use crate::linalg::triangle;
use crate::method::local::LocalRound;
use crate::method::local::constants::STEP_FRACTIONS;
use crate::problem::Term;
use crate::problem::prox::{most_pivots, stairs};

pub(super) fn table(local: &LocalRound, float: Float) -> Vec<f64> {
    let (terms, posed) = (&local.terms, &local.posed);
    let mut table = stairs_table(&terms.iter().map(|&term| stairs(term)).collect::<Vec<_>>());
    let fields: [fn(&Term) -> f64; 4] =
        [|term| term.l1, |term| term.ridge, |term| term.lower, |term| term.upper];
    table.extend(fields.into_iter().flat_map(|field| terms.iter().map(field)));
    table.extend(&posed.curvatures);
    table.extend([posed.features as f64, local.mean_degree, most_pivots(terms.len()) as f64]);
    table.extend(STEP_FRACTIONS);
    table.extend((0..triangle(terms.len())).map(|at| local.shared_curvature.get(at).unwrap_or(&0.0)));
    finite(table, float)
}
