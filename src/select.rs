//! Picking out items when no processor could predict which.

/// Calls `take` with each item that is `wanted`, and its place. The answers for many items are collected as bits
/// first, so there is no branch on any one of them.
#[inline(always)]
pub(crate) fn select<T>(items: &[T], wanted: impl Fn(&T) -> bool, mut take: impl FnMut(usize, &T)) {
    const BITS: usize = u64::BITS as usize;
    for (first, items) in (0..).step_by(BITS).zip(items.chunks(BITS)) {
        let mut answers =
            items.iter().rev().fold(0, |answers: u64, item| answers << 1 | u64::from(wanted(item)));
        while answers != 0 {
            let at = answers.trailing_zeros() as usize;
            take(first + at, &items[at]);
            answers &= answers - 1;
        }
    }
}

/// The threads for work in which each scans all items and selects its own. Beyond a few dozen, the scans would
/// take longer than the work.
pub(crate) fn most_scanning_threads() -> usize {
    rayon::current_num_threads().min(32)
}
