//! `+`, `-`, `*` and `/` for vectors and coefficients.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::coefficients::Arithmetic;
use super::language::{Scalar, Vector};
use super::operations::Operation;

/// Each line is one operator: its trait and method, its two operands, and its result.
macro_rules! operators {
    ($($trait:ident $method:ident ($a:ident: $left:ty, $b:ident: $right:ty) -> $output:ident $body:block)+) => {$(
        impl<'a> $trait<$right> for $left {
            type Output = $output<'a>;

            fn $method(self, $b: $right) -> $output<'a> {
                let $a = self;
                $body
            }
        }
    )+};
}

operators! {
    Add add (u: Vector<'a>, v: Vector<'a>) -> Vector { u.network.record(Operation::Add(u.index, u.network.index_of(v))) }
    Sub sub (u: Vector<'a>, v: Vector<'a>) -> Vector { u.network.record(Operation::Subtract(u.index, u.network.index_of(v))) }
    Mul mul (c: Scalar<'a>, v: Vector<'a>) -> Vector { scale(c, v) }
    Mul mul (v: Vector<'a>, c: Scalar<'a>) -> Vector { scale(c, v) }
    Mul mul (c: f64, v: Vector<'a>) -> Vector { scale(v.network.constant(c), v) }
    Mul mul (v: Vector<'a>, c: f64) -> Vector { scale(v.network.constant(c), v) }
    Div div (v: Vector<'a>, c: Scalar<'a>) -> Vector { scale(1.0 / c, v) }
    Div div (v: Vector<'a>, c: f64) -> Vector { scale(v.network.constant(c.recip()), v) }
}

macro_rules! scalar_operators {
    ($($trait:ident $method:ident $arithmetic:ident,)+) => {$(
        operators! {
            $trait $method (a: Scalar<'a>, b: Scalar<'a>) -> Scalar { a.combine(Arithmetic::$arithmetic, b) }
            $trait $method (a: Scalar<'a>, b: f64) -> Scalar { a.combine(Arithmetic::$arithmetic, a.network.constant(b)) }
            $trait $method (a: f64, b: Scalar<'a>) -> Scalar { b.network.constant(a).combine(Arithmetic::$arithmetic, b) }
        }
    )+};
}

scalar_operators! {
    Add add Add,
    Sub sub Subtract,
    Mul mul Multiply,
    Div div Divide,
}

impl Neg for Vector<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl Neg for Scalar<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}

fn scale<'a>(c: Scalar<'a>, v: Vector<'a>) -> Vector<'a> {
    v.network.record(Operation::Scale(v.network.coefficient_of(c), v.index))
}
