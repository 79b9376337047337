//! Large vectors on huge pages. Those take fewer faults when they are first touched, and fewer misses of the
//! processor's table of pages when they are read at random.

use rayon::prelude::*;

/// A vector of zeros, whose memory is first touched by the threads that write to it.
pub(crate) fn zeroed<T: Copy + Default>(len: usize) -> Vec<T> {
    let mut items = vec![T::default(); len];
    advise(&mut items);
    items
}

/// An empty vector with room for this many items.
pub(crate) fn with_capacity<T>(len: usize) -> Vec<T> {
    let mut items = Vec::with_capacity(len);
    advise(items.spare_capacity_mut());
    items
}

/// Collects items that are cheap to make, on all threads if there are many.
pub(crate) fn collect<T: Send>(
    items: impl IntoParallelIterator<Iter: IndexedParallelIterator<Item = T>>,
) -> Vec<T> {
    const FEWEST_ITEMS_A_TASK: usize = 1 << 14;
    let items = items.into_par_iter();
    let mut collected = with_capacity(items.len());
    items.with_min_len(FEWEST_ITEMS_A_TASK).collect_into_vec(&mut collected);
    collected
}

#[cfg(target_os = "linux")]
fn advise<T>(items: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let (start, bytes) = (items.as_mut_ptr().cast::<u8>(), size_of_val(items));
    let skipped = start.addr().next_multiple_of(HUGE_PAGE) - start.addr();
    let advised = bytes.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if advised > 0 {
        // A kernel without huge pages refuses the advice, and the results are the same.
        // SAFETY: these pages lie within `items`, and this advice changes none of their contents.
        #[expect(unsafe_code, reason = "the standard library has no way to give it")]
        let _ = unsafe {
            rustix::mm::madvise(start.add(skipped).cast(), advised, rustix::mm::Advice::LinuxHugepage)
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise<T>(_: &mut [T]) {}
