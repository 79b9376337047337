//! Measures the limits of the processor, on all threads of the current pool.

use std::hint::black_box;
use std::time::Instant;

use super::arch::{Arch, WithVector};
use super::arena::Arena;
use super::simd::Vector;
use crate::float::Float;
use crate::limits::available_memory;

/// A limit is the best of this many tries, since everything else on the machine only lowers it.
const TRIES: usize = 5;
/// A larger buffer than this reads no slower.
const BEYOND_CACHES: f64 = 1e9;

/// Floating-point operations a second, in multiply-adds on registers.
pub(crate) fn peak_flops(float: Float) -> f64 {
    Arch::widest().dispatch(float, MultiplyAdd)
}

/// Bytes a second in reading a buffer of this size over and over, from whichever cache holds it.
pub(crate) fn bandwidth(bytes: f64) -> f64 {
    let bytes = bytes.min(BEYOND_CACHES).min(0.5 * available_memory()) as usize;
    Arch::widest().dispatch(Float::F64, Read(bytes))
}

/// The best rate at which the threads together do `amount` each.
fn best_rate(amount: usize, work: &(dyn Fn(usize) + Sync)) -> f64 {
    let seconds = (0..TRIES).map(|_| {
        let started = Instant::now();
        rayon::broadcast(|thread| work(thread.index()));
        started.elapsed().as_secs_f64()
    });
    (amount * rayon::current_num_threads()) as f64 / seconds.fold(f64::INFINITY, f64::min)
}

struct MultiplyAdd;

impl WithVector for MultiplyAdd {
    type Output = f64;

    fn run<V: Vector>(self, zero: V) -> f64 {
        // Enough independent chains to fill the pipelines, and few enough for sixteen registers.
        const CHAINS: usize = 12;
        const STEPS: usize = 1_000_000;
        best_rate(2 * STEPS * CHAINS * V::LANES, &|_| {
            vectorized!(zero, {
                let (factor, mut sums) =
                    (black_box(zero.constant(1e-9)), black_box([zero.constant(1.0); CHAINS]));
                for _ in 0..STEPS {
                    for sum in &mut sums {
                        *sum = sum.add_product(*sum, factor);
                    }
                }
                black_box(sums.into_iter().reduce(V::add));
            })
        })
    }
}

struct Read(usize);

impl WithVector for Read {
    type Output = f64;

    fn run<V: Vector>(self, zero: V) -> f64 {
        const LEAST_BYTES_A_TRY: usize = 1 << 27;
        let blocks = (self.0 / rayon::current_num_threads()).div_ceil(size_of::<[V; 8]>()).max(1);
        let bytes = blocks * size_of::<[V; 8]>();
        let sweeps = LEAST_BYTES_A_TRY.div_ceil(bytes);
        let arena = Arena::default();
        let buffers = rayon::broadcast(|_| arena.filled([zero; 8], blocks));
        best_rate(sweeps * bytes, &|thread| {
            let buffer = &buffers[thread][..];
            vectorized!(zero, {
                let mut sums = [zero; 8];
                for _ in 0..sweeps {
                    for block in black_box(buffer) {
                        for n in 0..8 {
                            sums[n] = sums[n] + block[n];
                        }
                    }
                }
                black_box(sums.into_iter().reduce(V::add));
            })
        })
    }
}
