//! The losses' derivatives on vectors: the twins of [`Loss::derivatives`].

use std::f64::consts::{LN_2, LOG2_E};

use super::simd::{Real, Vector};
use crate::problem::{CustomLoss, Loss};

/// The target of a row that only fills a lane. Its features are zero, so it adds nothing as long as
/// its derivatives are finite. A user's loss cannot be trusted with that, and skips the marker.
pub(super) fn padding_target(loss: &Loss) -> f64 {
    if matches!(loss, Loss::Custom(_)) { f64::NAN } else { 0.0 }
}

/// The first and second derivatives at `N` margins. Several at once hide each other's latency.
#[inline(always)]
pub(super) fn derivatives<V: Vector, const N: usize>(loss: &Loss, z: [V; N], y: [V; N]) -> ([V; N], [V; N]) {
    let (zero, one) = (z[0].constant(0.0), z[0].constant(1.0));
    let (mut slopes, mut curvatures) = ([zero; N], [one; N]);
    match loss {
        Loss::Squares => {
            for n in 0..N {
                slopes[n] = z[n] - y[n];
            }
        }
        Loss::Logistic => {
            for n in 0..N {
                let e = exp(zero - z[n].abs());
                let tail = e / (one + e);
                slopes[n] = z[n].if_less(zero, tail - y[n], (one - y[n]) - tail);
                curvatures[n] = tail.sub_product(tail, tail);
            }
        }
        Loss::Huber(delta) => {
            let delta = zero.constant(*delta);
            for n in 0..N {
                let residual = z[n] - y[n];
                slopes[n] = delta.min((zero - delta).max(residual));
                curvatures[n] = delta.if_less(residual.abs(), zero, one);
            }
        }
        Loss::Poisson => {
            for n in 0..N {
                curvatures[n] = exp(z[n]);
                slopes[n] = curvatures[n] - y[n];
            }
        }
        Loss::Custom(loss) => {
            for n in 0..N {
                (slopes[n], curvatures[n]) = lane_by_lane(loss.as_ref(), z[n], y[n]);
            }
        }
    }
    (slopes, curvatures)
}

#[inline(never)]
fn lane_by_lane<V: Vector>(loss: &dyn CustomLoss, mut z: V, mut y: V) -> (V, V) {
    for lane in 0..V::LANES {
        let target = y.lane(lane);
        let (slope, curvature) =
            if target.is_nan() { (0.0, 0.0) } else { loss.derivatives(z.lane(lane), target) };
        z.set_lane(lane, slope);
        // The kernels take its root, and a convex loss goes below zero only by rounding.
        y.set_lane(lane, if curvature < 0.0 { 0.0 } else { curvature });
    }
    (z, y)
}

/// 1/k!.
const TAYLOR: [f64; 13] = {
    let mut terms = [1.0; 13];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// eᶻ = 2ⁿeʳ with |r| ≤ ½ ln 2, to within a few units of rounding.
#[inline(always)]
fn exp<V: Vector>(z: V) -> V {
    // ln 2 in two parts, the first so short that its product with n is exact.
    const LN_2_HEAD: f64 = 355.0 / 512.0;
    const LN_2_TAIL: f64 = -2.121_944_400_546_905_8e-4;
    let bias = V::Real::EXPONENT_BIAS;
    let z = z.constant((bias + 1.0) * LN_2).min(z.constant(-bias * LN_2).max(z));
    // Adding a number whose last bit is worth 1 rounds to a whole number.
    let rounder = z.constant(1.5 * (1u64 << V::Real::MANTISSA_BITS) as f64);
    let n = rounder.add_product(z, z.constant(LOG2_E)) - rounder;
    let r = z.sub_product(n, z.constant(LN_2_HEAD)).sub_product(n, z.constant(LN_2_TAIL));

    // The even and the odd terms as two chains, to halve the latency.
    let degree = if V::Real::MANTISSA_BITS > 23 { 12 } else { 6 };
    let square = r * r;
    let (mut even, mut odd) = (z.constant(TAYLOR[degree]), z.constant(TAYLOR[degree - 1]));
    for k in (1..degree / 2).rev() {
        even = z.constant(TAYLOR[2 * k]).add_product(even, square);
        odd = z.constant(TAYLOR[2 * k - 1]).add_product(odd, square);
    }
    z.constant(1.0).add_product(odd.add_product(even, r), r) * n.power_of_two()
}

#[cfg(test)]
mod tests {
    use super::super::arch::{Arch, WithVector};
    use super::*;
    use crate::backend::Float;

    struct CheckExp;

    impl WithVector for CheckExp {
        type Output = ();

        fn run<V: Vector>(self, zero: V) {
            let reach = (V::Real::EXPONENT_BIAS - 2.0) * LN_2;
            for step in -2000..=2000 {
                let z = zero.constant(reach * f64::from(step) / 2000.0);
                let error = exp(z).lane(V::LANES - 1) / z.lane(0).exp() - 1.0;
                assert!(error.abs() < 3.0 * V::Real::EPSILON, "{error} at {}", z.lane(0));
            }
            assert_eq!(exp(zero.constant(-1e30)).lane(0), 0.0);
            assert_eq!(exp(zero.constant(1e30)).lane(0), f64::INFINITY);
        }
    }

    #[test]
    fn exp_is_accurate_over_the_whole_range() {
        for arch in Arch::available() {
            arch.dispatch(Float::F32, CheckExp);
            arch.dispatch(Float::F64, CheckExp);
        }
    }
}
