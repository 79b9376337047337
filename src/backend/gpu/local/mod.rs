//! The round under the local penalty, on the kernels of `shaders/local`.

mod round;
mod runner;
mod table;

pub(super) use round::declare;
pub(super) use runner::LocalRunner;
