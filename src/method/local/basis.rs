//! The working coordinates of the local penalty. They serve rounding alone: agents' rules are stated in posed
//! coordinates, or do not depend on the basis.

use crate::problem::{Basis, Scalings};

/// A column is centred if its mean is over this many times its deviation. Any other keeps its zeros.
const FAR_FROM_ZERO: f64 = 2.0;
/// The limits of [`PosedUnits::curvatures`], within the range of f32.
const CURVATURE_LIMITS: [f64; 2] = [1e-17, 1e30];

/// The posed columns, scaled by powers of two to a size of about 1, which changes no digit. Those that are far
/// from zero are also centred at a round number, if an intercept can absorb that.
pub(super) fn working_basis(Scalings { posed, balanced }: &Scalings) -> Basis {
    let mut basis = posed.clone();
    for j in 0..basis.scale.len() {
        basis.scale[j] *= libm::exp2(libm::log2(balanced.scale[j] / posed.scale[j]).round());
        let mean = balanced.centre[j] - posed.centre[j];
        if mean.abs() > FAR_FROM_ZERO * balanced.scale[j] {
            basis.centre[j] += (mean / basis.scale[j]).round() * basis.scale[j];
        }
    }
    basis
}

/// What it takes to state a rule in posed coordinates and apply it in working ones.
#[derive(Clone, Debug)]
pub(crate) struct PosedUnits {
    /// The coordinates that are features. If there is one more, it is the intercept.
    pub features: usize,
    /// What each working column would be larger by if it had the posed column's centre.
    pub offsets: Vec<f64>,
    /// For each coordinate, what a curvature of 1 in posed coordinates is in working ones.
    pub curvatures: Vec<f64>,
}

impl PosedUnits {
    pub fn new(posed: &Basis, working: &Basis) -> Self {
        let (features, [least, most]) = (working.scale.len(), CURVATURE_LIMITS);
        let (mut offsets, mut curvatures) = (vec![0.0; working.dim()], vec![1.0; working.dim()]);
        for j in 0..features {
            offsets[j] = (working.centre[j] - posed.centre[j]) / working.scale[j];
            curvatures[j] = (posed.scale[j] / working.scale[j]).powi(2).clamp(least, most);
        }
        Self { features, offsets, curvatures }
    }

    pub fn has_intercept(&self) -> bool {
        self.features < self.offsets.len()
    }
}
