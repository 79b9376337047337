//! The adapters on this machine, and the choice of one.

use std::path::Path;

use serde::Serialize;
use wgpu::Backends;

use crate::limits::{format_bytes, room_under_cap};
use crate::{Error, Result};

/// A GPU, or a driver that imitates one on the processor, as seen through one graphics API.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Adapter {
    /// Its place in the list of [`adapters`], counted from 0.
    pub index: usize,
    /// Such as `0000:01:00.0`, if the driver tells it.
    pub pci_address: Option<String>,
    /// The name that the driver gives it.
    pub name: String,
    /// The driver and its version.
    pub driver: String,
    /// `vulkan`, `metal` or `dx12`.
    pub api: &'static str,
    /// `discrete`, `integrated`, `virtual`, `other` or `software`.
    pub kind: &'static str,
    /// Whether it runs on the processor. Its speed then says nothing about a GPU's.
    pub software: bool,
    /// Whether its shaders can compute in f64.
    pub f64: bool,
    /// Whether it can time single kernels.
    pub timestamps: bool,
    /// The fewest threads in a subgroup. `None` if the kernels use no subgroup operations on it,
    /// because it has none or the environment has `DRUID_SUBGROUPS=0`.
    pub subgroup_size: Option<u32>,
}

/// The percentage of a card's budget that a job may take. The rest is for staging and the allocator.
pub(super) const USABLE_PERCENT: u8 = 90;

/// Best first.
const KINDS: [(wgpu::DeviceType, &str); 5] = [
    (wgpu::DeviceType::DiscreteGpu, "discrete"),
    (wgpu::DeviceType::IntegratedGpu, "integrated"),
    (wgpu::DeviceType::VirtualGpu, "virtual"),
    (wgpu::DeviceType::Other, "other"),
    (wgpu::DeviceType::Cpu, "software"),
];

/// The adapters on this machine, best first.
pub fn adapters() -> Vec<Adapter> {
    enumerate().into_iter().map(|(adapter, _)| adapter).collect()
}

/// What is left of a cap on the process's memory, if it is too little to load the drivers.
fn room_too_small() -> Option<f64> {
    /// Drivers crash when they cannot allocate. Mesa's software one crashes under a cap of 300 MB and runs under 400.
    const DRIVER_BYTES: f64 = (512 << 20) as f64;
    room_under_cap().filter(|&room| room < DRIVER_BYTES)
}

pub(super) fn enumerate() -> Vec<(Adapter, wgpu::Adapter)> {
    if room_too_small().is_some() {
        return Vec::new();
    }
    // On Vulkan, wgpu's own check of the budget refuses staging buffers that fit; `capacity.rs` asks instead.
    let apis = [(Backends::VULKAN | Backends::METAL, None), (Backends::DX12, Some(USABLE_PERCENT))];
    let handles = apis.into_iter().flat_map(|(apis, budget_percent)| {
        pollster::block_on(
            wgpu::Instance::new(instance_descriptor(apis, budget_percent)).enumerate_adapters(apis),
        )
    });
    let mut found: Vec<_> = handles.map(|handle| (describe(&handle), handle)).collect();
    found.sort_by_key(|(adapter, _)| {
        (KINDS.iter().position(|(_, kind)| *kind == adapter.kind), !adapter.f64, adapter.api != "vulkan")
    });
    found.iter_mut().enumerate().for_each(|(index, (adapter, _))| adapter.index = index);
    found
}

fn instance_descriptor(apis: Backends, budget_percent: Option<u8>) -> wgpu::InstanceDescriptor {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    // Debug builds would otherwise load the driver's validation layers and keep debug information.
    descriptor.flags = wgpu::InstanceFlags::empty();
    // This resets the budget, so that comes after it.
    let mut descriptor = descriptor.with_env();
    descriptor.memory_budget_thresholds.for_resource_creation = budget_percent;
    descriptor.backends &= apis;
    descriptor
}

fn describe(handle: &wgpu::Adapter) -> Adapter {
    let (info, features) = (handle.get_info(), handle.features());
    Adapter {
        index: 0,
        pci_address: Some(info.device_pci_bus_id).filter(|address| !address.is_empty()),
        name: info.name,
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        api: info.backend.to_str(),
        kind: KINDS.iter().find(|(kind, _)| *kind == info.device_type).map_or("other", |(_, word)| word),
        software: info.device_type == wgpu::DeviceType::Cpu,
        f64: features.contains(wgpu::Features::SHADER_F64),
        timestamps: features.contains(wgpu::Features::TIMESTAMP_QUERY),
        subgroup_size: (features.contains(wgpu::Features::SUBGROUP)
            && std::env::var_os("DRUID_SUBGROUPS").is_none_or(|value| value != "0"))
        .then_some(info.subgroup_min_size),
    }
}

/// What to do if NVIDIA's kernel driver is there, but Vulkan finds no card.
pub(crate) fn advice_on_hidden_card(all: &[Adapter]) -> Option<&'static str> {
    (all.iter().all(|adapter| adapter.software) && Path::new("/dev/nvidiactl").exists()).then_some(
        "this machine has an NVIDIA driver, but Vulkan finds no card: install the Vulkan loader (libvulkan1) and, in \
         a container, add `graphics` to NVIDIA_DRIVER_CAPABILITIES; a MIG partition has no Vulkan",
    )
}

