//! The sizes past which a job is refused, and the check against this machine's memory.

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::{Error, Result};

/// The most features a data set may have. Every agent keeps several dense vectors of that length.
pub(crate) const MAX_FEATURES: usize = 4_000_000;
/// Up to this many coefficients, a d × d matrix is cheap enough to factor whatever the data.
pub(crate) const MODERATE_DIM: usize = 1000;
/// The most agents. Their indices are 32-bit on every backend.
pub(crate) const MAX_AGENTS: usize = 1_000_000_000;
/// The most edges. Both directions of each are indexed with 32 bits.
pub(crate) const MAX_EDGES: usize = 2_000_000_000;
/// The most rows. Their indices are 32-bit.
pub(crate) const MAX_ROWS: usize = 4_000_000_000;

/// Below this, asking the operating system costs more than the allocation.
const ALWAYS_FITS: f64 = 32.0 * 1024.0 * 1024.0;

/// The bytes that this process can still allocate.
pub(crate) fn available_memory() -> f64 {
    free_on_host().min(room_under_cap().unwrap_or(f64::INFINITY))
}

/// What is left of the process's own limits on its address space and its data, if it has either.
#[cfg(target_os = "linux")]
pub(crate) fn room_under_cap() -> Option<f64> {
    use rustix::process::{Resource, getrlimit};

    // Each limit with the field of `statm` that counts against it, in pages.
    let rooms = [(Resource::As, 0), (Resource::Data, 5)].into_iter().filter_map(|(resource, field)| {
        let cap = getrlimit(resource).current?;
        let sizes = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
        let pages: u64 = sizes.split(' ').nth(field).and_then(|pages| pages.parse().ok()).unwrap_or(0);
        Some(cap.saturating_sub(pages * rustix::param::page_size() as u64))
    });
    rooms.min().map(|bytes| bytes as f64)
}

/// Other systems do not say how much of such a limit is used.
#[cfg(not(target_os = "linux"))]
pub(crate) fn room_under_cap() -> Option<f64> {
    None
}

/// The bytes that the machine has free, within the container's limit if there is one.
fn free_on_host() -> f64 {
    let memory = MemoryRefreshKind::nothing().with_ram();
    // A system that cannot be asked must not refuse every job.
    let Ok(system) = System::new_with_specifics(RefreshKind::nothing().with_memory(memory)) else {
        return f64::INFINITY;
    };
    let machine = Some(system.available_memory()).filter(|&bytes| bytes > 0).unwrap_or(u64::MAX);
    // The container's page cache is reclaimable, so only its resident memory counts as used.
    let container =
        system.cgroup_limits().map_or(u64::MAX, |group| group.total_memory.saturating_sub(group.rss));
    machine.min(container) as f64
}

/// Refuses a network with no agents or too many.
pub(crate) fn check_agents(agents: usize) -> Result<()> {
    match agents {
        0 => Err(Error::invalid("a network needs at least one agent")),
        1..=MAX_AGENTS => Ok(()),
        _ => Err(Error::TooLarge(format!("{agents} agents are too many; the limit is {MAX_AGENTS}"))),
    }
}

/// Refuses `what` if it needs more than the available memory. Sizes are floats so that an absurd
/// request cannot overflow. `advice` gets the fraction that would fit and says how to get there.
pub(crate) fn require_memory(bytes: f64, what: &str, advice: impl FnOnce(f64) -> String) -> Result<()> {
    require_memory_in_each(1, bytes, what, advice)
}

/// The same for `processes` on one machine that need `bytes` each. They share its memory, and have a cap each.
pub(crate) fn require_memory_in_each(
    processes: usize,
    bytes: f64,
    what: &str,
    advice: impl FnOnce(f64) -> String,
) -> Result<()> {
    let together = bytes * processes as f64;
    if together <= ALWAYS_FITS {
        return Ok(());
    }
    let free = free_on_host();
    let (needed, available, limit) = match room_under_cap() {
        Some(room) if room * (processes as f64) < free => {
            (bytes, room, " under the process's limit (ulimit)")
        }
        _ => (together, free, ""),
    };
    if needed <= available {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "{what} needs about {} of memory, but {} is available{limit}; {}",
        format_bytes(needed),
        format_bytes(available),
        advice(0.9 * available / needed)
    )))
}

/// A size in binary units, such as `1.5 GiB`.
pub(crate) fn format_bytes(bytes: f64) -> String {
    const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = ((bytes.max(1.0).log2() / 10.0) as usize).min(UNITS.len() - 1);
    format!("{:.1} {}", bytes / 1024f64.powi(power as i32), UNITS[power])
}
