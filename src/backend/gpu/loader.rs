//! The backend on one device, in one precision.

use super::config::KernelConfig;
use super::device::Device;
use super::druid::DruidRunner;
use super::layout::Layout;
use super::limits::AdapterLimits;
use super::local::LocalRunner;
use super::program::ProgramRunner;
use crate::backend::{Backend, Job, Loader, Runner};
use crate::float::Float;
use crate::method::druid::DruidRound;
use crate::method::local::LocalRound;
use crate::method::program::ProgramRound;
use crate::{Error, Result};

pub(crate) struct Gpu {
    device: Device,
    float: Float,
    layout: Layout,
    limits: AdapterLimits,
}

impl Gpu {
    pub fn new(device: &Device, float: Float, layout: Layout) -> Result<Self> {
        if float == Float::F64 && !device.adapter().f64 {
            let name = &device.adapter().name;
            return Err(Error::Device(format!(
                "the adapter {name:?} has no f64; use f32 or the cpu backend"
            )));
        }
        Ok(Self { device: device.clone(), float, layout, limits: device.limits() })
    }

    /// Keeps to limits that are lower than the adapter's. Its subgroups stay as they are.
    pub fn with_limits(self, limits: AdapterLimits) -> Self {
        let storage_buffers = limits.storage_buffers.min(self.limits.storage_buffers);
        Self {
            limits: AdapterLimits { storage_buffers, subgroup_size: self.limits.subgroup_size, ..limits },
            ..self
        }
    }

    pub fn backend(self) -> Backend {
        Backend::new(self)
    }

    fn configure(&self, job: &Job<'_>) -> Result<KernelConfig> {
        self.device.free_dropped_buffers()?;
        KernelConfig::new(job, self.float, self.layout, self.limits)
    }
}

impl Loader for Gpu {
    fn load_druid(&self, job: &Job<'_>, druid: &DruidRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(DruidRunner::new(&self.device, self.configure(job)?, job, druid)?))
    }

    fn load_local(&self, job: &Job<'_>, local: &LocalRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(LocalRunner::new(&self.device, self.configure(job)?, job, local)?))
    }

    fn load_program(&self, job: &Job<'_>, program: &ProgramRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(ProgramRunner::new(&self.device, self.configure(job)?, job, program)?))
    }
}
