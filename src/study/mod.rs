//! Tools around the solver for those who study the method.

pub mod bench;
pub mod check;
pub mod compare;
#[cfg(feature = "plot")]
pub(crate) mod curves;
mod optimum;
#[cfg(feature = "plot")]
pub mod plot;
mod record;
mod trace;

pub use record::Record;
pub use trace::Trace;
