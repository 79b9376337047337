//! Exit statuses.

/// A subcommand's exit status, or the error that ends it with [`BAD_INPUT`].
pub type Outcome = crate::Result<u8>;

pub const SUCCESS: u8 = 0;
pub const FAILURE: u8 = 1;
pub const BAD_INPUT: u8 = 2;
pub const INTERRUPTED: u8 = 130;
