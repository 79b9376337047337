//! Marsaglia's polar method, for many random words at once on the processor's vectors.

use pulp::{Arch, Simd, WithSimd};

/// The words that are turned into normal numbers together.
pub(super) const WORDS: usize = u32::BITS as usize;

/// What the polar method makes of each of some words.
#[derive(Clone, Default)]
pub(super) struct NormalPairs {
    pub first: [f64; WORDS],
    pub second: [f64; WORDS],
    /// A bit for each word whose point lies in the unit disc. The method rejects the others.
    pub accepted: u32,
}

impl NormalPairs {
    pub fn set(&mut self, words: &[u64; WORDS]) {
        Arch::new().dispatch(Transform { words, pairs: self });
    }
}

struct Transform<'a> {
    words: &'a [u64; WORDS],
    pairs: &'a mut NormalPairs,
}

impl WithSimd for Transform<'_> {
    type Output = ();

    /// The loop has no branch, so the compiler vectorizes it. That changes no rounding.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (words, mut accepted) = (*self.words, 0);
        for (at, word) in words.into_iter().enumerate() {
            let (x, y) = (coordinate(word & 0xffff_ffff), coordinate(word >> 32));
            let squared_radius = x * x + y * y;
            let scale = (-2.0 * logarithm(squared_radius) / squared_radius).sqrt();
            self.pairs.first[at] = x * scale;
            self.pairs.second[at] = y * scale;
            accepted |= u32::from(squared_radius < 1.0) << at;
        }
        self.pairs.accepted = accepted;
    }
}

/// Uniform on (−1, 1) and never 0, from 32 bits.
#[inline(always)]
fn coordinate(bits: u64) -> f64 {
    (to_float(bits) + 0.5) / 2_147_483_648.0 - 1.0
}

/// Converts a whole number below 2⁵², for which AVX2 has no instruction, by making it the mantissa of 2⁵².
#[inline(always)]
fn to_float(whole: u64) -> f64 {
    const TWO_TO_52: f64 = (1u64 << 52) as f64;
    f64::from_bits(TWO_TO_52.to_bits() | whole) - TWO_TO_52
}

/// ln x for a positive normal x. It has fdlibm's polynomial and order of sums, and so the bits of `libm::log`,
/// which cannot be vectorized.
#[inline(always)]
fn logarithm(x: f64) -> f64 {
    /// ln 2 in two parts. The first is short enough for its product with an exponent to be exact.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    /// The coefficients of s², s⁶, s¹⁰ and s¹⁴, and of s⁴, s⁸ and s¹², in (ln((1 + s)/(1 − s)) − 2s)/s.
    const ODD: [f64; 4] =
        [0.666_666_666_666_673_5, 0.285_714_287_436_623_9, 0.181_835_721_616_180_5, 0.147_981_986_051_165_86];
    const EVEN: [f64; 3] = [0.399_999_999_994_094_2, 0.222_221_984_321_497_84, 0.153_138_376_992_093_73];
    /// The bits of about 1/√2.
    const LEAST_MANTISSA: u64 = 0x3fe6_a09e << 32;
    const EXPONENT_BIAS: f64 = 1023.0;

    // x = 2ᵉ(1 + f), with 1 + f between 1/√2 and √2.
    let bits = x.to_bits() + (1f64.to_bits() - LEAST_MANTISSA);
    let exponent = to_float(bits >> 52) - EXPONENT_BIAS;
    let f = f64::from_bits((bits & ((1 << 52) - 1)) + LEAST_MANTISSA) - 1.0;

    // 1 + f = (1 + s)/(1 − s).
    let s = f / (2.0 + f);
    let (s2, half_f2) = (s * s, 0.5 * f * f);
    let s4 = s2 * s2;
    let series = s2 * (ODD[0] + s4 * (ODD[1] + s4 * (ODD[2] + s4 * ODD[3])))
        + s4 * (EVEN[0] + s4 * (EVEN[1] + s4 * EVEN[2]));
    s * (half_f2 + series) + exponent * LN_2[1] - half_f2 + f + exponent * LN_2[0]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_has_the_bits_of_libm() {
        let near_one = (0..2000).map(|k| 1.0 + f64::from(k - 1000) * f64::EPSILON);
        let all_sizes = (0..1_000_000).map(|k| 2.0 * libm::exp(-f64::from(k) * 4.5e-5));
        for x in near_one.chain(all_sizes) {
            assert_eq!(logarithm(x).to_bits(), libm::log(x).to_bits(), "{x}");
        }
    }
}
