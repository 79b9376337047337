//! Memory on huge pages. A round sweeps all of a job's memory and reads neighbours at random, so on
//! small pages it would wait for addresses nearly as long as for data.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use memmap2::{MmapMut, MmapRaw};

use super::tasks::PerThread;
use crate::allocation;

/// Too small for a huge page, which a small job would only have to clear.
const FIRST_MAP: usize = 1 << 20;
const LATER_MAPS: usize = 64 << 20;
/// A cap on the address space also counts the part of each thread's last map that is never touched.
const LATER_MAPS_UNDER_A_CAP: usize = 4 << 20;
/// Buffers start at multiples of this, which suits any vector and keeps them off each other's cache lines.
const ALIGNMENT: usize = 128;

/// Zeroed memory. Like `Vec`, it ends the process if there is none; the solver checks beforehand that a job fits.
pub(super) fn map(bytes: usize) -> MmapMut {
    let map = MmapMut::map_anon(bytes).unwrap_or_else(|_| allocation::fail(bytes));
    // It is only advice: a kernel without huge pages refuses it, and the results are the same.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    map
}

/// Cuts buffers from large maps, so that many small ones can share a huge page.
///
/// Each thread of the current pool has maps of its own. It makes consecutive shards, which then follow
/// each other in memory, so a kernel that asks for what comes after its rows gets the next ones.
pub(super) struct Arena {
    /// The newest map, and how many of its bytes are given out.
    newest: PerThread<Option<(Arc<MmapRaw>, usize)>>,
    later_maps: usize,
}

impl Default for Arena {
    fn default() -> Self {
        let mut newest = PerThread::new();
        newest.provide(|| None);
        let later_maps = if allocation::is_capped() { LATER_MAPS_UNDER_A_CAP } else { LATER_MAPS };
        Self { newest, later_maps }
    }
}

/// A slice that owns its part of a map. The map lives as long as any of its buffers.
pub(super) struct Buffer<T> {
    map: Arc<MmapRaw>,
    offset: usize,
    len: usize,
    item: PhantomData<T>,
}

impl Arena {
    pub fn filled<T: Copy>(&self, value: T, len: usize) -> Buffer<T> {
        const { assert!(align_of::<T>() <= ALIGNMENT) };
        let bytes = len.strict_mul(size_of::<T>()).next_multiple_of(ALIGNMENT);
        let mut newest = self.newest.get();
        let size = bytes.max(if newest.is_none() { FIRST_MAP } else { self.later_maps });
        newest.take_if(|(map, used)| map.len() - *used < bytes);
        let (map, used) = newest.get_or_insert_with(|| (Arc::new(map(size).into()), 0));
        let buffer = Buffer::<T> { map: map.clone(), offset: *used, len, item: PhantomData };
        *used += bytes;
        drop(newest);
        for index in 0..len {
            // SAFETY: these bytes lie within the map, are aligned for `T` because a map starts at a
            // page, and have been given to nobody else.
            #[expect(unsafe_code)]
            unsafe {
                buffer.first().add(index).write(value);
            }
        }
        buffer
    }
}

impl<T> Buffer<T> {
    #[inline(always)]
    fn first(&self) -> *mut T {
        self.map.as_mut_ptr().wrapping_add(self.offset).cast()
    }
}

#[expect(unsafe_code)]
impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `Arena::filled` wrote these items, and only this buffer can reach them.
        unsafe { std::slice::from_raw_parts(self.first(), self.len) }
    }
}

#[expect(unsafe_code)]
impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and the buffer is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.first(), self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buffers_are_disjoint_and_outlive_their_arena() {
        let arena = Arena::default();
        let lens = [0, 1, 100_000, 0, 40_000, 17, LATER_MAPS / 8 + 1, 3];
        let buffers = lens.map(|len| arena.filled(len as u64, len));
        drop(arena);
        for (buffer, len) in buffers.iter().zip(lens) {
            assert!(buffer.len() == len && buffer.iter().all(|&item| item == len as u64));
        }
    }
}
