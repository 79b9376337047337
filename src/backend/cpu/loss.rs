//! The losses on vectors: the twins of [`Loss::derivatives`], [`Loss::value`] and [`RowWeights::of`].

use std::f64::consts::{LN_2, LOG2_E};

use super::simd::{Real, Vector};
use crate::problem::{Loss, RowWeights};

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
                let e = exp_of_minus(z[n].abs());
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
                (slopes[n], curvatures[n]) = lane_by_lane(z[n], y[n], &|z, y| loss.derivatives(z, y));
                // The kernels take its root, and a convex loss goes below zero only by rounding.
                curvatures[n] = curvatures[n].if_less(zero, zero, curvatures[n]);
            }
        }
    }
    (slopes, curvatures)
}

/// The losses at `N` margins.
#[inline(always)]
pub(super) fn values<V: Vector, const N: usize>(loss: &Loss, z: [V; N], y: [V; N]) -> [V; N] {
    let (zero, half) = (z[0].constant(0.0), z[0].constant(0.5));
    let mut values = z;
    for n in 0..N {
        let (z, y) = (z[n], y[n]);
        values[n] = match loss {
            Loss::Squares => half * (z - y) * (z - y),
            Loss::Logistic => zero.max(z).sub_product(y, z) + ln_1p(exp_of_minus(z.abs())),
            Loss::Huber(delta) => {
                let inside = zero.constant(*delta).min((z - y).abs());
                inside * (z - y).abs().sub_product(half, inside)
            }
            Loss::Poisson => exp(z).sub_product(y, z),
            Loss::Custom(loss) => lane_by_lane(z, y, &|z, y| (loss.value(z, y), 0.0)).0,
        };
    }
    values
}

/// The rows' weights at `N` margins, given their [`derivatives`].
#[inline(always)]
pub(super) fn weights<V: Vector, const N: usize>(
    kind: RowWeights,
    loss: &Loss,
    (z, y): ([V; N], [V; N]),
    (slopes, mut weights): ([V; N], [V; N]),
) -> [V; N] {
    let zero = z[0].constant(0.0);
    if let (RowWeights::Worst, Some(bound)) = (kind, loss.curvature_bound()) {
        return [zero.constant(bound); N];
    }
    for n in 0..N {
        let (z, y, slope, curvature) = (z[n], y[n], slopes[n], weights[n]);
        weights[n] = match (kind, loss) {
            (RowWeights::SquaredSlope, _) => slope * slope,
            (RowWeights::Exact, _) | (_, Loss::Squares) => curvature,
            (_, Loss::Huber(delta)) => zero.constant(1.0).min(zero.constant(*delta) / (z - y).abs()),
            (_, Loss::Poisson) => y.max(curvature),
            (_, Loss::Logistic) => {
                curvature.max(slope * slope / zero.constant(4.0).add_product(zero.constant(2.0), z.abs()))
            }
            (_, Loss::Custom(_)) => {
                lane_by_lane(z, y, &|z, y| (loss.cautious_curvature(z, y).max(0.0), 0.0)).0
            }
        };
        if let RowWeights::AtLeast(floor) = kind {
            weights[n] = zero.constant(floor).max(weights[n]);
        }
    }
    weights
}

/// The size of a change of the margin if the loss will in the end rise that way, and otherwise at most 0.
#[inline(always)]
pub(super) fn rising_part<V: Vector>(loss: &Loss, change: V, y: V) -> V {
    match loss {
        Loss::Logistic => y.choose(y.constant(0.0) - change, change),
        Loss::Poisson => y.choose(change.abs(), change),
        _ => change.abs(),
    }
}

/// A user's function of a margin and a target, or zeros for padding.
#[inline(never)]
fn lane_by_lane<V: Vector>(mut z: V, mut y: V, function: &dyn Fn(f64, f64) -> (f64, f64)) -> (V, V) {
    for lane in 0..V::LANES {
        let target = y.lane(lane);
        let (first, second) = if target.is_nan() { (0.0, 0.0) } else { function(z.lane(lane), target) };
        z.set_lane(lane, first);
        y.set_lane(lane, second);
    }
    (z, y)
}

/// ln(1 + t) = 2 artanh(t/(2 + t)) for t from 0 to 1, to within a few units of rounding.
#[inline(always)]
fn ln_1p<V: Vector>(t: V) -> V {
    /// Each term of the series is at most a ninth of the last.
    const TERMS: u32 = 17;
    let s = t / (t.constant(2.0) + t);
    let mut sum = t.constant(0.0);
    for k in (0..TERMS).rev() {
        sum = t.constant(2.0 / f64::from(2 * k + 1)).add_product(sum, s * s);
    }
    s * sum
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

#[inline(always)]
fn exp<V: Vector>(z: V) -> V {
    let bias = V::Real::EXPONENT_BIAS;
    exp_in_range(z.constant((bias + 1.0) * LN_2).min(z.constant(-bias * LN_2).max(z)))
}

/// e⁻ᶻ for z ≥ 0, which cannot overflow.
#[inline(always)]
fn exp_of_minus<V: Vector>(z: V) -> V {
    exp_in_range(z.constant(0.0) - z.constant(V::Real::EXPONENT_BIAS * LN_2).min(z))
}

/// eᶻ = 2ⁿeʳ with |r| ≤ ½ ln 2, to within a few units of rounding, where n is an exponent of the type.
#[inline(always)]
fn exp_in_range<V: Vector>(z: V) -> V {
    // ln 2 in two parts, the first so short that its product with n is exact.
    const LN_2_HEAD: f64 = 355.0 / 512.0;
    const LN_2_TAIL: f64 = -2.121_944_400_546_905_8e-4;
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
    use crate::float::Float;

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
