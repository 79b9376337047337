//! The curvature penalty and the diagonal one: measuring the matrix P, and deciding whether a new one is worth the change.

use nalgebra::{DMatrix, DVector};

use super::state::LinearMap;
use crate::Result;
use crate::float::Float;
use crate::linalg::{cholesky, invert_upper_triangular, spectral_norm};
use crate::method::{NetworkSums, Penalty, Setup, overflow};
use crate::problem::{BalancedPoint, Basis, Loss, RowWeights, Scalings, Whitening};
use crate::sections::{InvalidSection, Sections};

/// The penalty is replaced once it is off by this factor in some direction.
const STALE: f64 = 1.3;
/// The steps of a box's width in which the duals should be able to cross their range.
const STEPS_ACROSS_A_BOX: f64 = 10.0;
/// The coupled prox pivots on P and its inverse, so it needs some digits left after P's condition number.
/// These are the reciprocals of the largest that it gets.
const FLOOR_IN_F32: f64 = 1e-6;
const FLOOR_IN_F64: f64 = 1e-12;
/// Once agents have overshot, a logistic row counts with at least this curvature for each unit of damping,
/// up to the most that it can have.
const CURVATURE_PER_DAMPING: f64 = 1.0 / 128.0;
/// Wide data is nearly separable, so its rows end with far less curvature, and a floor like that would dwarf it.
const CURVATURE_PER_DAMPING_IF_DIAGONAL: f64 = 1.0 / 8192.0;
const LOGISTIC_CURVATURE: f64 = 0.25;

/// The factor R of the penalty's matrix P = RᵀR, in balanced coordinates.
#[derive(Clone)]
pub(super) enum PenaltyFactor {
    /// The scalar penalty has none: it is the identity in posed coordinates.
    Scalar,
    Triangular(Whitening),
    Diagonal(DVector<f64>),
}

impl PenaltyFactor {
    /// That at zero.
    pub fn first(
        penalty: Penalty,
        setup: &Setup<'_>,
        float: Float,
        sums: &mut dyn NetworkSums,
    ) -> Result<Self> {
        Self::measure(penalty, setup, (&BalancedPoint::zero(setup.dim()), 0.0), float, sums)?
            .ok_or_else(overflow)
    }

    /// That at this point, unless the Hessian there is not finite.
    pub fn measure(
        penalty: Penalty,
        setup: &Setup<'_>,
        (point, damping): (&BalancedPoint, f64),
        float: Float,
        sums: &mut dyn NetworkSums,
    ) -> Result<Option<Self>> {
        if !penalty.follows_mean_hessian() {
            return Ok(Some(Self::Scalar));
        }
        let (weights, least_diagonal) =
            (row_weights(penalty, setup.loss, damping), least_diagonal(setup, point, sums)?);
        if penalty == Penalty::Diagonal {
            let least = least_diagonal / setup.graph.agents() as f64;
            let diagonal = sums.mean_hessian_diagonal(point, weights);
            return Ok(diagonal.map(|diagonal| Self::of_diagonal(diagonal.sup(&least))));
        }
        let floor = match float {
            _ if setup.problem.regularizer.is_smooth() => 0.0,
            Float::F32 => FLOOR_IN_F32,
            Float::F64 => FLOOR_IN_F64,
        };
        Ok(sums.mean_hessian(point, weights, floor, &least_diagonal)?.map(Self::Triangular))
    }

    /// A column without curvature, such as an empty one, gets 1 as if it had a row at each agent.
    fn of_diagonal(diagonal: DVector<f64>) -> Self {
        Self::Diagonal(diagonal.map(|entry| if entry > 0.0 { entry.sqrt() } else { 1.0 }))
    }

    /// The basis in which P is the identity.
    pub fn basis(&self, scalings: &Scalings) -> Basis {
        match self {
            Self::Scalar => scalings.posed.clone(),
            Self::Triangular(whitening) => scalings.balanced.with_whitening(Some(whitening.clone())),
            Self::Diagonal(roots) => scalings.balanced.stretched(roots),
        }
    }

    /// What is to replace it, unless `new` is close to it: `new`, but for a share `kept` of this one.
    pub fn replacement(&self, new: Self, kept: f64) -> Option<Self> {
        match (self, new) {
            (Self::Triangular(old), Self::Triangular(new)) => {
                replacement(old, new, kept).map(Self::Triangular)
            }
            (Self::Diagonal(old), Self::Diagonal(new)) => {
                let is_stale =
                    old.iter().zip(&new).any(|(old, new)| (old / new).max(new / old).powi(2) > STALE);
                let blend = |old: f64, new: f64| (kept * old * old + (1.0 - kept) * new * new).sqrt();
                is_stale.then(|| Self::Diagonal(old.zip_map(&new, blend)))
            }
            _ => None,
        }
    }

