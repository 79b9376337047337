//! Numbers of 31 digits, as the sum of two f64.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Wide(f64, f64);

const LN_2: Wide = Wide(std::f64::consts::LN_2, 2.319_046_813_846_299_6e-17);

pub fn wide(value: f64) -> Wide {
    Wide(value, 0.0)
}

fn exact_sum(a: f64, b: f64) -> Wide {
    let sum = a + b;
    let from_b = sum - a;
    Wide(sum, (a - (sum - from_b)) + (b - from_b))
}

impl Wide {
    pub fn rounded(self) -> f64 {
        self.0
    }

    pub fn abs(self) -> Self {
        if self.0 < 0.0 { -self } else { self }
    }

    /// e^self − 1 by its series, for a number of size below 1.
    fn exp_minus_one(self) -> Self {
        const HALVINGS: i32 = 8;
        let small = self * wide(0.5f64.powi(HALVINGS));
        let series = (1..=10).rev().fold(wide(0.0), |rest, k| small * (rest + wide(1.0)) / wide(k.into()));
        (0..HALVINGS).fold(series, |less_one, _| less_one * (less_one + wide(2.0)))
    }

    /// It is capped where the squares of its values would overflow.
    pub fn exp(self) -> Self {
        let doublings = (self.0 / LN_2.0).round();
        match doublings {
            ..-900.0 => wide(0.0),
            400.0.. => wide(2f64.powi(400)) * self,
            _ => {
                ((self - LN_2 * wide(doublings)).exp_minus_one() + wide(1.0))
                    * wide(2f64.powi(doublings as i32))
            }
        }
    }

    /// ln(1 + self) for a number from 0 to 1, by a Newton step from f64's.
    pub fn ln_1p(self) -> Self {
        let guess = wide(self.0.ln_1p());
        let less_one = guess.exp_minus_one();
        guess + (self - less_one) / (less_one + wide(1.0))
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (high, low) = (exact_sum(self.0, other.0), exact_sum(self.1, other.1));
        let rough = exact_sum(high.0, high.1 + low.0);
        exact_sum(rough.0, rough.1 + low.1)
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product = self.0 * other.0;
        exact_sum(product, self.0.mul_add(other.0, -product) + (self.0 * other.1 + self.1 * other.0))
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let guess = self.0 / other.0;
        exact_sum(guess, (self - other * wide(guess)).0 / other.0)
    }
}

impl Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

#[test]
fn its_functions_have_thirty_digits() {
    const E: Wide = Wide(std::f64::consts::E, 1.445_646_891_729_250_2e-16);
    for (found, exact) in
        [(wide(1.0).exp(), E), (wide(1.0).ln_1p(), LN_2), (wide(1.0) / wide(3.0) * wide(3.0), wide(1.0))]
    {
        assert!((found - exact).abs().rounded() < 1e-30, "{found:?}");
    }
}
