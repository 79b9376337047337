//! A parallel pass over rows whose result does not depend on the number of threads.

use std::ops::Range;

use rayon::prelude::*;

/// Rows read at a time: enough for a matrix product to run at speed, few enough to stay in cache.
const BLOCK: usize = 256;
/// The most partial results. They are merged in order, so their number must not follow the threads.
const SPANS: usize = 128;
/// The numbers that all partial results may hold together.
const PARTIAL_FLOATS: usize = 1 << 24;

/// Folds `0..count`, a block at a time, into `width` numbers that start at `identity`. `scratch` is
/// working memory that a thread reuses.
pub(super) fn fold<S: Default>(
    count: usize,
    width: usize,
    (identity, merge): (f64, fn(f64, f64) -> f64),
    add_block: impl Fn(Range<usize>, &mut S, &mut [f64]) + Sync,
) -> Vec<f64> {
    let spans = (PARTIAL_FLOATS / width).clamp(1, SPANS);
    let span = count.div_ceil(spans).max(BLOCK);
    let partials: Vec<Vec<f64>> = (0..count.div_ceil(span))
        .into_par_iter()
        .map_init(S::default, |scratch, index| {
            let mut partial = vec![identity; width];
            let end = count.min((index + 1) * span);
            for start in (index * span..end).step_by(BLOCK) {
                add_block(start..end.min(start + BLOCK), scratch, &mut partial);
            }
            partial
        })
        .collect();
    let merged = partials.into_iter().reduce(|mut total, partial| {
        total.iter_mut().zip(partial).for_each(|(total, value)| *total = merge(*total, value));
        total
    });
    merged.unwrap_or_else(|| vec![identity; width])
}

pub(super) const SUM: (f64, fn(f64, f64) -> f64) = (0.0, |a, b| a + b);
pub(super) const MAX: (f64, fn(f64, f64) -> f64) = (f64::NEG_INFINITY, f64::max);
