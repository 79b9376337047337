//! An open device, and the failures that it reports.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use wgpu::Features;

use super::adapter::{self, Adapter};
use super::compiled::CompiledKernel;
use super::limits::AdapterLimits;
use super::subgroup_size::subgroup_size;
use super::wgsl::Dialect;
use crate::{Error, Result};

/// A handle to an open adapter. Clones share it, and the kernels compiled for it.
#[derive(Clone)]
pub(crate) struct Device {
    adapter: Arc<Adapter>,
    limits: AdapterLimits,
    pub(super) raw: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    /// By source text.
    pub(super) compiled_kernels: Arc<Mutex<HashMap<String, CompiledKernel>>>,
    /// The first failure that no call answered for. Nothing is trusted after it.
    fault: Arc<OnceLock<String>>,
    pub(super) progress: Arc<Progress>,
}

/// How far the queue has got.
#[derive(Default)]
pub(super) struct Progress {
    /// The numbers of the latest submit, and of the latest that is known to have ended.
    pub submitted: AtomicU64,
    pub completed: AtomicU64,
    /// The submits of large uploads that may still hold staging memory, with their bytes.
    pub uploads: Mutex<VecDeque<(u64, usize)>>,
    /// The bytes that have been written to the device and read from it, and the host's waits for it.
    pub transferred: AtomicU64,
    pub waits: AtomicU64,
}

impl Device {
    /// Opens the best adapter with this index, this PCI address, or a name that contains this. Ranks on one host
    /// take turns over the adapters that qualify.
    pub fn open(name: Option<&str>, software_ok: bool, rank_on_host: usize) -> Result<Self> {
        let (mut all, handles): (Vec<_>, Vec<_>) = adapter::enumerate().into_iter().unzip();
        let chosen = adapter::choose(&all, name, software_ok, rank_on_host)?;
        let (mut adapter, handle) = (all.swap_remove(chosen), &handles[chosen]);
        let mut wanted = Features::SHADER_F64
            | Features::IMMEDIATES
            | Features::TIMESTAMP_QUERY
            | Features::MEMORY_DECORATION_COHERENT;
        wanted.set(Features::SUBGROUP, adapter.subgroup_size.is_some());
        let mut limits = AdapterLimits::of(&handle.limits());
        if !handle.features().contains(Features::IMMEDIATES) {
            limits.immediates = 0;
        }
        let descriptor = wgpu::DeviceDescriptor {
            required_features: handle.features() & wanted,
            required_limits: limits.to_request(),
            // With less, the staging memory of each large upload would be an allocation of the driver's.
            memory_hints: wgpu::MemoryHints::Performance,
            ..Default::default()
        };
        let (raw, queue) = pollster::block_on(handle.request_device(&descriptor)).map_err(|error| {
            Error::Device(format!("the adapter {:?} could not be opened: {}", adapter.name, one_line(&error)))
        })?;

        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        raw.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| one_line(&error));
        }));
        raw.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| one_line(&format!("the device was lost ({reason:?}) {message}")));
        });
        // Metal reports the least size of any GPU that it has ever run on. Apple's own have one size for all kernels.
        if adapter.api == "metal" && adapter.name.starts_with("Apple") && adapter.subgroup_size.is_some() {
            adapter.subgroup_size = adapter.subgroup_size.max(subgroup_size(&raw, &queue));
        }
        limits.subgroup_size = adapter.subgroup_size.map(|size| size as usize);
        let (compiled_kernels, progress) = Default::default();
        Ok(Self { adapter: Arc::new(adapter), limits, raw, queue, compiled_kernels, fault, progress })
    }

    pub fn adapter(&self) -> &Adapter {
        &self.adapter
    }

    pub fn limits(&self) -> AdapterLimits {
        self.limits
    }

    /// The same device, with its kernels on the portable path.
    pub fn without_subgroups(&self) -> Self {
        let adapter = Arc::new(Adapter { subgroup_size: None, ..self.adapter().clone() });
        Self { adapter, limits: AdapterLimits { subgroup_size: None, ..self.limits }, ..self.clone() }
    }

    pub(super) fn dialect(&self) -> Dialect {
        Dialect { coherent_by_default: self.adapter.api == "metal" }
    }

    pub(super) fn count_transfer(&self, bytes: usize) {
        self.progress.transferred.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// The bytes that have crossed to and from the device.
    #[cfg(test)]
    pub fn transferred(&self) -> u64 {
        self.progress.transferred.load(Ordering::Relaxed)
    }

    /// How often the host has waited for the device.
    #[cfg(test)]
    pub fn waits(&self) -> u64 {
        self.progress.waits.load(Ordering::Relaxed)
    }

    /// Loses the device, as a driver reset would.
    #[cfg(test)]
    pub fn destroy(&self) {
        self.raw.destroy();
    }

    /// An error that names the adapter. A recorded fault is the likelier cause, so it comes first.
    pub(super) fn failure(&self, cause: &dyn std::fmt::Display) -> Error {
        let cause = self.fault.get().cloned().unwrap_or_else(|| one_line(cause));
        Error::Device(format!("the adapter {:?} failed: {cause}", self.adapter.name))
    }

    pub(super) fn healthy(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(self.failure(fault)))
    }

    /// Runs `work` and returns what wgpu reported meanwhile, which then does not mark the device.
    pub(super) fn scoped<T>(&self, work: impl FnOnce() -> T) -> (T, Option<wgpu::Error>) {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let scopes = [Validation, Internal, OutOfMemory].map(|filter| self.raw.push_error_scope(filter));
        let value = work();
        // A failed allocation makes later calls invalid, so it is the one to report.
        let errors: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        (value, errors.into_iter().next())
    }
}

/// wgpu's messages run over several lines.
pub(super) fn one_line(message: &dyn std::fmt::Display) -> String {
    message.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}
