//! The working coordinates of the local penalty. Their scales serve rounding alone: agents' rules are stated in posed
//! units, or do not depend on the scales.

use crate::problem::{Basis, Scalings};

/// The limits of [`PosedUnits::curvatures`], within the range of f32.
const CURVATURE_LIMITS: [f64; 2] = [1e-17, 1e30];

/// The posed columns, scaled by powers of two to a size of about 1, which changes no digit. Those that are far
/// from zero are also centred at a round number, if an intercept can absorb that. Any other keeps its zeros.
pub(super) fn working_basis(scalings: &Scalings) -> Basis {
    let Scalings { posed, balanced, .. } = scalings;
    let mut basis = posed.clone();
    for j in 0..basis.scale.len() {
        basis.scale[j] *= libm::exp2(libm::log2(balanced.scale[j] / posed.scale[j]).round());
        if scalings.is_far_from_zero(j) {
            let mean = balanced.centre[j] - posed.centre[j];
            basis.centre[j] += (mean / basis.scale[j]).round() * basis.scale[j];
        }
    }
    basis
}

/// What it takes to state a rule in posed units and apply it in working ones.
#[derive(Clone, Debug)]
pub(crate) struct PosedUnits {
    /// The coordinates that are features. If there is one more, it is the intercept.
    pub features: usize,
    /// For each coordinate, what a curvature of 1 in posed coordinates is in working ones.
    pub curvatures: Vec<f64>,
}

impl PosedUnits {
    pub fn new(posed: &Basis, working: &Basis) -> Self {
        let (features, [least, most]) = (working.scale.len(), CURVATURE_LIMITS);
        let mut curvatures = vec![1.0; working.dim()];
        for ((curvature, posed), working) in curvatures.iter_mut().zip(&posed.scale).zip(&working.scale) {
            *curvature = (posed / working).powi(2).clamp(least, most);
        }
        Self { features, curvatures }
    }

    pub fn has_intercept(&self) -> bool {
        self.features < self.curvatures.len()
    }
}
