//! The backend on one device, in one precision.

use super::config::KernelConfig;
use super::device::Device;
use super::druid::DruidRunner;
use super::layout::Layout;
use super::limits::BINDING;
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
    binding: usize,
}

impl Gpu {
    pub fn new(device: &Device, float: Float, layout: Layout) -> Result<Self> {
        if float == Float::F64 && !device.adapter().f64 {
            let name = &device.adapter().name;
            return Err(Error::Device(format!(
                "the adapter {name:?} has no f64; use f32 or the cpu backend"
            )));
        }
        Ok(Self { device: device.clone(), float, layout, binding: BINDING })
    }

    /// Pretends that a binding holds only this many bytes, so that a small job is sharded.
    pub fn with_binding(self, binding: usize) -> Self {
        Self { binding, ..self }
    }

    pub fn backend(self) -> Backend {
        Backend::new(self)
    }

    fn configure(&self, job: &Job<'_>) -> Result<KernelConfig> {
        // The old job's memory is only freed once the device has been polled.
        self.device.complete(None)?;
        KernelConfig::new(job, self.float, self.layout)
    }
}

impl Loader for Gpu {
    fn load_druid(&self, job: &Job<'_>, druid: &DruidRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(DruidRunner::new(&self.device, self.configure(job)?, (job, druid), self.binding)?))
    }

    fn load_local(&self, job: &Job<'_>, local: &LocalRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(LocalRunner::new(&self.device, self.configure(job)?, (job, local), self.binding)?))
    }

    fn load_program(&self, job: &Job<'_>, program: &ProgramRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(ProgramRunner::new(&self.device, self.configure(job)?, (job, program), self.binding)?))
    }
}
