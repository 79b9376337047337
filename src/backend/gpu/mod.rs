//! The gpu backend: WGSL kernels through wgpu. docs/gpu.md describes the design.
//!
//! Loading a job makes a [`KernelConfig`](config::KernelConfig), cuts the agents into shards that fit wgpu's
//! default limits, and binds every dispatch of a round. After that, a round is only a list to replay. What
//! happens between rounds is in `upkeep`.

mod adapter;
mod binder;
mod buffers;
mod capacity;
mod compile;
mod compiled;
mod config;
mod device;
mod druid;
mod kernels;
mod layout;
mod limits;
mod loaded;
mod loader;
mod local;
mod measure;
mod memory;
mod objectives;
mod pack;
mod pages;
mod phases;
mod preprocess;
mod probe;
mod profile;
mod program;
mod row_kernels;
mod rows;
mod shards;
mod sparse;
mod submitter;
mod teams;
#[cfg(test)]
pub(crate) mod tests;
mod traffic;
mod uniforms;
mod upkeep;
mod wgsl;

pub use adapter::{Adapter, adapters};
#[cfg(test)]
pub(crate) use capacity::PRETENDED_FREE;
pub(crate) use device::Device;
pub use layout::Layout;
pub(crate) use limits::{BINDING, supports};
pub(crate) use loader::Gpu;
pub(crate) use memory::memory;
pub(crate) use profile::Profile;
