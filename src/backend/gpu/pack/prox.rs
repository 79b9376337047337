//! The table that describes the prox, as `primal`, `anchor` or `pass` reads it.

use crate::float::Float;
use crate::method::program::RegularizerShare;
use crate::problem::CustomProx;
use crate::problem::prox::{CoupledProx, Prox, Segment, Stairs};
use crate::{Error, Result};

pub fn table(prox: &Prox, float: Float) -> Result<Vec<f64>> {
    match prox {
        Prox::Separable(terms) => {
            Ok(finite(terms.iter().flat_map(|t| [t.l1, 1.0 + 2.0 * t.ridge, t.lower, t.upper]), float))
        }
        Prox::Coupled(coupled) => Ok(finite(coupled_table(coupled), float)),
        Prox::Custom { prox, .. } => Err(has_no_kernel(prox.as_ref())),
    }
}

/// A program's, whose step the kernel applies.
pub fn share_table(share: &RegularizerShare, float: Float) -> Result<Vec<f64>> {
    match share {
        RegularizerShare::Separable(terms) => {
            Ok(finite(terms.iter().flat_map(|t| [t.l1, 2.0 * t.ridge, t.lower, t.upper]), float))
        }
        RegularizerShare::Custom { prox, .. } => Err(has_no_kernel(prox.as_ref())),
    }
}

/// Shader compilers may assume that nothing is infinite.
pub fn finite(values: impl IntoIterator<Item = f64>, float: Float) -> Vec<f64> {
    let largest = if float == Float::F32 { f64::from(f32::MAX) } else { f64::MAX };
    values.into_iter().map(|value| value.clamp(-largest, largest)).collect()
}

fn has_no_kernel(prox: &dyn CustomProx) -> Error {
    Error::invalid(format!(
        "the custom regularizer {:?} cannot run on the gpu backend; use the cpu backend",
        prox.name()
    ))
}

/// As `path.wgsl` reads them: a vector for each of the four fields of each of the three segments.
pub fn stairs_table(all: &[Stairs]) -> Vec<f64> {
    let fields = |s: Segment| [f64::from(s.pinned), s.fixed, s.lower, s.upper];
    (0..12).flat_map(|at| all.iter().map(move |stairs| fields(stairs[at / 4])[at % 4])).collect()
}

fn coupled_table(prox: &CoupledProx) -> Vec<f64> {
    let mut table = Vec::new();
    for vector in [&prox.origin, &prox.xi, &prox.theta, &prox.varying] {
        table.extend(vector);
    }
    table.extend(prox.segments.iter().map(|&segment| segment as f64));
    table.extend(stairs_table(&prox.stairs));
    for matrix in [&prox.gain, &prox.tableau, &prox.root] {
        table.extend(matrix);
    }
    table.push(prox.most_pivots as f64);
    table
}
