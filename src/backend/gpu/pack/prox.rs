//! The table that describes the prox, as `primal` or `anchor` reads it.

use crate::backend::Float;
use crate::problem::prox::{CoupledProx, Prox, Segment};
use crate::{Error, Result};

pub fn table(prox: &Prox, float: Float) -> Result<Vec<f64>> {
    let mut table = match prox {
        Prox::Separable(terms) => {
            terms.iter().flat_map(|t| [t.l1, 1.0 + 2.0 * t.ridge, t.lower, t.upper]).collect()
        }
        Prox::Coupled(coupled) => coupled_table(coupled),
        Prox::Custom { prox, .. } => {
            return Err(Error::invalid(format!(
                "the custom regularizer {:?} cannot run on the gpu backend; use the cpu backend",
                prox.name()
            )));
        }
    };
    // Shader compilers may assume that nothing is infinite.
    let largest = if float == Float::F32 { f64::from(f32::MAX) } else { f64::MAX };
    table.iter_mut().for_each(|value: &mut f64| *value = value.clamp(-largest, largest));
    Ok(table)
}

fn coupled_table(prox: &CoupledProx) -> Vec<f64> {
    let mut table = Vec::new();
    for vector in [&prox.origin, &prox.xi, &prox.theta, &prox.varying] {
        table.extend(vector);
    }
    table.extend(prox.segments.iter().map(|&segment| segment as f64));
    let fields = |s: Segment| [f64::from(s.pinned), s.fixed, s.lower, s.upper];
    for at in 0..12 {
        table.extend(prox.stairs.iter().map(|stairs| fields(stairs[at / 4])[at % 4]));
    }
    for matrix in [&prox.gain, &prox.tableau, &prox.root] {
        table.extend(matrix);
    }
    table
}
