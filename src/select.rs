//! Picking out items when no processor could predict which.

/// Copies the items that are `wanted` to the start of `buffer`, which must have room for all items. It takes no
/// branch on the answers.
#[inline(always)]
pub(crate) fn select<T: Copy>(
    buffer: &mut [T],
    items: impl Iterator<Item = T>,
    mut wanted: impl FnMut(&T) -> bool,
) -> &mut [T] {
    let count = items.fold(0, |count, item| {
        buffer[count] = item;
        count + usize::from(wanted(&item))
    });
    &mut buffer[..count]
}

/// The threads for work in which each scans all items and selects its own. Beyond a few dozen, the scans would
/// take longer than the work.
pub(crate) fn most_scanning_threads() -> usize {
    rayon::current_num_threads().min(32)
}
