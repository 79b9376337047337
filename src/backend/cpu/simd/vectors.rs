//! The two vector types, on any of pulp's instruction sets.

use std::ops::{Add, Div, Mul, Sub};
use std::slice::{from_mut, from_ref};

use bytemuck::{cast_slice, cast_slice_mut};

use super::instructions::InstructionSet;
use super::traits::{Real, Vector};

/// In a longer run of bytes than this, the processor finds its own way.
const MOST_PREFETCHED: usize = 16 << 10;

macro_rules! operator {
    ($vector:ident, $trait:ident, $method:ident, $instruction:ident) => {
        impl<S: InstructionSet> $trait for $vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.raw, other.raw))
            }
        }
    };
}

macro_rules! vector {
    (
        $vector:ident, $real:ty, $raw:ident, $lanes:ident, $splat:ident, $add:ident, $sub:ident, $mul:ident,
        $div:ident, $fma:ident, $fnma:ident, $sqrt:ident, $abs:ident, $min:ident, $max:ident, $less:ident,
        $equal:ident, $select:ident, $sum:ident, $load:ident, $store:ident, $interleave:ident
    ) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $vector<S: InstructionSet> {
            raw: S::$raw,
            simd: S,
            _alignment: [S::Alignment; 0],
        }

        impl<S: InstructionSet> $vector<S> {
            #[inline(always)]
            pub fn zero(simd: S) -> Self {
                Self { raw: bytemuck::Zeroable::zeroed(), simd, _alignment: [] }
            }

            #[inline(always)]
            fn with(self, raw: S::$raw) -> Self {
                Self { raw, ..self }
            }
        }

        operator!($vector, Add, add, $add);
        operator!($vector, Sub, sub, $sub);
        operator!($vector, Mul, mul, $mul);
        operator!($vector, Div, div, $div);

        impl<S: InstructionSet> Vector for $vector<S> {
            type Real = $real;
            type Wide = F64s<S>;
            type Narrow = F32s<S>;
            const LANES: usize = S::$lanes;
            const REGISTERS: usize = S::REGISTER_COUNT;

            #[inline(always)]
            fn wide(self) -> F64s<S> {
                F64s::zero(self.simd)
            }
            #[inline(always)]
            fn narrow(self) -> F32s<S> {
                F32s::zero(self.simd)
            }
            #[inline(always)]
            fn part(&self, part: usize) -> F64s<S> {
                let (wide, lanes) = (self.wide(), &self.lanes()[part * S::F64_LANES..][..S::F64_LANES]);
                match Self::LANES == S::F64_LANES {
                    true => wide.load(cast_slice(lanes)),
                    false => wide.with(self.simd.widen(cast_slice(lanes))),
                }
            }
            #[inline(always)]
            fn set_part(&mut self, part: usize, values: F64s<S>) {
                let lanes = &mut self.lanes_mut()[part * S::F64_LANES..][..S::F64_LANES];
                match Self::LANES == S::F64_LANES {
                    true => values.store_some(cast_slice_mut(lanes)),
                    false => values.simd.round(values.raw, cast_slice_mut(lanes)),
                }
            }
            #[inline(always)]
            fn vectorize<R>(self, kernel: impl FnOnce() -> R) -> R {
                self.simd.vectorize(kernel)
            }
            #[inline(always)]
            fn splat(self, value: $real) -> Self {
                self.with(self.simd.$splat(value))
            }
            #[inline(always)]
            fn load(mut self, values: &[$real]) -> Self {
                self.lanes_mut()[..values.len()].copy_from_slice(values);
                self
            }
            #[inline(always)]
            fn load_some(self, values: &[$real]) -> Self {
                match values.get(..Self::LANES) {
                    Some(all) => self.load(all),
                    None => self.with(self.simd.$load(values)),
                }
            }
            #[inline(always)]
            fn store_some(self, values: &mut [$real]) {
                match values.get_mut(..Self::LANES) {
                    Some(all) => all.copy_from_slice(self.lanes()),
                    None => self.simd.$store(values, self.raw),
                }
            }
            #[inline(always)]
            fn prefetch<T>(self, first: *const T, len: usize) {
                for line in 0..(len * size_of::<T>()).min(MOST_PREFETCHED).div_ceil(64) {
                    self.simd.prefetch(first.wrapping_byte_add(64 * line).cast());
                }
            }
            #[inline(always)]
            fn prefetch_near<T>(self, first: *const T, len: usize) {
                for line in 0..(len * size_of::<T>()).div_ceil(64) {
                    self.simd.prefetch_near(first.wrapping_byte_add(64 * line).cast());
                }
            }
            #[inline(always)]
            fn lanes(&self) -> &[$real] {
                cast_slice(from_ref(&self.raw))
            }
            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [$real] {
                cast_slice_mut(from_mut(&mut self.raw))
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                if S::FUSED { self.with(self.simd.$fma(a.raw, b.raw, self.raw)) } else { self + a * b }
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                if S::FUSED { self.with(self.simd.$fnma(a.raw, b.raw, self.raw)) } else { self - a * b }
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                self.with(self.simd.$sqrt(self.raw))
            }
            #[inline(always)]
            fn abs(self) -> Self {
                self.with(self.simd.$abs(self.raw))
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                self.with(self.simd.$min(self.raw, other.raw))
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                self.with(self.simd.$max(self.raw, other.raw))
            }
            #[inline(always)]
            fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
                self.with(self.simd.$select(self.simd.$less(self.raw, other.raw), then.raw, otherwise.raw))
            }
            #[inline(always)]
            fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self {
                self.with(self.simd.$select(self.simd.$equal(self.raw, other.raw), then.raw, otherwise.raw))
            }
            #[inline(always)]
            fn power_of_two(self) -> Self {
                // The sum has the biased exponent in the low bits of its top 32-bit word, and
                // nothing below that word. Shifting the words moves it to the exponent's place.
                let shift = <$real>::MANTISSA_BITS % 32;
                let biased = self + self.constant(f64::from(1u32 << shift) + <$real>::EXPONENT_BIAS);
                let words =
                    self.simd.wrapping_dyn_shl_u32s(pulp::cast(biased.raw), self.simd.splat_u32s(shift));
                self.with(pulp::cast(words))
            }
            #[inline(always)]
            fn sum(self) -> $real {
                self.simd.$sum(self.raw)
            }
            #[inline(always)]
            fn interleave(self, other: Self) -> [Self; 2] {
                let [low, high] = self.simd.$interleave(self.raw, other.raw);
                [self.with(low), self.with(high)]
            }
        }
    };
}

vector! {
    F32s, f32, f32s, F32_LANES, splat_f32s, add_f32s, sub_f32s, mul_f32s, div_f32s, mul_add_f32s,
    negate_mul_add_f32s, sqrt_f32s, abs_f32s, min_f32s, max_f32s, less_than_f32s, equal_f32s,
    select_f32s, reduce_sum_f32s, partial_load_f32s, partial_store_f32s, interleave_f32s
}
vector! {
    F64s, f64, f64s, F64_LANES, splat_f64s, add_f64s, sub_f64s, mul_f64s, div_f64s, mul_add_f64s,
    negate_mul_add_f64s, sqrt_f64s, abs_f64s, min_f64s, max_f64s, less_than_f64s, equal_f64s,
    select_f64s, reduce_sum_f64s, partial_load_f64s, partial_store_f64s, interleave_f64s
}
