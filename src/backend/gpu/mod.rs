//! The gpu backend: WGSL kernels through wgpu. docs/gpu.md describes the design.
//!
//! Loading a job makes a [`KernelConfig`](config::KernelConfig), cuts the buffers that its runner declares into
//! shards that fit the adapter's limits, and binds every dispatch of a round. After that, a round is only a list to
//! replay. What happens between rounds is in `upkeep`.

mod adapter;
mod arrangement;
mod binder;
mod buffers;
mod capacity;
mod compile;
mod compiled;
mod config;
mod declaration;
mod device;
mod dispatch;
mod druid;
mod edges;
mod hessian_shares;
mod kernels;
mod layout;
mod least_traffic;
mod limits;
mod loaded;
mod loader;
mod local;
mod measure;
mod memory;
mod named;
mod objectives;
mod pace;
mod pack;
mod phases;
mod preprocess;
mod probe;
mod profile;
mod program;
mod queue;
mod recorder;
mod records;
mod row_kernels;
mod row_lists;
mod rows;
mod sparse;
mod store;
mod subgroup_size;
mod submitter;
mod teams;
#[cfg(test)]
pub(crate) mod tests;
mod uniforms;
mod upkeep;
mod waves;
mod wgsl;

pub(crate) use adapter::advice_on_hidden_card;
pub use adapter::{Adapter, adapters};
#[cfg(test)]
pub(crate) use capacity::PRETENDED_FREE;
pub(crate) use device::Device;
pub use layout::Layout;
pub(crate) use limits::{AdapterLimits, supports};
pub(crate) use loader::Gpu;
pub(crate) use memory::memory;
pub(crate) use profile::Profile;
