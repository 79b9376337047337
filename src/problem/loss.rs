//! Losses: functions of one row's margin z = aᵀx and its target.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::parse::parse_number;
use crate::{Error, Result};

/// The loss of one row. An agent's fᵢ is the sum over its rows.
#[derive(Clone)]
#[non_exhaustive]
pub enum Loss {
    /// ½(z − b)².
    Squares,
    /// ln(1 + eᶻ) − yz, where y is 1 for the larger of the two labels and 0 for the other.
    Logistic,
    /// ½r² while |r| ≤ δ and δ(|r| − δ/2) beyond, with r = z − b.
    Huber(f64),
    /// eᶻ − yz, for counts y ≥ 0.
    Poisson,
    /// A loss of your own; see [`Loss::custom`].
    Custom(Arc<dyn CustomLoss>),
}

/// A convex, differentiable loss of one row's margin.
pub trait CustomLoss: Send + Sync {
    /// A name for reports. It also tells checkpoints of different losses apart.
    fn name(&self) -> &str;

    /// The loss at this margin.
    fn value(&self, margin: f64, target: f64) -> f64;

    /// The first and second derivative with respect to the margin.
    fn derivatives(&self, margin: f64, target: f64) -> (f64, f64);

    /// An upper bound on the second derivative, if there is one. It makes first-order steps safe.
    fn curvature_bound(&self) -> Option<f64> {
        None
    }

    /// WGSL that defines `fn loss_derivatives(z: real, y: real) -> vec2<real>`, the twin of
    /// [`derivatives`](Self::derivatives). The gpu backend needs it. `real` is `f32` or `f64`;
    /// since WGSL has no `exp` or `log` in `f64`, `real_exp` and `real_log` are provided.
    fn wgsl(&self) -> Option<&str> {
        None
    }
}

impl Loss {
    /// Wraps a loss of your own.
    pub fn custom(loss: impl CustomLoss + 'static) -> Self {
        Self::Custom(Arc::new(loss))
    }

    pub(crate) fn value(&self, z: f64, y: f64) -> f64 {
        match self {
            Self::Squares => 0.5 * (z - y) * (z - y),
            Self::Logistic => (z.max(0.0) - y * z) + (-z.abs()).exp().ln_1p(),
            Self::Huber(delta) => {
                let inside = (z - y).abs().min(*delta);
                inside * ((z - y).abs() - 0.5 * inside)
            }
            Self::Poisson => z.exp() - y * z,
            Self::Custom(loss) => loss.value(z, y),
        }
    }

    /// The first and second derivative with respect to the margin.
    pub(crate) fn derivatives(&self, z: f64, y: f64) -> (f64, f64) {
        match self {
            Self::Squares => (z - y, 1.0),
            Self::Logistic => {
                // Through σ(−|z|), which neither overflows nor cancels for a well-classified row.
                let e = (-z.abs()).exp();
                let tail = e / (1.0 + e);
                let slope = if z >= 0.0 { (1.0 - y) - tail } else { tail - y };
                (slope, tail * (1.0 - tail))
            }
            Self::Huber(delta) => {
                let r = z - y;
                (r.clamp(-delta, *delta), if r.abs() <= *delta { 1.0 } else { 0.0 })
            }
            Self::Poisson => {
                let mean = z.exp();
                (mean - y, mean)
            }
            Self::Custom(loss) => loss.derivatives(z, y),
        }
    }

    /// The largest second derivative at any margin, if it is bounded.
    pub(crate) fn curvature_bound(&self) -> Option<f64> {
        match self {
            Self::Squares | Self::Huber(_) => Some(1.0),
            Self::Logistic => Some(0.25),
            Self::Poisson => None,
            Self::Custom(loss) => loss.curvature_bound(),
        }
    }

    /// A curvature to size steps by while the margin is still far from its final value. The second
    /// derivative alone would mislead there: it is zero for Huber's outliers, and for Poisson it can
    /// grow by orders of magnitude on the way.
    pub(crate) fn cautious_curvature(&self, z: f64, y: f64) -> f64 {
        let (slope, curvature) = self.derivatives(z, y);
        match self {
            Self::Squares => 1.0,
            Self::Huber(delta) => (delta / (z - y).abs()).min(1.0),
            Self::Poisson => curvature.max(y),
            // A badly misclassified row has no curvature yet, but will have.
            Self::Logistic => curvature.max(slope * slope / (4.0 + 2.0 * z.abs())),
            // The secant over a step as long as the margin or the target.
            Self::Custom(_) => {
                let step = -slope.signum() * (z - y).abs().max(1.0);
                let secant = (self.derivatives(z + step, y).0 - slope) / step;
                if secant.is_finite() { curvature.max(secant.min(slope.abs())) } else { curvature }
            }
        }
    }

    /// Whether the Hessian is constant, so that an agent's rows reduce to a Gram matrix.
    pub(crate) fn is_quadratic(&self) -> bool {
        matches!(self, Self::Squares)
    }

    /// Whether it is a function of z − y, so that an intercept absorbs any constant in the targets.
    pub(crate) fn is_of_residual(&self) -> bool {
        matches!(self, Self::Squares | Self::Huber(_))
    }

    /// Whether a row's loss can fall for ever as its margin grows, so that there may be no finite optimum.
    pub(crate) fn decays(&self) -> bool {
        matches!(self, Self::Logistic | Self::Poisson)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        match self {
            Self::Huber(delta) if !(delta.is_finite() && *delta > 0.0) => {
                Err(Error::invalid(format!("huber's δ must be a positive number, not {delta}")))
            }
            _ => Ok(()),
        }
    }
}

impl FromStr for Loss {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let loss = match text.split_once(':') {
            None if text == "squares" => Self::Squares,
            None if text == "logistic" => Self::Logistic,
            None if text == "poisson" => Self::Poisson,
            Some(("huber", delta)) => Self::Huber(parse_number(delta, "huber's δ")?),
            _ => {
                return Err(Error::invalid(format!(
                    "unknown loss {text:?}; use squares, logistic, huber:δ or poisson"
                )));
            }
        };
        loss.validate().map(|()| loss)
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Squares => f.write_str("squares"),
            Self::Logistic => f.write_str("logistic"),
            Self::Huber(delta) => write!(f, "huber:{delta}"),
            Self::Poisson => f.write_str("poisson"),
            Self::Custom(loss) => f.write_str(loss.name()),
        }
    }
}

impl fmt::Debug for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_finite_differences() {
        for loss in [Loss::Squares, Loss::Logistic, Loss::Huber(0.7), Loss::Poisson] {
            for (z, y) in [(-3.0, 0.0), (-0.2, 1.0), (0.6, 1.0), (4.0, 0.0)] {
                let h = 1e-5;
                let (slope, curvature) = loss.derivatives(z, y);
                let by_value = (loss.value(z + h, y) - loss.value(z - h, y)) / (2.0 * h);
                let by_slope = (loss.derivatives(z + h, y).0 - loss.derivatives(z - h, y).0) / (2.0 * h);
                assert!((slope - by_value).abs() < 1e-7, "{loss} at {z}");
                assert!((curvature - by_slope).abs() < 1e-7, "{loss} at {z}");
            }
        }
    }

    #[test]
    fn logistic_keeps_its_digits_at_large_margins() {
        let tail = (-50f64).exp();
        assert!((Loss::Logistic.derivatives(50.0, 1.0).0 / tail + 1.0).abs() < 1e-14);
        assert!((Loss::Logistic.value(50.0, 1.0) / tail - 1.0).abs() < 1e-14);
        assert_eq!(Loss::Logistic.value(1e4, 0.0), 1e4);
    }
}
