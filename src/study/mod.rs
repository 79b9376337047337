//! Tools around the solver for those who study the method.

pub mod bench;
pub mod check;
#[cfg(feature = "plot")]
pub mod plot;
