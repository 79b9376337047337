//! Proxes of a group's vectors.

use super::dense::{read_lane, write_lane};
use super::simd::Vector;
use crate::problem::Term;

/// The prox of `step` times a term on each coordinate: the twin of [`Term::prox`].
#[inline(always)]
pub(super) fn separable_prox<V: Vector>(terms: &[Term], step: V, input: &[V], result: &mut [V]) {
    for ((result, &v), term) in result.iter_mut().zip(input).zip(terms) {
        let thresholded = v - (step * v.constant(term.l1)).min((step * v.constant(-term.l1)).max(v));
        let shrunk = if term.ridge == 0.0 {
            thresholded
        } else {
            thresholded / (v.constant(1.0) + step * v.constant(2.0 * term.ridge))
        };
        *result = v.constant(term.upper).min(v.constant(term.lower).max(shrunk));
    }
}

/// Applies `prox`, which is told the lane, to each `flagged` lane in f64. `point` is its working memory.
#[inline(never)]
pub(super) fn lane_by_lane<V: Vector>(
    input: &[V],
    flagged: V,
    result: &mut [V],
    point: &mut [f64],
    prox: &mut dyn FnMut(usize, &mut [f64]),
) {
    for lane in (0..V::LANES).filter(|&lane| flagged.lane(lane) > 0.0) {
        read_lane(input, lane, point);
        prox(lane, point);
        write_lane(result, lane, point);
    }
}
