//! How much memory a card has free.
//!
//! Some drivers answer a shortage by paging, and a run then crawls with no error. Vulkan can be asked
//! beforehand. For DirectX, `adapter.rs` has wgpu refuse what passes the budget. Metal's and all
//! integrated GPUs' memory is the host's, which the solver checks.

use super::Device;
use super::adapter::USABLE_PERCENT;
use crate::limits::format_bytes;
use crate::{Error, Result};

impl Device {
    /// Refuses a job of this many bytes unless the device has room for it.
    pub fn require_memory(&self, bytes: f64) -> Result<()> {
        let Some(free) = self.free_memory()?.filter(|&free| free < bytes) else { return Ok(()) };
        Err(Error::TooLarge(format!(
            "the job needs about {} of memory on the adapter {:?}, but {} is free; about {:.0}% of its \
             agents would fit, or use the cpu backend",
            format_bytes(bytes),
            self.adapter().name,
            format_bytes(free),
            (100.0 * free / bytes).floor(),
        )))
    }

    /// The bytes that a job may take, if there is a limit other than the host's.
    fn free_memory(&self) -> Result<Option<f64>> {
        #[cfg(test)]
        if let Some(bytes) = PRETENDED_FREE.get() {
            return Ok(Some(bytes));
        }
        if self.adapter().kind != "discrete" {
            return Ok(None);
        }
        self.free_dropped_buffers()?;
        Ok(vulkan_budget(&self.raw).map(|bytes| bytes as f64 * f64::from(USABLE_PERCENT) / 100.0))
    }
}

#[cfg(test)]
thread_local! {
    /// Stands in for a card's free memory, on this thread.
    pub(crate) static PRETENDED_FREE: std::cell::Cell<Option<f64>> = const { std::cell::Cell::new(None) };
}

/// What is left of the largest heap on the device, or its size if the driver keeps no budget.
#[cfg(any(windows, target_os = "linux", target_os = "android", target_os = "freebsd"))]
#[expect(unsafe_code)]
pub(super) fn vulkan_budget(device: &wgpu::Device) -> Option<u64> {
    use ash::vk;

    // SAFETY: the handle is only asked for the device's properties, and nothing is destroyed.
    let device = unsafe { device.as_hal::<wgpu::hal::api::Vulkan>() }?;
    let (instance, physical) = (device.shared_instance(), device.raw_physical_device());
    // wgpu leaves the extension out for drivers whose accounts it does not trust.
    let has_budget = device.enabled_device_extensions().contains(&ash::ext::memory_budget::NAME)
        && instance.instance_api_version() >= vk::API_VERSION_1_1;
    let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    let memory = if has_budget {
        let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
        // SAFETY: the device belongs to the instance, which has this function, and has the extension.
        unsafe { instance.raw_instance().get_physical_device_memory_properties2(physical, &mut properties) };
        properties.memory_properties
    } else {
        // SAFETY: the device belongs to the instance.
        unsafe { instance.raw_instance().get_physical_device_memory_properties(physical) }
    };
    let heaps = memory.memory_heaps_as_slice().iter().enumerate();
    let local = heaps.filter(|(_, heap)| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
    let (index, heap) = local.max_by_key(|(_, heap)| heap.size)?;
    Some(if has_budget {
        budget.heap_budget[index].saturating_sub(budget.heap_usage[index])
    } else {
        heap.size
    })
}

#[cfg(not(any(windows, target_os = "linux", target_os = "android", target_os = "freebsd")))]
pub(super) fn vulkan_budget(_: &wgpu::Device) -> Option<u64> {
    None
}
