//! The four systems of coordinates, with a type for a point in each and the maps between them.
//!
//! All the maps are linear, so they serve for the difference of two points as well.

use std::ops::{Deref, Sub};

use nalgebra::DVector;
use rayon::prelude::*;

use super::basis::{Basis, Whitening, multiply_each};
use super::regularizer::{Regularizer, Term};
use super::units::Units;

macro_rules! point_types {
    ($($(#[$doc:meta])* $name:ident,)+) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        pub(crate) struct $name(pub DVector<f64>);

        impl Deref for $name {
            type Target = DVector<f64>;

            fn deref(&self) -> &DVector<f64> {
                &self.0
            }
        }

        impl Sub for &$name {
            type Output = $name;

            fn sub(self, other: Self) -> $name {
                $name(&self.0 - &other.0)
            }
        }
    )+};
}

point_types! {
    /// x: the coefficients of the columns as the user gave them, with the intercept last. Results and
    /// distances are in these coordinates.
    FilePoint,
    /// The coefficients that the regularizer applies to: those of the standardized columns under
    /// `--standardize`, and otherwise the file's.
    PosedPoint,
    /// ξ: the coefficients of columns that are scaled to a mean square of 1, and centred if there is an
    /// intercept. The host's sums and factorizations are accurate in these coordinates.
    BalancedPoint,
    /// y: the coordinates that a backend sees. They are Rξ under the curvature penalty, ξ rescaled under the
    /// diagonal one, the posed ones rescaled under the local one, and otherwise the posed ones.
    WorkingPoint,
}

impl BalancedPoint {
    pub fn zero(dim: usize) -> Self {
        Self(DVector::zeros(dim))
    }

    pub fn is_zero(&self) -> bool {
        self.iter().all(|&entry| entry == 0.0)
    }
}

/// The two scalings of a problem's columns. Neither has a whitening.
pub(crate) struct Scalings {
    pub posed: Basis,
    pub balanced: Basis,
}

impl Scalings {
    pub fn to_file(&self, point: &BalancedPoint) -> FilePoint {
        let mut x = point.0.clone();
        self.balanced.unscale(x.as_mut_slice());
        FilePoint(x)
    }

    pub fn to_posed(&self, point: &BalancedPoint) -> PosedPoint {
        PosedPoint(self.balanced.convert(point, &self.posed))
    }

    pub fn to_balanced(&self, point: &PosedPoint) -> BalancedPoint {
        BalancedPoint(self.posed.convert(point, &self.balanced))
    }

    /// The coefficients that the regularizer applies to: all but the intercept.
    pub fn penalised(&self) -> usize {
        self.posed.scale.len()
    }

    /// The regularizer's term on each scaled coordinate of `basis`.
    pub fn terms(&self, regularizer: &Regularizer, basis: &Basis) -> Vec<Term> {
        let term = regularizer.term();
        let penalised =
            basis.scale.iter().zip(&self.posed.scale).map(|(own, posed)| term.in_units_of(own / posed));
        penalised.chain(basis.intercept.then_some(Term::FREE)).collect()
    }
}

/// The working coordinates of a run, for as long as its penalty stays the same.
#[derive(Clone)]
pub(crate) struct WorkingCoordinates {
    pub basis: Basis,
    balanced: Basis,
    /// The map to file coordinates is `unit` times `units`, whose largest entry is 1 so that it fits
    /// in f32. `None` is the identity.
    pub units: Option<Units>,
    pub unit: f64,
}

impl WorkingCoordinates {
    pub fn in_basis(scalings: &Scalings, basis: Basis) -> Self {
        let mut units = Units::of(&basis);
        let unit = units.as_mut().map_or(1.0, Units::normalise);
        Self { basis, balanced: scalings.balanced.clone(), units, unit }
    }

    pub fn whitening(&self) -> Option<&Whitening> {
        self.basis.whitening.as_ref()
    }

    pub fn to_working(&self, point: &BalancedPoint) -> WorkingPoint {
        WorkingPoint(self.basis.scaled_to_working(&self.balanced.convert(point, &self.basis)))
    }

    pub fn to_balanced(&self, point: &WorkingPoint) -> BalancedPoint {
        let scaled =
            self.whitening().map_or_else(|| point.0.clone(), |whitening| &whitening.backward * &point.0);
        BalancedPoint(self.basis.convert(&scaled, &self.balanced))
    }

    /// Turns iterates, which lie one after another, into file coordinates.
    pub fn iterates_to_file(&self, iterates: &mut [f64]) {
        const ITERATES_A_TASK: usize = 4096;
        if let Some(whitening) = self.whitening() {
            multiply_each(&whitening.backward, iterates);
        }
        let each = iterates.par_chunks_mut(self.basis.dim()).with_min_len(ITERATES_A_TASK);
        each.for_each(|x| self.basis.unscale(x));
    }
}
