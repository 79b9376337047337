//! Running tasks on the current thread pool, without allocating in a round.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Calls `work` on each item. One item alone stays on this thread.
pub(super) fn for_each<T: Send>(items: &mut [T], work: &(dyn Fn(&mut T) + Sync)) {
    for_each_with(items, &mut [(); 0], &|_| 0..0, &|item, _| work(item));
}

/// The results of `work` on each item.
pub(super) fn map<T: Send, U: Send>(items: Vec<T>, work: &(dyn Fn(&T) -> U + Sync)) -> Vec<U> {
    let mut pairs: Vec<_> = items.into_iter().map(|item| (item, None)).collect();
    for_each(&mut pairs, &|(item, result)| *result = Some(work(item)));
    pairs.into_iter().filter_map(|(_, result)| result).collect()
}

/// Adds up `len` numbers over the items, in their order.
pub(super) fn total<T: Sync>(items: &[T], len: usize, add: &(dyn Fn(&T, &mut [f64]) + Sync)) -> Vec<f64> {
    /// The numbers that the items' own sums may hold at a time, unless threads would then be idle.
    const PARTIAL_FLOATS: usize = 1 << 21;
    let mut totals = vec![0.0; len];
    for wave in items.chunks((PARTIAL_FLOATS / len).max(rayon::current_num_threads())) {
        let parts = map(wave.iter().collect(), &|item| {
            let mut sums = vec![0.0; len];
            add(item, &mut sums);
            sums
        });
        parts.iter().for_each(|sums| totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum));
    }
    totals
}

/// Calls `work` on each item with its own `span` of `out`. The spans follow each other without gaps,
/// and `out` starts with the first item's.
pub(super) fn for_each_with<T: Send, U: Send>(
    items: &mut [T],
    out: &mut [U],
    span: &(dyn Fn(&T) -> Range<usize> + Sync),
    work: &(dyn Fn(&mut T, &mut [U]) + Sync),
) {
    match items {
        [] => {}
        [item] => work(item, &mut out[..span(item).len()]),
        _ => {
            let (left, right) = items.split_at_mut(items.len() / 2);
            let (before, after) = out.split_at_mut(span(&right[0]).start - span(&left[0]).start);
            join(&mut || for_each_with(left, before, span, work), &mut || {
                for_each_with(right, after, span, work)
            });
        }
    }
}

/// The one instance of rayon's generic code that all of the above share.
fn join(left: &mut (dyn FnMut() + Send), right: &mut (dyn FnMut() + Send)) {
    rayon::join(left, right);
}

/// Working memory for each thread of the current pool.
pub(super) struct PerThread<T>(Vec<Padded<T>>);

/// Keeps two threads' locks off one cache line.
#[repr(align(128))]
struct Padded<T>(Mutex<T>);

impl<T> PerThread<T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Makes what the current pool lacks.
    pub fn provide(&mut self, make: impl Fn() -> T) {
        let threads = rayon::current_num_threads().max(self.0.len());
        self.0.resize_with(threads, || Padded(Mutex::new(make())));
    }

    pub fn get(&self) -> MutexGuard<'_, T> {
        // The contents mean nothing between uses, so a panic cannot have left them wrong.
        self.0[rayon::current_thread_index().unwrap_or(0)].0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
