//! The memory that a job takes on the device.

use super::config::KernelConfig;
use super::declaration::Counts;
use super::limits::AdapterLimits;
use super::{druid, local, program};
use crate::backend::Shape;
use crate::float::Float;
use crate::method::Workload;

/// The bytes of all that the job's runner declares, if its rows are shared out evenly.
pub(crate) fn memory(shape: &Shape, float: Float, limits: AdapterLimits) -> f64 {
    let config = KernelConfig::of_shape(shape, float, limits);
    let declared = match shape.workload {
        Workload::Druid(_) => druid::declare(&config, shape.refreshed),
        Workload::Local { .. } => local::declare(&config),
        Workload::Program(_) => program::declare(&config),
    };
    let counts = Counts::of_shape(shape, &config);
    declared.iter().map(|buffer| buffer.memory(counts)).sum()
}
