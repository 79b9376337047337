//! A stream of random words, and the samplers that draw from it.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::polar::{NormalPairs, WORDS};

/// What the numbers are for. One seed gives independent numbers for each purpose.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Graph = 1,
    Partition = 2,
    Model = 3,
    Rows = 4,
    Spectrum = 5,
    Placement = 6,
}

pub(crate) struct Random {
    source: ChaCha8Rng,
    /// The source's latest words, of which so many have been used.
    words: [u64; WORDS],
    used: usize,
    /// Those of the latest words, once a normal number has been drawn from them.
    pairs: NormalPairs,
    has_pairs: bool,
    /// Normal numbers come in pairs.
    spare: Option<f64>,
}

impl Random {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self::stream(seed, purpose, 0)
    }

    /// One of many independent streams, for work that is split up.
    pub fn stream(seed: u64, purpose: Purpose, stream: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8] = purpose as u8;
        let mut source = ChaCha8Rng::from_seed(key);
        source.set_stream(stream);
        Self::from_source(source)
    }

    fn from_source(source: ChaCha8Rng) -> Self {
        Self {
            source,
            words: [0; WORDS],
            used: WORDS,
            pairs: NormalPairs::default(),
            has_pairs: false,
            spare: None,
        }
    }

    /// The stream as it will be after this many calls of [`uniform`](Self::uniform) or [`below`](Self::below).
    pub fn after(&self, draws: usize) -> Self {
        // The source counts in halves of a word.
        let (mut source, unused) = (self.source.clone(), (WORDS - self.used) as u128);
        source.set_word_pos(source.get_word_pos() + 2 * draws as u128 - 2 * unused);
        Self { spare: self.spare, ..Self::from_source(source) }
    }

    fn refill(&mut self) {
        self.source.fill_bytes(bytemuck::cast_slice_mut(&mut self.words));
        self.words.iter_mut().for_each(|word| *word = u64::from_le(*word));
        (self.used, self.has_pairs) = (0, false);
    }

    #[inline]
    fn word(&mut self) -> u64 {
        if self.used >= WORDS {
            self.refill();
        }
        self.used += 1;
        self.words[self.used - 1]
    }

    /// Uniform on (0, 1), never at an end.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.word() >> 12) as f64 + 0.5) * f64::EPSILON
    }

    /// Uniform on `0..bound`, with a bias below 2⁻³² for any bound that fits 32 bits.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }

    /// Standard normal, by the polar method.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        if let Some(spare) = self.spare.take() {
            return spare;
        }
        let mut pair = [[0.0; 2]];
        self.fill_pairs(&mut pair);
        let [[first, second]] = pair;
        self.spare = Some(second);
        first
    }

    /// The numbers that as many calls of [`normal`](Self::normal) would give, in less time.
    pub fn fill_normal(&mut self, mut numbers: &mut [f64]) {
        if let Some(first) = self.spare.and_then(|_| numbers.split_off_first_mut()) {
            *first = self.normal();
        }
        let (pairs, last) = numbers.as_chunks_mut();
        self.fill_pairs(pairs);
        last.fill_with(|| self.normal());
    }

    /// Takes the pairs of the next words that the polar method accepts.
    #[inline]
    fn fill_pairs(&mut self, pairs: &mut [[f64; 2]]) {
        // A bit for each word that is accepted and has not been used.
        let mut ready = if self.used < WORDS { self.accepted_words() >> self.used << self.used } else { 0 };
        for pair in pairs {
            while ready == 0 {
                self.refill();
                ready = self.accepted_words();
            }
            let word = ready.trailing_zeros() as usize;
            *pair = [self.pairs.first[word], self.pairs.second[word]];
            (self.used, ready) = (word + 1, ready & (ready - 1));
        }
    }

    #[inline]
    fn accepted_words(&mut self) -> u32 {
        if !std::mem::replace(&mut self.has_pairs, true) {
            self.pairs.set(&self.words);
        }
        self.pairs.accepted
    }

    /// The logarithm of a Gamma(`shape`) number, which itself underflows for a small shape. By
    /// Marsaglia and Tsang's method.
    pub fn log_gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            return self.log_gamma(shape + 1.0) + libm::log(self.uniform()) / shape;
        }
        let d = shape - 1.0 / 3.0;
        loop {
            let x = self.normal();
            let root = 1.0 + x / (3.0 * d.sqrt());
            let v = root * root * root;
            if v > 0.0 && libm::log(self.uniform()) < 0.5 * x * x + d * (1.0 - v + libm::log(v)) {
                return libm::log(d) + libm::log(v);
            }
        }
    }

    /// A Poisson count, in time proportional to `mean`.
    pub fn poisson(&mut self, mean: f64) -> f64 {
        let floor = libm::exp(-mean);
        let (mut count, mut product) = (0.0, self.uniform());
        while product > floor {
            count += 1.0;
            product *= self.uniform();
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_moments(mean: f64, variance: f64, draw: impl Fn(&mut Random) -> f64) {
        let mut random = Random::new(1, Purpose::Rows);
        let sample: Vec<f64> = (0..100_000).map(|_| draw(&mut random)).collect();
        let count = sample.len() as f64;
        let found = sample.iter().sum::<f64>() / count;
        let spread = sample.iter().map(|x| (x - found).powi(2)).sum::<f64>() / count;
        assert!((found - mean).abs() < 4.0 * (variance / count).sqrt(), "mean {found}, not {mean}");
        assert!((spread / variance - 1.0).abs() < 0.06, "variance {spread}, not {variance}");
    }

    #[test]
    fn samplers_have_their_moments() {
        assert_moments(0.5, 1.0 / 12.0, Random::uniform);
        assert_moments(0.0, 1.0, Random::normal);
        assert_moments(2.0, 2.0, |random| random.below(5) as f64);
        assert_moments(2.0, 2.0, |random| random.permutation(5)[0].into());
        assert_moments(3.5, 3.5, |random| random.poisson(3.5));
        for shape in [0.3, 1.0, 40.0] {
            assert_moments(shape, shape, |random| random.log_gamma(shape).exp());
        }
    }
}
