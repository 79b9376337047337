//! Regularizers: the term g(x) that the agents share. It never applies to the intercept.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::parse::parse_number;
use crate::{Error, Result};

/// The term g(x) added to the sum of the losses.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Regularizer {
    /// g = 0.
    #[default]
    None,
    /// γ‖x‖₁.
    L1(f64),
    /// γ‖x‖².
    Ridge(f64),
    /// γ₁‖x‖₁ + γ₂‖x‖².
    ElasticNet(f64, f64),
    /// The constraint x ≥ 0.
    NonNegative,
    /// The constraint lower ≤ x ≤ upper.
    Box(f64, f64),
    /// A regularizer of your own; see [`Regularizer::custom`].
    Custom(Arc<dyn CustomProx>),
}

/// A convex regularizer, given by its proximal map. It runs on the cpu and reference backends,
/// under the scalar penalty.
pub trait CustomProx: Send + Sync {
    /// A name for reports. It also tells checkpoints of different regularizers apart.
    fn name(&self) -> &str;

    /// g(x), at a point that [`prox`](Self::prox) returned.
    fn value(&self, x: &[f64]) -> f64;

    /// Replaces `x` by the minimiser over u of `step`·g(u) + ½‖u − x‖².
    fn prox(&self, x: &mut [f64], step: f64);
}

/// A built-in regularizer on one coordinate t: l1·|t| + ridge·t² with lower ≤ t ≤ upper.
/// It has an l1 term or bounds, never both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Term {
    pub l1: f64,
    pub ridge: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Term {
    pub const FREE: Self = Self { l1: 0.0, ridge: 0.0, lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// The same term as a function of `unit`·t.
    pub fn in_units_of(self, unit: f64) -> Self {
        Self {
            l1: self.l1 / unit,
            ridge: self.ridge / (unit * unit),
            lower: self.lower * unit,
            upper: self.upper * unit,
        }
    }

    /// The term multiplied by `factor`.
    pub fn times(self, factor: f64) -> Self {
        Self { l1: self.l1 * factor, ridge: self.ridge * factor, ..self }
    }

    pub fn without_ridge(self) -> Self {
        Self { ridge: 0.0, ..self }
    }

    pub fn is_smooth(self) -> bool {
        self.without_ridge() == Self::FREE
    }

    /// Whether `t` is at the kink or at a bound.
    pub fn is_pinned_at(self, t: f64) -> bool {
        (self.l1 > 0.0 && t == 0.0) || t == self.lower || t == self.upper
    }

    /// The value at a feasible `t`.
    pub fn value(self, t: f64) -> f64 {
        self.l1 * t.abs() + self.ridge * t * t
    }

    /// The minimiser over t of the term plus ½(t − v)².
    pub fn prox(self, v: f64) -> f64 {
        let thresholded = v - v.clamp(-self.l1, self.l1);
        (thresholded / (1.0 + 2.0 * self.ridge)).clamp(self.lower, self.upper)
    }
}

impl Regularizer {
    /// Wraps a regularizer of your own.
    pub fn custom(prox: impl CustomProx + 'static) -> Self {
        Self::Custom(Arc::new(prox))
    }

    /// The term on each penalised coefficient; nothing is known of a custom regularizer's.
    pub(crate) fn term(&self) -> Term {
        match *self {
            Self::None | Self::Custom(_) => Term::FREE,
            Self::L1(l1) => Term { l1, ..Term::FREE },
            Self::Ridge(ridge) => Term { ridge, ..Term::FREE },
            Self::ElasticNet(l1, ridge) => Term { l1, ridge, ..Term::FREE },
            Self::NonNegative => Term { lower: 0.0, ..Term::FREE },
            Self::Box(lower, upper) => Term { lower, upper, ..Term::FREE },
        }
    }

    pub(crate) fn is_smooth(&self) -> bool {
        !matches!(self, Self::Custom(_)) && self.term().is_smooth()
    }

    /// Whether it confines each coefficient to an interval of finite, positive width.
    pub(crate) fn is_bounded(&self) -> bool {
        (self.term().upper - self.term().lower).is_normal()
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let Term { l1, ridge, lower, upper } = self.term();
        if let Some(gamma) = [l1, ridge].into_iter().find(|gamma| !(gamma.is_finite() && *gamma >= 0.0)) {
            return Err(Error::invalid(format!("γ must be finite and not negative, but it is {gamma}")));
        }
        if lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY {
            Ok(())
        } else {
            Err(Error::invalid(format!(
                "the box from {lower} to {upper} is empty; give box:LO,HI with LO ≤ HI"
            )))
        }
    }
}

impl FromStr for Regularizer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, arguments) = text.split_once(':').unwrap_or((text, ""));
        let regularizer = match (name, arguments.split_once(',')) {
            ("none", _) if text == name => Self::None,
            ("nonneg", _) if text == name => Self::NonNegative,
            ("l1", None) => Self::L1(parse_number(arguments, "the γ of l1:γ")?),
            ("ridge", None) => Self::Ridge(parse_number(arguments, "the γ of ridge:γ")?),
            ("elastic-net", Some((l1, ridge))) => {
                Self::ElasticNet(parse_number(l1, "γ1")?, parse_number(ridge, "γ2")?)
            }
            ("box", Some((lower, upper))) => {
                Self::Box(parse_number(lower, "LO")?, parse_number(upper, "HI")?)
            }
            _ => {
                return Err(Error::invalid(format!(
                    "unknown regularizer {text:?}; use none, l1:γ, ridge:γ, elastic-net:γ1,γ2, nonneg or box:LO,HI"
                )));
            }
        };
        regularizer.validate().map(|()| regularizer)
    }
}

impl fmt::Display for Regularizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.write_str("none"),
            Self::L1(gamma) => write!(f, "l1:{gamma}"),
            Self::Ridge(gamma) => write!(f, "ridge:{gamma}"),
            Self::ElasticNet(l1, ridge) => write!(f, "elastic-net:{l1},{ridge}"),
            Self::NonNegative => f.write_str("nonneg"),
            Self::Box(lower, upper) => write!(f, "box:{lower},{upper}"),
            Self::Custom(prox) => f.write_str(prox.name()),
        }
    }
}

impl fmt::Debug for Regularizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
