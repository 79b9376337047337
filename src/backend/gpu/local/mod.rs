//! The round under the local penalty, on the kernels of `shaders/local`.

mod round;
mod runner;
mod store;
mod table;
mod traffic;

pub(super) use runner::LocalRunner;
