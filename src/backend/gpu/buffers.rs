//! Device memory, and the conversion of numbers on their way to and from it.

use std::sync::PoisonError;

use bytemuck::Pod;
use rayon::prelude::*;
use wgpu::{Buffer, BufferUsages};

use super::Device;
use super::device::one_line;
use crate::Result;
use crate::float::Float;
use crate::limits::format_bytes;

/// The bytes that one thread packs at a time, which its cache holds.
pub(super) const PART_BYTES: usize = 128 << 10;
/// A large upload is submitted in pieces of about this many bytes, so that the device copies one while the host packs
/// the next.
const PIECE_BYTES: usize = 8 << 20;
/// The most bytes of such pieces that wait for the device. They fit in one block of wgpu's staging memory.
const STAGED_BYTES: usize = 48 << 20;

pub(super) const STORAGE: BufferUsages =
    BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);
pub(super) const UNIFORM: BufferUsages = BufferUsages::UNIFORM.union(BufferUsages::COPY_DST);
pub(super) const READBACK: BufferUsages = BufferUsages::MAP_READ.union(BufferUsages::COPY_DST);

impl Device {
    /// A buffer of zeros. Even an empty one holds one of any kernel's elements, as a binding must.
    pub(super) fn allocate(&self, usage: BufferUsages, bytes: usize) -> Result<Buffer> {
        let size = bytes.next_multiple_of(16).max(32) as u64;
        let descriptor = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        match self.scoped(|| self.raw.create_buffer(&descriptor)) {
            (buffer, None) => self.healthy().map(|()| buffer),
            (_, Some(error)) => Err(self.failure(&format!(
                "{} could not be allocated: {}",
                format_bytes(size as f64),
                one_line(&error)
            ))),
        }
    }

    pub(super) fn upload<T: Pod + Send + Sync>(&self, usage: BufferUsages, items: &[T]) -> Result<Buffer> {
        let buffer = self.allocate(usage, size_of_val(items))?;
        self.write_each((&buffer, 0), items.len(), |at| items[at]).map(|()| buffer)
    }

    pub(super) fn upload_reals(&self, usage: BufferUsages, float: Float, values: &[f64]) -> Result<Buffer> {
        let buffer = self.allocate(usage, values.len() * float.bytes())?;
        self.write_reals(&buffer, float, values).map(|()| buffer)
    }

    /// Overwrites the start of a buffer. Like all writes, it takes effect between the last submit and the next.
    pub(super) fn write_reals(&self, buffer: &Buffer, float: Float, values: &[f64]) -> Result<()> {
        self.write_each_real(buffer, float, values.len(), |at| values[at])
    }

    /// The same for `count` values of a function.
    pub(super) fn write_each_real(
        &self,
        buffer: &Buffer,
        float: Float,
        count: usize,
        value: impl Fn(usize) -> f64 + Sync,
    ) -> Result<()> {
        match float {
            Float::F32 => self.write_each((buffer, 0), count, |at| value(at) as f32),
            Float::F64 => self.write_each((buffer, 0), count, value),
        }
    }

    /// Writes `count` items of a function, from the place of item `start` on.
    pub(super) fn write_each<T: Pod + Send>(
        &self,
        place: (&Buffer, usize),
        count: usize,
        item: impl Fn(usize) -> T + Sync,
    ) -> Result<()> {
        let most = PART_BYTES / size_of::<T>();
        let lengths: Vec<usize> = (0..count).step_by(most).map(|first| most.min(count - first)).collect();
        self.write_parts(place, &lengths, |part, (): &mut (), items: &mut [T]| {
            (part * most..).zip(items).for_each(|(at, out)| *out = item(at));
        })
    }

    /// Writes parts of these lengths one after another, from the place of item `start` on. All threads `pack` them,
    /// each with working memory of its own.
    pub(super) fn write_parts<T: Pod + Send, W: Default>(
        &self,
        (buffer, mut start): (&Buffer, usize),
        lengths: &[usize],
        pack: impl Fn(usize, &mut W, &mut [T]) + Sync,
    ) -> Result<()> {
        let mut parts = lengths.iter().copied().enumerate().peekable();
        while parts.peek().is_some() {
            let (mut piece, mut items) = (Vec::new(), 0);
            while let Some(part) = parts.next_if(|_| items * size_of::<T>() < PIECE_BYTES) {
                piece.push(part);
                items += part.1;
            }
            let bytes = items * size_of::<T>();
            let Some(size) = wgpu::BufferSize::new(bytes as u64) else { continue };
            let staging = self.queue.write_buffer_with(buffer, (start * size_of::<T>()) as u64, size);
            let mut staging = staging.ok_or_else(|| self.failure(&"an upload could not be staged"))?;
            let mut rest = staging.slice(..);
            let mut cut =
                |(part, length): (usize, usize)| (part, length, rest.split_off(..length * size_of::<T>()));
            let work: Vec<_> = piece.into_iter().map(&mut cut).collect();
            work.into_par_iter().for_each_init(
                <(W, Vec<T>)>::default,
                |(working, packed), (part, length, place)| {
                    // Staging memory is slow to read, so it is written once, in order.
                    packed.resize(length, T::zeroed());
                    pack(part, working, packed);
                    place.unwrap_or_default().copy_from_slice(bytemuck::cast_slice(packed));
                },
            );
            drop(staging);
            self.count_transfer(bytes);
            start += items;
            if bytes >= PART_BYTES {
                self.start_upload(bytes)?;
            }
        }
        self.healthy()
    }

    /// Submits the pending writes, and waits only if the device has fallen far behind with them.
    fn start_upload(&self, bytes: usize) -> Result<()> {
        let mut uploads = self.progress.uploads.lock().unwrap_or_else(PoisonError::into_inner);
        uploads.push_back((self.submit(None)?, bytes));
        uploads.retain(|&(submit, _)| !self.has_ended(submit));
        match uploads.iter().nth_back(1) {
            Some(&(last_but_one, _))
                if uploads.iter().map(|(_, bytes)| bytes).sum::<usize>() >= STAGED_BYTES =>
            {
                self.wait_for(last_but_one)
            }
            _ => Ok(()),
        }
    }
}

/// The values, and then what rounding to this type takes from each.
pub(super) fn in_two_parts(float: Float, values: &[f64]) -> Vec<f64> {
    let rest = |&value: &f64| if float == Float::F32 { value - f64::from(value as f32) } else { 0.0 };
    values.iter().copied().chain(values.iter().map(rest)).collect()
}

/// Appends the reals in `bytes` to `values`.
pub(super) fn widen(float: Float, bytes: &[u8], values: &mut Vec<f64>) {
    fn extend<const N: usize>(bytes: &[u8], values: &mut Vec<f64>, read: impl Fn([u8; N]) -> f64 + Sync) {
        values
            .par_extend(bytes.as_chunks().0.par_iter().with_min_len(PART_BYTES / N).map(|&real| read(real)));
    }
    match float {
        Float::F32 => extend(bytes, values, |real| f32::from_ne_bytes(real).into()),
        Float::F64 => extend(bytes, values, f64::from_ne_bytes),
    }
}
