//! Keeps the graphics drivers from printing.

/// The environment variable to set to 1 before a driver is loaded, if any.
///
/// Mesa's Vulkan layer that ranks devices asks the desktop for its favourite and, where there is no desktop, prints an
/// error that is none. The variable turns the layer off, unless the user has given it something to do.
pub fn quietening_variable() -> Option<&'static str> {
    let in_use = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    let is_idle = in_use.iter().all(|name| std::env::var_os(name).is_none_or(|value| value.is_empty()));
    (cfg!(target_os = "linux") && is_idle).then_some("NODEVICE_SELECT")
}
