//! What can be had of a symmetric positive semidefinite matrix from its products with vectors.

use nalgebra::DMatrix;

/// Writes the product with the first slice to the second.
pub(crate) type Product<'a> = dyn FnMut(&[f64], &mut [f64]) + 'a;

/// An agent's conjugate gradients end at this relative residual, or else after this many steps.
pub(crate) const SOLVE_TOLERANCE: f64 = 1e-12;
pub(crate) const MOST_SOLVE_STEPS: usize = 1000;
/// A Newton step may end at a residual that is negligible beside the iterate instead, but at no more than this.
pub(crate) const LOOSEST_TOLERANCE: f64 = 1e-3;
/// Lanczos has exhausted its space once a new vector is this short beside the matrix.
const EXHAUSTED: f64 = 1e-10;
/// It also ends once this share of its start is left. Further steps would only bring out what rounding put there.
const SETTLED: f64 = 1e-12;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Separate sums let the compiler use vectors.
    const SUMS: usize = 8;
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<SUMS>(), b.as_chunks::<SUMS>());
    let mut sums = [0.0; SUMS];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        (0..SUMS).for_each(|k| sums[k] += a[k] * b[k]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// y += factor·x.
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// Replaces `right` by the solution. Returns false if it has stopped short of [`SOLVE_TOLERANCE`]; the result then
/// still lowers the quadratic, so a Newton step with it has the same fixed point.
///
/// The residual is relative to `right`, or to `scale` if that is larger. For a step from x that is c‖x‖, where c bounds
/// the matrix from below: the step's error is then the same share of x. Late steps are short, so this saves much.
pub(crate) fn conjugate_gradients(product: &mut Product<'_>, right: &mut [f64], scale: f64) -> bool {
    let (mut residual, mut search, mut image) = (right.to_vec(), right.to_vec(), vec![0.0; right.len()]);
    let mut square = dot(&residual, &residual);
    if !square.is_finite() {
        // It shows as divergence.
        right.fill(f64::NAN);
        return true;
    }
    let length = square.sqrt();
    let goal =
        (SOLVE_TOLERANCE * length.max(scale)).min(LOOSEST_TOLERANCE * length).powi(2).max(f64::MIN_POSITIVE);
    right.fill(0.0);
    for _ in 0..MOST_SOLVE_STEPS {
        if square <= goal || square.is_nan() {
            return true;
        }
        product(&search, &mut image);
        let step_length = square / dot(&search, &image);
        add_scaled(right, step_length, &search);
        add_scaled(&mut residual, -step_length, &image);
        let previous = std::mem::replace(&mut square, dot(&residual, &residual));
        let kept = square / previous;
        search.iter_mut().zip(&residual).for_each(|(search, residual)| *search = residual + kept * *search);
    }
    square <= goal
}

/// A fixed number from −½ to ½ for each index. Such a vector is orthogonal to nothing that data produces.
pub(crate) fn irregular(index: usize) -> f64 {
    let scramble = |x: u64| (x ^ (x >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (scramble(scramble(scramble(index as u64 + 1))) >> 11) as f64 / (1u64 << 53) as f64 - 0.5
}

/// Estimates from within of a matrix's least and largest eigenvalue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Extremes {
    pub least: f64,
    pub largest: f64,
    /// Whether the start has been explained down to rounding, so that it hides no smaller eigenvalue.
    pub is_settled: bool,
}

/// The extreme Ritz values after up to `steps` of Lanczos's method. They are 0 if
/// `start` is, and not finite if a product is not.
pub(crate) fn extreme_ritz_values(product: &mut Product<'_>, start: Vec<f64>, steps: usize) -> Extremes {
    let (mut previous, mut current) = (vec![0.0; start.len()], vec![0.0; start.len()]);
    let (mut length, mut next) = (dot(&start, &start).sqrt(), start);
    let (mut diagonal, mut beside, mut size) = (Vec::new(), Vec::new(), 0.0f64);
    // The last pivot of the tridiagonal matrix, and the share of the start that conjugate gradients would have left.
    let (mut pivot, mut residual) = (f64::INFINITY, 1.0);
    let mut is_settled = length == 0.0;
    while diagonal.len() < steps && !is_settled && length.is_finite() {
        std::mem::swap(&mut previous, &mut current);
        current.iter_mut().zip(&next).for_each(|(current, next)| *current = next / length);
        product(&current, &mut next);
        add_scaled(&mut next, -length, &previous);
        let entry = dot(&next, &current);
        add_scaled(&mut next, -entry, &current);
        pivot = entry - length * (length / pivot);
        (length, size) = (dot(&next, &next).sqrt(), size.max(entry));
        residual *= length / pivot.abs();
        is_settled = length <= EXHAUSTED * size || residual <= SETTLED;
        diagonal.push(entry);
        beside.push(length);
    }
    if !length.is_finite() {
        return Extremes { least: f64::NAN, largest: f64::NAN, is_settled: false };
    }
    if size == 0.0 {
        return Extremes { least: 0.0, largest: 0.0, is_settled };
    }
    let tridiagonal = DMatrix::from_fn(diagonal.len(), diagonal.len(), |i, j| match i.abs_diff(j) {
        0 => diagonal[i] / size,
        1 => beside[i.min(j)] / size,
        _ => 0.0,
    });
    let values = tridiagonal.symmetric_eigenvalues();
    Extremes { least: values.min() * size, largest: values.max() * size, is_settled }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn diagonal(entries: Vec<f64>) -> impl FnMut(&[f64], &mut [f64]) {
        move |v, image| (0..v.len()).for_each(|j| image[j] = entries[j] * v[j])
    }

    #[test]
    fn conjugate_gradients_solve_or_say_that_they_fell_short() {
        let mut right = vec![1.0; 50];
        assert!(conjugate_gradients(&mut diagonal((1..=50).map(f64::from).collect()), &mut right, 0.0));
        assert!(right.iter().zip(1..).all(|(x, entry)| (x * f64::from(entry) - 1.0).abs() < 1e-11));

        let spread = (0..5000).map(|j| 10f64.powf(f64::from(j) / 500.0)).collect();
        assert!(!conjugate_gradients(&mut diagonal(spread), &mut vec![1.0; 5000], 0.0));
    }

    #[test]
    fn ritz_values_reach_the_ends_of_the_spectrum_from_within() {
        let start = || (0..1000).map(irregular).collect();
        let extremes =
            |entries: Vec<f64>, steps: usize| extreme_ritz_values(&mut diagonal(entries), start(), steps);
        let Extremes { least, largest, is_settled } = extremes((1..=1000).map(f64::from).collect(), 40);
        assert!((1.0..10.0).contains(&least) && (990.0..=1000.0).contains(&largest), "{least} {largest}");
        assert!(!is_settled);
        assert_eq!(extremes(vec![0.0; 1000], 40), Extremes { least: 0.0, largest: 0.0, is_settled: true });
    }

    #[test]
    fn a_start_in_the_range_shows_a_small_eigenvalue_and_not_a_zero() {
        for (lowest, expected) in [(1e-16, 1.0), (1e-8, 1e-8)] {
            let entries: Vec<f64> =
                (0..100).map(|j| if j == 0 { lowest } else { 1.0 + f64::from(j) / 1e3 }).collect();
            let start = entries.iter().enumerate().map(|(j, entry)| entry * irregular(j)).collect();
            let found = extreme_ritz_values(&mut diagonal(entries), start, 50);
            assert!(found.is_settled && (found.least / expected - 1.0).abs() < 0.02, "{found:?}");
        }
    }
}
