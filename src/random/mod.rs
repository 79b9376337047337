//! Random numbers that are the same on every machine and in every release.
//!
//! ChaCha's stream is promised stable, but the samplers of `rand` are not, and the system's `ln`
//! and `exp` differ in their last bits. So the few samplers that are needed are here, on `libm`.

mod polar;
mod shuffle;
mod stream;

pub(crate) use stream::{Purpose, Random};
