//! Q of one agent's vector: the twin of `shaders/common/compression.wgsl`.

use crate::network::Compression;
use crate::network::schedule::AgentDraws;

/// Replaces `v` by Q(v). `ranked` is working memory of the same length.
pub(super) fn compress(
    (compression, is_unbiased): (Compression, bool),
    draws: AgentDraws,
    v: &mut [f64],
    ranked: &mut [(u64, usize)],
) {
    match compression {
        Compression::Top(kept) => {
            // The bits of a magnitude are in the order of its value.
            ranked.iter_mut().enumerate().for_each(|(j, entry)| *entry = (v[j].abs().to_bits(), j));
            keep_highest(ranked, kept as usize, v);
        }
        Compression::Rand(kept) => {
            ranked.iter_mut().enumerate().for_each(|(j, entry)| *entry = (draws.word(j).into(), j));
            keep_highest(ranked, kept as usize, v);
            let scale = if is_unbiased { v.len() as f64 / f64::from(kept) } else { 1.0 };
            v.iter_mut().for_each(|entry| *entry *= scale);
        }
        Compression::Bits(bits) => {
            let (norm, levels) =
                (v.iter().fold(0.0, |norm: f64, v| norm.max(v.abs())), Compression::levels(bits));
            for (j, entry) in v.iter_mut().enumerate().filter(|(_, entry)| entry.abs() > 0.0) {
                let level = (entry.abs() / norm * levels + draws.uniform(j)) as u32;
                *entry = (f64::from(level) * (norm / levels)).copysign(*entry);
            }
        }
    }
}

/// Zeroes all but the `kept` entries with the highest scores; of equal ones, the first are kept.
fn keep_highest(ranked: &mut [(u64, usize)], kept: usize, v: &mut [f64]) {
    if kept < v.len() {
        ranked.select_nth_unstable_by_key(kept, |&(score, j)| (!score, j));
        ranked[kept..].iter().for_each(|&(_, j)| v[j] = 0.0);
    }
}
