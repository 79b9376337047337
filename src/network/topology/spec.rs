//! Topologies as text.

use std::fmt;
use std::str::FromStr;

use super::Topology;
use crate::{Error, Result};

/// How each family is written.
const FORMS: [&str; 11] = [
    "erdos-renyi:P",
    "regular:K",
    "ring",
    "path",
    "grid",
    "star",
    "complete",
    "geometric:R",
    "small-world[:K,P]",
    "scale-free[:K]",
    "exponential",
];

/// The form of the family that `text` names.
fn form_of(text: &str) -> Option<&'static str> {
    FORMS.into_iter().find(|form| form.split([':', '[']).next() == text.split(':').next())
}

impl Topology {
    /// Whether `text` names a family, with valid parameters or not, and so is no file name.
    pub fn is_spec(text: &str) -> bool {
        form_of(text).is_some()
    }

    pub(super) fn validate(&self) -> Result<()> {
        let rule = match *self {
            Self::ErdosRenyi(p) if !(p > 0.0 && p <= 1.0) => "P must be above 0 and at most 1",
            Self::Regular(0) | Self::ScaleFree(0) => "K must be at least 1",
            Self::Geometric(r) if !(r > 0.0 && r.is_finite()) => "R must be a positive number",
            Self::SmallWorld(k, _) if k == 0 || k % 2 == 1 => "K must be even and at least 2",
            Self::SmallWorld(_, p) if !(0.0..=1.0).contains(&p) => "P must be from 0 to 1",
            _ => return Ok(()),
        };
        Err(Error::invalid(format!("in the graph {self}, {rule}")))
    }
}

impl FromStr for Topology {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let form = form_of(text).ok_or_else(|| {
            Error::invalid(format!("unknown graph {text:?}; use one of {}", FORMS.join(", ")))
        })?;
        let topology = parse(text).ok_or_else(|| {
            let whole = if form.contains('K') { ", where K is a whole number" } else { "" };
            Error::invalid(format!("the graph {text:?} must have the form {form}{whole}"))
        })?;
        topology.validate().map(|()| topology)
    }
}

fn parse(text: &str) -> Option<Topology> {
    let (family, parameters) = match text.split_once(':') {
        Some((family, list)) => (family, list.split(',').map(str::trim).collect()),
        None => (text, Vec::new()),
    };
    Some(match (family, parameters.as_slice()) {
        ("erdos-renyi", [p]) => Topology::ErdosRenyi(p.parse().ok()?),
        ("regular", [k]) => Topology::Regular(k.parse().ok()?),
        ("ring", []) => Topology::Ring,
        ("path", []) => Topology::Path,
        ("grid", []) => Topology::Grid,
        ("star", []) => Topology::Star,
        ("complete", []) => Topology::Complete,
        ("geometric", [r]) => Topology::Geometric(r.parse().ok()?),
        ("small-world", []) => Topology::SmallWorld(4, 0.1),
        ("small-world", [k, p]) => Topology::SmallWorld(k.parse().ok()?, p.parse().ok()?),
        ("scale-free", []) => Topology::ScaleFree(2),
        ("scale-free", [k]) => Topology::ScaleFree(k.parse().ok()?),
        ("exponential", []) => Topology::Exponential,
        _ => return None,
    })
}

impl fmt::Display for Topology {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ErdosRenyi(p) => write!(f, "erdos-renyi:{p}"),
            Self::Regular(k) => write!(f, "regular:{k}"),
            Self::Ring => f.write_str("ring"),
            Self::Path => f.write_str("path"),
            Self::Grid => f.write_str("grid"),
            Self::Star => f.write_str("star"),
            Self::Complete => f.write_str("complete"),
            Self::Geometric(r) => write!(f, "geometric:{r}"),
            Self::SmallWorld(k, p) => write!(f, "small-world:{k},{p}"),
            Self::ScaleFree(k) => write!(f, "scale-free:{k}"),
            Self::Exponential => f.write_str("exponential"),
        }
    }
}
