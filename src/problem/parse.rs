//! Numbers in the names of losses, regularizers and partitions.

use crate::{Error, Result};

/// The number in an option such as `l1:0.5`.
pub(super) fn parse_number(text: &str, what: &str) -> Result<f64> {
    text.trim().parse().map_err(|_| Error::invalid(format!("{what} must be a number, not {text:?}")))
}