/// The adapters that some text names: the one with that index or PCI address, or else those whose names contain it.
fn named(all: &[Adapter], wanted: &str) -> Vec<usize> {
    // Tools write the domain with four digits, with eight, or not at all if it is zero.
    let plain = |address: &str| address.to_lowercase().trim_start_matches(['0', ':']).to_owned();
    let has_address = |adapter: &Adapter| {
        wanted.contains(':') && adapter.pci_address.as_deref().is_some_and(|own| plain(own) == plain(wanted))
    };
    let has_name = |adapter: &Adapter| adapter.name.to_lowercase().contains(&wanted.to_lowercase());
    match wanted.parse::<usize>() {
        Ok(index) if index < all.len() => vec![index],
        _ => (0..all.len()).filter(|&i| has_address(&all[i]) || has_name(&all[i])).collect(),
    }
}

/// The index of the adapter that a rank takes from a list that is sorted best first.
pub(super) fn choose(all: &[Adapter], name: Option<&str>, software_ok: bool, rank: usize) -> Result<usize> {
    if let Some(room) = room_too_small().filter(|_| all.is_empty()) {
        return Err(Error::Device(format!(
            "the process's limit (ulimit) leaves {}, too little to load a GPU driver; raise it or use the cpu backend",
            format_bytes(room)
        )));
    }
    let advice = advice_on_hidden_card(all);
    if all.is_empty() {
        let advice = advice
            .unwrap_or("install your card's Vulkan driver (mesa-vulkan-drivers also has a software one)");
        return Err(Error::Device(format!("no GPU adapter was found; {advice}; or use the cpu backend")));
    }
    let refuse = |cause: &str| {
        let names: Vec<String> =
            all.iter().map(|a| format!("{}: {:?} ({}, {})", a.index, a.name, a.kind, a.api)).collect();
        let advice = advice.map_or(String::new(), |advice| format!("; {advice}"));
        Error::Device(format!("{cause}; this machine has {}{advice}", names.join(", ")))
    };
    let wanted = name.unwrap_or_default();
    let mut fitting = named(all, wanted);
    if fitting.is_empty() {
        return Err(refuse(&format!(
            "no adapter's name contains {wanted:?}, and none has that index or PCI address"
        )));
    }
    fitting.retain(|&i| software_ok || !all[i].software);
    let best = &all[*fitting.first().ok_or_else(|| refuse("no hardware GPU was found"))?];
    // One card shows up once under each API, and a rank on a lesser kind would hold the others up.
    fitting.retain(|&i| all[i].api == best.api && all[i].kind == best.kind);
    Ok(fitting[rank % fitting.len()])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn adapter(name: &str, api: &'static str, kind: &'static str) -> Adapter {
        let (name, software) = (name.into(), kind == "software");
        Adapter {
            index: 0,
            pci_address: None,
            name,
            driver: String::new(),
            api,
            kind,
            software,
            f64: false,
            timestamps: false,
            subgroup_size: None,
        }
    }

    #[test]
    fn ranks_take_different_cards_and_never_one_under_two_apis_or_a_lesser_one() {
        let all = [
            adapter("Card A", "vulkan", "discrete"),
            adapter("Card B", "vulkan", "discrete"),
            adapter("Card A", "dx12", "discrete"),
            adapter("On the processor", "vulkan", "integrated"),
            adapter("llvmpipe", "vulkan", "software"),
        ];
        assert_eq!([0, 1, 2].map(|rank| choose(&all, None, true, rank).unwrap()), [0, 1, 0]);
        assert_eq!(choose(&all, Some("card b"), true, 4).unwrap(), 1);
        assert_eq!(choose(&all, Some("LLVM"), true, 0).unwrap(), 4);
    }

    #[test]
    fn like_cards_are_told_apart_by_index_or_address() {
        let card = |address: &str| Adapter {
            pci_address: Some(address.into()),
            ..adapter("RTX 4090", "vulkan", "discrete")
        };
        let all = ["0000:01:00.0", "0000:c1:00.0", "0001:01:00.0"].map(card);
        let wanted = [
            ("1", 1),
            ("4090", 0),
            ("00000000:C1:00.0", 1),
            ("c1:00.0", 1),
            ("0001:01:00.0", 2),
            ("01:00.0", 0),
        ];
        for (name, index) in wanted {
            assert_eq!(choose(&all, Some(name), false, 0).unwrap(), index, "{name}");
        }
        assert_eq!(choose(&all, Some("2"), false, 5).unwrap(), 2);
        assert!(choose(&all, Some("3"), false, 0).is_err());
    }

    #[test]
    fn the_environment_leaves_the_memory_budget_alone() {
        let descriptor = instance_descriptor(Backends::DX12, Some(USABLE_PERCENT));
        assert_eq!(descriptor.memory_budget_thresholds.for_resource_creation, Some(USABLE_PERCENT));
    }

    #[test]
    fn a_refusal_lists_what_there_is() {
        let all = [adapter("llvmpipe", "vulkan", "software")];
        for (name, cause) in [(None, "no hardware GPU"), (Some("radeon"), "contains \"radeon\"")] {
            let message = choose(&all, name, false, 0).unwrap_err().to_string();
            assert!(message.contains(cause) && message.contains("llvmpipe"), "{message}");
        }
        assert!(choose(&[], None, true, 0).unwrap_err().to_string().contains("no GPU adapter"));
    }
}
