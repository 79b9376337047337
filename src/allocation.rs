//! What happens when memory runs out in spite of the checks that come before a job.

use std::alloc::{Layout, handle_alloc_error};
use std::sync::OnceLock;

static HANDLER: OnceLock<fn(usize) -> !> = OnceLock::new();

/// Has `handler` called, with the size in bytes, when memory that does not come from the global allocator cannot be
/// mapped. Only the first handler counts. Without one the process aborts, as it does for a `Vec`.
pub fn on_failure(handler: fn(usize) -> !) {
    HANDLER.get_or_init(|| handler);
}

/// Removes the temporary files of outputs that are being written, before the process ends without unwinding.
pub fn discard_unfinished_outputs() {
    crate::output::discard_unfinished();
}

/// Whether the process has a limit of its own on its memory, as `ulimit -v` and `ulimit -d` set.
pub fn is_capped() -> bool {
    crate::limits::room_under_cap().is_some()
}

pub(crate) fn fail(bytes: usize) -> ! {
    match HANDLER.get() {
        Some(handler) => handler(bytes),
        None => handle_alloc_error(Layout::array::<u8>(bytes).unwrap_or(Layout::new::<u8>())),
    }
}
