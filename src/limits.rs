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

/// The bytes this process can still allocate, within its container's limit if it has one.
pub(crate) fn available_memory() -> f64 {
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
    if bytes <= ALWAYS_FITS {
        return Ok(());
    }
    let available = available_memory();
    if bytes <= available {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "{what} needs about {} of memory, but {} is available; {}",
        format_bytes(bytes),
        format_bytes(available),
        advice(0.9 * available / bytes)
    )))
}

/// A size in binary units, such as `1.5 GiB`.
pub(crate) fn format_bytes(bytes: f64) -> String {
    const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = ((bytes.max(1.0).log2() / 10.0) as usize).min(UNITS.len() - 1);
    format!("{:.1} {}", bytes / 1024f64.powi(power as i32), UNITS[power])
}
