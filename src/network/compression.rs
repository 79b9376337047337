//! What an agent sends in place of a whole vector, and the size of that.

use std::fmt;
use std::str::FromStr;

use crate::error::require;
use crate::{Error, Result};

/// Finer steps than these would be lost in the rounding of f32.
const MOST_BITS: u32 = 24;

/// The operator Q of a method that compresses its messages. It is written, and parsed, as on the command line:
/// `top:5`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// Keeps this many entries of the largest magnitude; of equal ones, the first.
    Top(u32),
    /// Keeps this many entries, drawn at random.
    Rand(u32),
    /// Rounds each entry up or down at random, without bias, to a multiple of ‖v‖∞/2^(B − 1).
    Bits(u32),
}

/// The size of what is sent over one link.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Payload {
    /// Numbers as wide as the run's precision.
    pub plain_numbers: usize,
    /// Numbers of a few bits.
    pub short_numbers: usize,
    /// The bits of those, and of any indices.
    pub other_bits: usize,
}

impl Compression {
    pub(crate) fn validate(self) -> Result<()> {
        match self {
            Self::Top(kept) | Self::Rand(kept) => {
                require(kept > 0, || format!("in `compress={self}`, K must be at least 1"))
            }
            Self::Bits(bits) => require((1..=MOST_BITS).contains(&bits), || {
                format!("in `compress={self}`, B must be from 1 to {MOST_BITS}")
            }),
        }
    }

    /// Refuses to keep more entries than a vector has.
    pub(crate) fn check_dim(self, d: usize) -> Result<()> {
        let (Self::Top(kept) | Self::Rand(kept)) = self else { return Ok(()) };
        require(kept as usize <= d, || {
            format!("`compress={self}` keeps more than the {d} entries of a vector")
        })
    }

    /// Whether it depends on the seed. Only such a Q can be scaled so that the mean of Q(v) is v.
    pub(crate) fn is_random(self) -> bool {
        !matches!(self, Self::Top(_))
    }

    /// ω, which bounds the mean of ‖Q(v) − v‖²/‖v‖² for the unbiased form. `top` is given that of `rand`, whose
    /// error it never exceeds.
    pub(crate) fn variance(self, d: usize) -> f64 {
        let d = d as f64;
        match self {
            Self::Top(kept) | Self::Rand(kept) => d / f64::from(kept) - 1.0,
            Self::Bits(bits) => {
                let levels = Self::levels(bits);
                (d / (4.0 * levels * levels)).min(d.sqrt() / levels)
            }
        }
    }

    /// The steps of `bits` from zero to ‖v‖∞.
    pub(crate) fn levels(bits: u32) -> f64 {
        f64::from(1u32 << (bits - 1))
    }

    /// That of a vector of `d` entries. Neighbours share the seed, so `rand` sends no indices.
    pub(crate) fn payload(compression: Option<Self>, d: usize) -> Payload {
        let plain = |plain_numbers: usize| Payload { plain_numbers, ..Payload::default() };
        match compression {
            None => plain(d),
            Some(Self::Rand(kept)) => plain(kept as usize),
            Some(Self::Top(kept)) => {
                let index_bits = d.next_power_of_two().ilog2() as usize;
                Payload { other_bits: kept as usize * index_bits, ..plain(kept as usize) }
            }
            Some(Self::Bits(bits)) => {
                Payload { plain_numbers: 1, short_numbers: d, other_bits: d * (bits as usize + 1) }
            }
        }
    }
}

impl FromStr for Compression {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let compression = match text.split_once(':').map(|(name, count)| (name, count.trim().parse())) {
            Some(("top", Ok(kept))) => Self::Top(kept),
            Some(("rand", Ok(kept))) => Self::Rand(kept),
            Some(("bits", Ok(bits))) => Self::Bits(bits),
            _ => {
                return Err(Error::invalid(format!(
                    "unknown compression {text:?}; use top:K, rand:K or bits:B, with a whole number"
                )));
            }
        };
        compression.validate().map(|()| compression)
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Top(kept) => write!(f, "top:{kept}"),
            Self::Rand(kept) => write!(f, "rand:{kept}"),
            Self::Bits(bits) => write!(f, "bits:{bits}"),
        }
    }
}

impl serde::Serialize for Compression {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
