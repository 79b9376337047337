//! Q, as it is defined.

use std::cmp::Ordering;

use nalgebra::DVector;

use crate::network::Compression;
use crate::network::schedule::AgentDraws;

/// `is_unbiased` scales `rand` by d/K.
pub(crate) fn compress(
    compression: Compression,
    is_unbiased: bool,
    draws: AgentDraws,
    v: &DVector<f64>,
) -> DVector<f64> {
    match compression {
        Compression::Top(kept) => keep_first(v, kept, |i, j| v[j].abs().total_cmp(&v[i].abs())),
        Compression::Rand(kept) => {
            let scale = if is_unbiased { v.len() as f64 / f64::from(kept) } else { 1.0 };
            keep_first(v, kept, |i, j| draws.word(j).cmp(&draws.word(i))) * scale
        }
        Compression::Bits(_) if v.amax() == 0.0 => v.clone(),
        Compression::Bits(bits) => {
            let unit = v.amax() / Compression::levels(bits);
            DVector::from_fn(v.len(), |j, _| {
                unit * v[j].signum() * (v[j].abs() / unit + draws.uniform(j)).floor()
            })
        }
    }
}

/// v with zeros for all but the `kept` entries that come first in this order.
fn keep_first(v: &DVector<f64>, kept: u32, order: impl Fn(usize, usize) -> Ordering) -> DVector<f64> {
    let mut entries: Vec<usize> = (0..v.len()).collect();
    entries.sort_by(|&i, &j| order(i, j));
    let mut result = DVector::zeros(v.len());
    entries.into_iter().take(kept as usize).for_each(|j| result[j] = v[j]);
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::{Part, Schedule, Topology};

    /// Q(v) for 100 agents in 400 rounds.
    fn samples(compression: Compression, is_unbiased: bool, v: &DVector<f64>) -> Vec<DVector<f64>> {
        let (schedule, part) =
            (Schedule::synchronous(), Part::whole(&Topology::Ring.generate(100, 0).unwrap()));
        let sample = |at: u32| {
            compress(
                compression,
                is_unbiased,
                schedule.round(at / 100, &part).of_compression(at as usize % 100, 0),
                v,
            )
        };
        (0..40_000).map(sample).collect()
    }

    #[test]
    fn bits_and_scaled_rand_have_no_bias_and_no_more_than_their_variance() {
        let v = DVector::from_column_slice(&[0.3, -1.7, 0.0, 0.011, 1.1, -0.62, 0.9]);
        for compression in [1, 2, 4].into_iter().flat_map(|k| [Compression::Bits(k), Compression::Rand(k)]) {
            let errors: Vec<_> = samples(compression, true, &v).into_iter().map(|q| q - &v).collect();
            let count = errors.len() as f64;
            let bias = errors.iter().sum::<DVector<f64>>() / count;
            let variances =
                errors.iter().map(|error| error.component_mul(error)).sum::<DVector<f64>>() / count;
            for (bias, variance) in bias.iter().zip(&variances) {
                assert!(bias.abs() <= 4.0 * (variance / count).sqrt(), "{compression}: {bias}");
            }
            let ratio = variances.sum() / v.norm_squared() / compression.variance(v.len());
            assert!(ratio > 0.0 && ratio < 1.02, "{compression}: {ratio}");
        }
    }

    #[test]
    fn top_and_plain_rand_keep_entries_as_they_are() {
        let v = DVector::from_column_slice(&[0.3, -1.1, 1.1, 2.0, 1.1]);
        assert_eq!(samples(Compression::Top(3), true, &v)[0].as_slice(), [0.0, -1.1, 1.1, 2.0, 0.0]);
        for q in samples(Compression::Rand(2), false, &v) {
            assert_eq!(q.iter().zip(&v).filter(|(q, v)| q == v).count(), 2);
            assert_eq!(q.iter().filter(|&&q| q == 0.0).count(), 3);
        }
    }
}
