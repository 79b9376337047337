//! What the kernels ask of a number and of a vector of them.

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::Pod;

pub(in crate::backend::cpu) trait Real:
    Pod + Send + Sync + Into<f64> + Add<Output = Self>
{
    const EPSILON: f64;
    const MIN_POSITIVE: f64;
    const MANTISSA_BITS: u32;
    const EXPONENT_BIAS: f64;

    fn from_f64(value: f64) -> Self;
}

impl Real for f32 {
    const EPSILON: f64 = f32::EPSILON as f64;
    const MIN_POSITIVE: f64 = f32::MIN_POSITIVE as f64;
    const MANTISSA_BITS: u32 = 23;
    const EXPONENT_BIAS: f64 = 127.0;

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    const EPSILON: f64 = f64::EPSILON;
    const MIN_POSITIVE: f64 = f64::MIN_POSITIVE;
    const MANTISSA_BITS: u32 = 52;
    const EXPONENT_BIAS: f64 = 1023.0;

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
}

pub(in crate::backend::cpu) trait Vector:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    type Real: Real;
    /// The vector of f64 in a register of the same size.
    type Wide: Vector<Real = f64, Wide = Self::Wide>;
    /// And that of f32.
    type Narrow: Vector<Real = f32, Wide = Self::Wide>;
    const LANES: usize;
    /// Whether it is [`Single`](super::Single), on which sparse jobs run, and no others.
    const IS_SINGLE: bool = Self::LANES == 1;
    /// How many of them the processor holds.
    const REGISTERS: usize;

    /// Zeros in f64.
    fn wide(self) -> Self::Wide;
    /// Zeros in f32.
    fn narrow(self) -> Self::Narrow;
    /// The `part`-th run of as many lanes as f64 has: all of them, or one of f32's two halves.
    fn part(&self, part: usize) -> Self::Wide;
    fn set_part(&mut self, part: usize, values: Self::Wide);
    fn vectorize<R>(self, kernel: impl FnOnce() -> R) -> R;
    fn splat(self, value: Self::Real) -> Self;
    /// Replaces the first lanes. Only a length that the compiler knows makes it one instruction.
    fn load(self, values: &[Self::Real]) -> Self;
    /// As many of `values` as fit, then zeros.
    fn load_some(self, values: &[Self::Real]) -> Self;
    /// As many lanes as fit.
    fn store_some(self, values: &mut [Self::Real]);
    /// Asks for the `len` items from `first` on, which need not be valid. They come only as far as the
    /// second-level cache, which can wait for many more lines at once than the first.
    fn prefetch<T>(self, first: *const T, len: usize);
    /// The same for items that are needed in a moment, which come as far as the first-level cache.
    fn prefetch_near<T>(self, first: *const T, len: usize);
    fn lanes(&self) -> &[Self::Real];
    fn lanes_mut(&mut self) -> &mut [Self::Real];

    /// self + a·b.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// self − a·b.
    fn sub_product(self, a: Self, b: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// `then` in the lanes where self < other, and `otherwise` in the rest.
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;
    /// The same where self = other.
    fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self;
    /// 2 to the power of a whole number. The two ends of the exponent's range give 0 and infinity.
    fn power_of_two(self) -> Self;
    fn sum(self) -> Self::Real;
    /// The lanes of both in turn.
    fn interleave(self, other: Self) -> [Self; 2];

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        self.splat(Self::Real::from_f64(value))
    }

    /// For flags, which are 1 or 0: `then` where the flag is set, and `otherwise` elsewhere.
    #[inline(always)]
    fn choose(self, then: Self, otherwise: Self) -> Self {
        self.constant(0.0).if_less(self, then, otherwise)
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.sum().into() > 0.0
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.lanes()[lane].into()
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        self.lanes_mut()[lane] = Self::Real::from_f64(value);
    }
}
