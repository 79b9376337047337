//! A shorter way to the coupled prox where the coordinates that change sign hardly affect each other.
//!
//! Each coordinate solves its own row of the tableau with the others' last values: Jacobi's method. A
//! turn costs less than a pivot, however many signs change, and for nearly uncorrelated features a few
//! turns reach rounding error. If they do not close in that fast, the paths of `coupled.rs` take over.

use crate::backend::cpu::dense::shared_product;
use crate::backend::cpu::simd::{Real, Vector};
use crate::problem::prox::{CoupledProx, Segment};

/// Each turn must move this many times less than the last.
const LEAST_CONTRACTION: f64 = 16.0;

/// A [`CoupledProx`] in the backend's precision. As there, w varies along a coordinate's segment at
/// the origin, and z is fixed.
pub(super) struct WeaklyCoupled<T> {
    /// The tableau without its diagonal, row by row.
    coupling: Vec<T>,
    coordinates: Vec<Coordinate<T>>,
    /// The length of the origin's prox.
    size: T,
}

struct Coordinate<T> {
    /// The range of Δw on the origin's segment, and that of Δz on the segments next to it.
    own_range: [T; 2],
    next_range: [T; 2],
    /// −∂w/∂z, its reciprocal, and its root, which takes Δz into the units of the prox.
    stiffness: T,
    compliance: T,
    root: T,
    is_pinned: bool,
}

impl<T: Real> WeaklyCoupled<T> {
    pub fn new(prox: &CoupledProx) -> Self {
        let coordinate = |j: usize| {
            let (stairs, at, stiffness) = (&prox.stairs[j], prox.segments[j], -prox.tableau[(j, j)]);
            let length =
                |segment: Option<&Segment>| segment.map_or(0.0, |segment| segment.upper - segment.lower);
            let (below, above) = (at.checked_sub(1).map(|below| &stairs[below]), stairs.get(at + 1));
            Coordinate {
                own_range: [stairs[at].lower, stairs[at].upper].map(|end| T::from_f64(end - prox.varying[j])),
                next_range: [-length(below), length(above)].map(T::from_f64),
                stiffness: T::from_f64(stiffness),
                compliance: T::from_f64(stiffness.recip()),
                root: T::from_f64(stiffness.sqrt()),
                is_pinned: stairs[at].pinned,
            }
        };
        let mut coupling = prox.tableau.transpose();
        coupling.fill_diagonal(0.0);
        Self {
            coupling: coupling.iter().map(|&entry| T::from_f64(entry)).collect(),
            coordinates: (0..prox.dim()).map(coordinate).collect(),
            size: T::from_f64(prox.theta.norm()),
        }
    }

    /// Writes Δξ to `moved`, given the Δw that the input alone would cause, unless some lane closes in
    /// too slowly. Returns whether it did. `spare` has room for 2d vectors.
    #[inline(never)]
    pub fn solve<V: Vector<Real = T>>(&self, unhindered: &[V], moved: &mut [V], spare: &mut [V]) -> bool {
        vectorized!(unhindered[0], {
            let (d, zero) = (unhindered.len(), unhindered[0].constant(0.0));
            let (fixed, from_others) = spare[..2 * d].split_at_mut(d);
            for k in 0..d {
                (fixed[k], from_others[k]) = (zero, zero);
            }
            let (one, mut last_step) = (zero.constant(1.0), zero.constant(f64::INFINITY));
            loop {
                let (mut step, mut size) = (zero, zero.splat(self.size));
                for (k, coordinate) in self.coordinates[..d].iter().enumerate() {
                    // Δw = wanted − stiffness·Δz, where Δz is zero until Δw has reached an end of its range.
                    let wanted = unhindered[k] + from_others[k];
                    let excess = wanted - clamp(wanted, coordinate.own_range);
                    let change = clamp(excess * zero.splat(coordinate.compliance), coordinate.next_range);
                    step = step.add_product((change - fixed[k]).abs(), zero.splat(coordinate.root));
                    size = size.add_product(change.abs(), zero.splat(coordinate.root));
                    let varying = wanted.sub_product(change, zero.splat(coordinate.stiffness));
                    (fixed[k], moved[k]) = (change, if coordinate.is_pinned { change } else { varying });
                }
                let unsettled = step.if_less(
                    zero.constant(T::MIN_POSITIVE).add_product(size, zero.constant(T::EPSILON)),
                    zero,
                    one,
                );
                if !unsettled.any() {
                    return true;
                }
                if (step * zero.constant(LEAST_CONTRACTION)).if_less(last_step, zero, unsettled).any() {
                    return false;
                }
                last_step = step;
                shared_product(zero, &self.coupling, fixed, from_others);
            }
        })
    }
}

#[inline(always)]
fn clamp<V: Vector>(value: V, [least, most]: [V::Real; 2]) -> V {
    value.splat(most).min(value.splat(least).max(value))
}
