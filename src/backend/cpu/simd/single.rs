//! A vector of one lane.
//!
//! Agents with sparse rows have nothing to do in step, and are often few and long. So each is a group of its own,
//! and it is the loops over its coordinates that the compiler vectorizes.

use std::ops::{Add, Div, Mul, Sub};
use std::slice::{from_mut, from_ref};

use super::traits::Vector;

#[derive(Clone, Copy)]
pub(in crate::backend::cpu) struct Single<T>(pub T);

macro_rules! operators {
    ($real:ty: $($trait:ident $method:ident),*) => {$(
        impl $trait for Single<$real> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}

macro_rules! single {
    ($real:ty) => {
        operators!($real: Add add, Sub sub, Mul mul, Div div);

        impl Vector for Single<$real> {
            type Real = $real;
            type Wide = Single<f64>;
            type Narrow = Single<f32>;
            const LANES: usize = 1;
            const REGISTERS: usize = 16;

            #[inline(always)]
            fn wide(self) -> Single<f64> {
                Single(0.0)
            }
            #[inline(always)]
            fn narrow(self) -> Single<f32> {
                Single(0.0)
            }
            #[inline(always)]
            fn part(&self, _: usize) -> Single<f64> {
                Single(self.lane(0))
            }
            #[inline(always)]
            fn set_part(&mut self, _: usize, values: Single<f64>) {
                self.set_lane(0, values.0);
            }
            #[inline(always)]
            fn vectorize<R>(self, kernel: impl FnOnce() -> R) -> R {
                kernel()
            }
            #[inline(always)]
            fn splat(self, value: $real) -> Self {
                Self(value)
            }
            #[inline(always)]
            fn load(self, values: &[$real]) -> Self {
                values.first().map_or(self, |&value| Self(value))
            }
            #[inline(always)]
            fn load_some(self, values: &[$real]) -> Self {
                Self(0.0).load(values)
            }
            #[inline(always)]
            fn store_some(self, values: &mut [$real]) {
                values.iter_mut().take(1).for_each(|value| *value = self.0);
            }
            #[inline(always)]
            fn prefetch<T>(self, _: *const T, _: usize) {}
            #[inline(always)]
            fn prefetch_near<T>(self, _: *const T, _: usize) {}
            #[inline(always)]
            fn lanes(&self) -> &[$real] {
                from_ref(&self.0)
            }
            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [$real] {
                from_mut(&mut self.0)
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                self + a * b
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                self - a * b
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0.sqrt())
            }
            #[inline(always)]
            fn abs(self) -> Self {
                Self(self.0.abs())
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                self.if_less(other, self, other)
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                other.if_less(self, self, other)
            }
            #[inline(always)]
            fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
                if self.0 < other.0 { then } else { otherwise }
            }
            #[inline(always)]
            fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self {
                if self.0 == other.0 { then } else { otherwise }
            }
            #[inline(always)]
            fn power_of_two(self) -> Self {
                Self(self.0.exp2())
            }
            #[inline(always)]
            fn sum(self) -> $real {
                self.0
            }
            #[inline(always)]
            fn interleave(self, other: Self) -> [Self; 2] {
                [self, other]
            }
        }
    };
}

single!(f32);
single!(f64);
