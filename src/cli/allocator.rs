//! The system's allocator, with an error in place of an abort when it has no more memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{Cursor, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::allocation;

use super::status::BAD_INPUT;

/// Whether the command line is running. In any other process a failure is left to the caller.
static REPORTS: AtomicBool = AtomicBool::new(false);

/// The global allocator of a process that may run the command line.
pub struct Allocator;

// SAFETY: every call goes to the system's allocator unchanged, and a failure ends the process without unwinding.
#[expect(unsafe_code, reason = "stable Rust has no other way to learn of a failed allocation")]
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn checked(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() && REPORTS.load(Ordering::Relaxed) { out_of_memory(bytes) } else { block }
}

/// Call it before any other thread allocates.
pub(super) fn prepare() {
    REPORTS.store(true, Ordering::Relaxed);
    allocation::on_failure(out_of_memory);
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if allocation::is_capped() {
        // SAFETY: this sets a number inside the allocator, and no other thread is using that yet.
        #[expect(unsafe_code, reason = "glibc gives each thread a heap that takes 64 MiB of the cap")]
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}

/// Nothing here may allocate.
#[cold]
fn out_of_memory(bytes: usize) -> ! {
    static REPORTED: AtomicBool = AtomicBool::new(false);
    if REPORTED.swap(true, Ordering::SeqCst) {
        // Another thread is ending the process. The wait has a bound in case that thread is this one.
        std::thread::sleep(std::time::Duration::from_secs(5));
        exit_at_once();
    }
    let mut line = Cursor::new([0; 256]);
    // If the line cannot be written, there is nowhere left to say so.
    let _ = writeln!(
        line,
        "error: out of memory: {} MiB more could not be allocated; use fewer agents or rows, or raise the limit \
         (ulimit -v); files written earlier are whole",
        bytes.div_ceil(1 << 20)
    );
    let _ = std::io::stderr().write_all(&line.get_ref()[..line.position() as usize]);
    allocation::discard_unfinished_outputs();
    exit_at_once()
}

#[expect(
    unsafe_code,
    reason = "the exit handlers of drivers and of MPI could allocate, or wait for this thread"
)]
fn exit_at_once() -> ! {
    // SAFETY: it takes no pointer and does not return.
    unsafe { libc::_exit(BAD_INPUT.into()) }
}
