//! The four systems of coordinates, with a type for a point in each and the maps between them.
//!
//! All the maps are linear, so they serve for the difference of two points as well. They leave out the
//! [target's origin](Scalings::target_origin), which is added to the intercept only when a point leaves the solver.

use std::ops::{Add, Deref, Div, Mul, Sub};

use nalgebra::{DMatrix, DVector};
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
    /// x: the coefficients of the columns as the user gave them, with the intercept last. Results are in
    /// these coordinates.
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

/// A column or a target is far from zero if its centre is over this many times its deviation.
pub(crate) const FAR_FROM_ZERO: f64 = 2.0;

/// The data's origin may make the agents' relative distance up to this many times harder or easier to reach.
pub(crate) const ORIGIN_FACTOR: f64 = 50.0;

/// A length in the file's units, for two choices of the intercept. Without an intercept they are equal.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Lengths {
    /// The intercept is the margin at the columns' means, so the length does not depend on where their origin lies.
    pub centred: f64,
    /// It is the margin at zero, as in a result.
    pub file: f64,
}

impl Lengths {
    pub fn both(length: f64) -> Self {
        Self { centred: length, file: length }
    }

    pub fn zip_map(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        Self { centred: function(self.centred, other.centred), file: function(self.file, other.file) }
    }
}

impl Add for Lengths {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.zip_map(other, f64::add)
    }
}

impl Div for Lengths {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.zip_map(other, f64::div)
    }
}

impl Mul<f64> for Lengths {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        self.zip_map(Self::both(factor), f64::mul)
    }
}

/// The two scalings of a problem's columns. Neither has a whitening.
pub(crate) struct Scalings {
    pub posed: Basis,
    pub balanced: Basis,
    /// What a run takes off every target, and so off the intercept. Its agents start from there.
    pub target_origin: f64,
}

impl Scalings {
    /// The Frobenius norm of some differences of points, which lie one after another in balanced coordinates.
    pub fn lengths(&self, differences: &[f64]) -> Lengths {
        let (mut of_slopes, mut of_intercepts) = (0.0, Lengths::default());
        let Basis { centre, scale, .. } = &self.balanced;
        let reciprocals: Vec<f64> = scale.iter().map(|scale| scale.recip()).collect();
        for difference in differences.chunks_exact(self.balanced.dim()) {
            let (mut squares, mut absorbed) = (0.0, 0.0);
            for ((entry, reciprocal), centre) in difference.iter().zip(&reciprocals).zip(centre) {
                let slope = entry * reciprocal;
                (squares, absorbed) = (squares + slope * slope, absorbed + centre * slope);
            }
            of_slopes += squares;
            if let Some(intercept) = difference.get(scale.len()) {
                of_intercepts.centred += intercept * intercept;
                of_intercepts.file += (intercept - absorbed).powi(2);
            }
        }
        of_intercepts.zip_map(Lengths::both(of_slopes), |intercepts, slopes| (intercepts + slopes).sqrt())
    }

    /// Whether a posed column is far from zero, and an intercept can absorb that.
    pub fn is_far_from_zero(&self, j: usize) -> bool {
        (self.balanced.centre[j] - self.posed.centre[j]).abs() > FAR_FROM_ZERO * self.balanced.scale[j]
    }

    /// The map from the coordinates of `basis` to those of a [centred length](Lengths::centred), unless they are the same.
    pub fn centred_units(&self, basis: &Basis) -> Option<Units> {
        let centre = basis.centre.iter().zip(&self.balanced.centre).map(|(own, mean)| own - mean).collect();
        Units::of(&Basis { centre, ..basis.clone() })
    }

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
    pub target_origin: f64,
    /// The map of [`Scalings::centred_units`] is `unit` times `units`, whose largest entry is 1 so that it fits
    /// in f32. `None` is the identity.
    pub units: Option<Units>,
    pub unit: f64,
}

impl WorkingCoordinates {
    pub fn in_basis(scalings: &Scalings, basis: Basis) -> Self {
        let mut units = scalings.centred_units(&basis);
        let unit = units.as_mut().map_or(1.0, Units::normalise);
        Self {
            basis,
            balanced: scalings.balanced.clone(),
            target_origin: scalings.target_origin,
            units,
            unit,
        }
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

    /// How far some iterates, which lie one after another, are from `centre`: a column for each, in balanced coordinates.
    pub fn deviations(&self, iterates: &[f64], centre: &WorkingPoint) -> DMatrix<f64> {
        let d = self.basis.dim();
        let mut deviations = DMatrix::from_column_slice(d, iterates.len() / d, iterates);
        deviations.column_iter_mut().for_each(|mut iterate| iterate -= &centre.0);
        if let Some(whitening) = self.whitening() {
            // A basis with a whitening has the balanced one's scales.
            return &whitening.backward * deviations;
        }
        self.basis.convert_each(deviations.as_mut_slice(), &self.balanced);
        deviations
    }

    /// Turns iterates, which lie one after another, into file coordinates.
    pub fn iterates_to_file(&self, iterates: &mut [f64]) {
        const ITERATES_A_TASK: usize = 4096;
        if let Some(whitening) = self.whitening() {
            multiply_each(&whitening.backward, iterates);
        }
        let each = iterates.par_chunks_mut(self.basis.dim()).with_min_len(ITERATES_A_TASK);
        each.for_each(|x| {
            self.basis.unscale(x);
            x[self.basis.scale.len()..].iter_mut().for_each(|intercept| *intercept += self.target_origin);
        });
    }
}