    /// The maps of points and of gradients from its working coordinates to those of `new`.
    pub fn change_to(&self, new: &Self) -> Option<[LinearMap; 2]> {
        match (self, new) {
            (Self::Triangular(old), Self::Triangular(new)) => Some(
                [&new.forward * &old.backward, (&old.forward * &new.backward).transpose()]
                    .map(LinearMap::Matrix),
            ),
            (Self::Diagonal(old), Self::Diagonal(new)) => {
                Some([new.component_div(old), old.component_div(new)].map(LinearMap::Diagonal))
            }
            _ => None,
        }
    }

    pub fn save(&self, sections: &mut Sections) {
        let numbers: Vec<f64> = match self {
            Self::Scalar => Vec::new(),
            Self::Triangular(both) => both.forward.iter().chain(&both.backward).copied().collect(),
            Self::Diagonal(roots) => roots.as_slice().to_vec(),
        };
        sections.put("penalty", numbers);
    }

    pub fn restore(
        saved: &Sections,
        penalty: Penalty,
        d: usize,
    ) -> std::result::Result<Self, InvalidSection> {
        Ok(match penalty {
            Penalty::Curvature => {
                let both = saved.list("penalty", 2 * d * d, f64::is_finite)?;
                let [forward, backward] =
                    [0, d * d].map(|at| DMatrix::from_column_slice(d, d, &both[at..][..d * d]));
                Self::Triangular(Whitening { forward, backward })
            }
            Penalty::Diagonal => {
                let roots = saved.list("penalty", d, |root| root.is_normal() && root > 0.0)?;
                Self::Diagonal(DVector::from_column_slice(roots))
            }
            _ => saved.list("penalty", 0, f64::is_finite).map(|_| Self::Scalar)?,
        })
    }
}

pub(super) fn row_weights(penalty: Penalty, loss: &Loss, damping: f64) -> RowWeights {
    let per_damping =
        if penalty == Penalty::Diagonal { CURVATURE_PER_DAMPING_IF_DIAGONAL } else { CURVATURE_PER_DAMPING };
    match loss {
        Loss::Logistic if damping > 0.0 => {
            RowWeights::AtLeast((damping * per_damping).min(LOGISTIC_CURVATURE))
        }
        _ => RowWeights::Cautious,
    }
}

/// The least curvature that the penalty should have on each coordinate. While agents sit at opposite
/// ends of a box, their duals move by its width a round, which in a narrow one would take very long.
fn least_diagonal(
    setup: &Setup<'_>,
    point: &BalancedPoint,
    sums: &mut dyn NetworkSums,
) -> Result<DVector<f64>> {
    let (regularizer, d) = (&setup.problem.regularizer, setup.dim());
    if !regularizer.is_bounded() {
        return Ok(DVector::zeros(d));
    }
    let terms = setup.scalings.terms(regularizer, &setup.scalings.balanced);
    // The sum of the sizes of the agents' own gradients, which their duals have to balance.
    let duals = sums.gradient_scatter(point)? * (setup.graph.agents() as f64).sqrt();
    Ok(DVector::from_fn(d, |j, _| duals[j] / (STEPS_ACROSS_A_BOX * (terms[j].upper - terms[j].lower))))
}

fn replacement(old: &Whitening, new: Whitening, kept: f64) -> Option<Whitening> {
    let change = &new.forward * &old.backward;
    let stretch = spectral_norm(&change).max(spectral_norm(&(&old.forward * &new.backward)));
    let is_stale = stretch.is_finite() && stretch * stretch > STALE;
    if is_stale && kept > 0.0 { blend(old, &change, kept) } else { is_stale.then_some(new) }
}

/// The factor of a weighted mean of two penalties: a share `kept` of `old`, and the rest of the one
/// whose factor is `change` times `old`'s. In `old`'s coordinates their conditioning plays no part.
fn blend(old: &Whitening, change: &DMatrix<f64>, kept: f64) -> Option<Whitening> {
    let d = change.nrows();
    let root =
        cholesky(change.transpose() * change * (1.0 - kept) + DMatrix::from_diagonal_element(d, d, kept))?;
    Some(Whitening { backward: &old.backward * invert_upper_triangular(&root), forward: root * &old.forward })
}
