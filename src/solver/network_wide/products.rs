//! The network's Hessian at one point, known only by its products with vectors and by its diagonal.

use std::cell::Cell;

use nalgebra::DVector;

use super::objective::Objective;
use crate::backend::cpu::SparseSums;
use crate::cluster::Reduction;
use crate::krylov::{Extremes, extreme_ritz_values, irregular};
use crate::problem::{BalancedPoint, RowWeights, Scalings};

/// Enough to find a typical curvature.
const LANCZOS_STEPS: usize = 50;

/// H, that of the losses and the ridge term, in balanced coordinates. Every method is collective.
pub(crate) struct HessianProducts<'a> {
    pub(super) objective: &'a Objective<'a>,
    sums: &'a SparseSums,
    /// One for each of this rank's rows.
    weights: Vec<f64>,
    /// The ridge term's part of the diagonal, and all of it.
    pub(super) ridge: DVector<f64>,
    pub diagonal: DVector<f64>,
    sums_taken: Cell<usize>,
}

impl<'a> HessianProducts<'a> {
    /// H at ξ, unless it is not finite there.
    pub fn at(objective: &'a Objective<'a>, xi: &BalancedPoint, weights: RowWeights) -> Option<Self> {
        let sums = objective.sparse_sums.as_ref()?;
        let weights = sums.weights(&objective.loss, xi.as_slice(), weights);
        let ridge = DVector::from_iterator(xi.len(), objective.terms().iter().map(|term| 2.0 * term.ridge));
        let mut diagonal = sums.diagonal(&weights);
        objective.share.cluster.reduce(&mut diagonal, Reduction::Sum);
        let diagonal = DVector::from_vec(diagonal) + &ridge;
        diagonal.sum().is_finite().then(|| Self {
            objective,
            sums,
            weights,
            ridge,
            diagonal,
            sums_taken: Cell::new(1),
        })
    }

    pub fn times(&self, v: &DVector<f64>) -> DVector<f64> {
        self.sums_taken.set(self.sums_taken.get() + 1);
        let mut image = self.sums.hessian_times(&self.weights, v.as_slice());
        self.objective.share.cluster.reduce(&mut image, Reduction::Sum);
        for ((image, ridge), v) in image.iter_mut().zip(self.ridge.as_slice()).zip(v.as_slice()) {
            *image += ridge * v;
        }
        image.into()
    }

    /// The same in posed coordinates.
    pub(super) fn posed_times(&self, v: &DVector<f64>) -> DVector<f64> {
        let Scalings { posed, balanced, .. } = &self.objective.scalings;
        posed.convert_gradient(&self.times(&posed.convert(v, balanced)), balanced)
    }

    /// The network-wide sums of d numbers that it has taken so far.
    pub fn sums_taken(&self) -> usize {
        self.sums_taken.get()
    }

    /// Estimates from within of H's least eigenvalue that is not zero, and of its largest, in the posed basis.
    pub fn posed_extremes(&self) -> (f64, f64) {
        let Extremes { least, largest, .. } = self.extremes_of(|v| self.posed_times(v), LANCZOS_STEPS);
        (least, largest)
    }

    /// The same for H with its diagonal scaled to 1, from up to so many products.
    pub fn scaled_extremes(&self, steps: usize) -> Extremes {
        let scales = self.diagonal.map(|entry| if entry > 0.0 { entry.sqrt().recip() } else { 0.0 });
        self.extremes_of(|v| self.times(&v.component_mul(&scales)).component_mul(&scales), steps)
    }

    fn extremes_of(&self, times: impl Fn(&DVector<f64>) -> DVector<f64>, steps: usize) -> Extremes {
        // A start in H's range keeps the search away from its null space.
        let start = times(&DVector::from_fn(self.diagonal.len(), |j, _| irregular(j)));
        let product = &mut |v: &[f64], image: &mut [f64]| {
            image.copy_from_slice(times(&DVector::from_column_slice(v)).as_slice())
        };
        let found = extreme_ritz_values(product, start.data.into(), steps);
        match found.largest {
            // Data that is all zero has no scale, and any will do.
            0.0 => Extremes { least: 1.0, largest: 1.0, ..found },
            largest => Extremes { least: found.least.max(f64::EPSILON * largest), ..found },
        }
    }
}
