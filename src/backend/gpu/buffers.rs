//! Device memory, and the conversion of numbers on their way to and from it.

use bytemuck::Pod;
use wgpu::{Buffer, BufferUsages};

use super::Device;
use super::device::one_line;
use super::pack::rows::RowLayout;
use crate::Result;
use crate::float::Float;
use crate::limits::format_bytes;
use crate::problem::Rows;

/// Large uploads go in pieces of this many bytes, each waited for, to bound the staging memory.
const PIECE: usize = 16 << 20;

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

    pub(super) fn upload<T: Pod>(&self, usage: BufferUsages, items: &[T]) -> Result<Buffer> {
        let buffer = self.allocate(usage, size_of_val(items))?;
        for (i, piece) in bytemuck::cast_slice::<T, u8>(items).chunks(PIECE).enumerate() {
            self.write(&buffer, i * PIECE, piece)?;
        }
        Ok(buffer)
    }

    pub(super) fn upload_reals(&self, usage: BufferUsages, float: Float, values: &[f64]) -> Result<Buffer> {
        let buffer = self.allocate(usage, values.len() * float.bytes())?;
        self.write_reals(&buffer, float, values).map(|()| buffer)
    }

    /// Overwrites the start of a buffer, ahead of the next submit.
    pub(super) fn write_reals(&self, buffer: &Buffer, float: Float, values: &[f64]) -> Result<()> {
        for (i, piece) in values.chunks(PIECE / float.bytes()).enumerate() {
            match float {
                Float::F64 => self.write(buffer, i * PIECE, bytemuck::cast_slice(piece))?,
                Float::F32 => {
                    let rounded: Vec<f32> = piece.iter().map(|&value| value as f32).collect();
                    self.write(buffer, i * PIECE, bytemuck::cast_slice(&rounded))?;
                }
            }
        }
        Ok(())
    }

    /// Packs rows into a buffer, from number `start` on.
    pub(super) fn write_rows(
        &self,
        (buffer, start): (&Buffer, usize),
        float: Float,
        layout: &RowLayout,
        rows: Rows<'_>,
    ) -> Result<()> {
        let (most, mut end) = (PIECE / float.bytes(), start * float.bytes());
        let mut append = |bytes: &[u8]| {
            end += bytes.len();
            self.write(buffer, end - bytes.len(), bytes)
        };
        match float {
            Float::F32 => {
                layout.pack(rows, (most, |value| value as f32), |part| append(bytemuck::cast_slice(part)))
            }
            Float::F64 => layout.pack(rows, (most, |value| value), |part| append(bytemuck::cast_slice(part))),
        }
    }

    pub(super) fn write(&self, buffer: &Buffer, offset: usize, bytes: &[u8]) -> Result<()> {
        self.queue.write_buffer(buffer, offset as u64, bytes);
        self.count_transfer(bytes.len());
        if bytes.len() >= PIECE / 4 { self.complete(None) } else { self.healthy() }
    }

    /// Submits the pending writes and any commands, and waits for them.
    pub(super) fn complete(&self, commands: Option<wgpu::CommandBuffer>) -> Result<()> {
        self.healthy()?;
        let submission_index = self.queue.submit(commands);
        self.healthy()?;
        self.raw
            .poll(wgpu::PollType::Wait { submission_index, timeout: None })
            .map_err(|error| self.failure(&error))?;
        self.healthy()
    }
}

/// The values, and then what rounding to this type takes from each.
pub(super) fn in_two_parts(float: Float, values: &[f64]) -> Vec<f64> {
    let rest = |&value: &f64| if float == Float::F32 { value - f64::from(value as f32) } else { 0.0 };
    values.iter().copied().chain(values.iter().map(rest)).collect()
}

/// Appends the reals in `bytes` to `values`.
pub(super) fn widen(float: Float, bytes: &[u8], values: &mut Vec<f64>) {
    match float {
        Float::F32 => values.extend(bytes.as_chunks().0.iter().map(|&b| f64::from(f32::from_ne_bytes(b)))),
        Float::F64 => values.extend(bytes.as_chunks().0.iter().map(|&b| f64::from_ne_bytes(b))),
    }
}
