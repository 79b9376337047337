//! What a kernel of `shaders/upkeep` is told about its buffers.

use bytemuck::{Pod, Zeroable};

use crate::backend::gpu::config::RecordLayout;

/// Some fields of some records in a buffer.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct View {
    /// Where the first of the fields lies in record 0.
    pub offset: u32,
    pub width: u32,
    pub interleave: u32,
    /// The first of the records.
    pub first: u32,
}

impl View {
    /// The fields from `field` on, of records that start at number `offset`.
    pub fn new(records: RecordLayout, offset: usize, field: usize) -> Self {
        let (width, interleave) = (records.width as u32, records.interleave as u32);
        Self { offset: (offset + records.at(0, field)) as u32, width, interleave, first: 0 }
    }

    /// Records that just follow each other.
    pub fn plain(width: usize) -> Self {
        Self::new(RecordLayout::plain(width), 0, 0)
    }

    pub fn skip(self, records: usize) -> Self {
        Self { first: self.first + records as u32, ..self }
    }
}

/// A kernel reads only the fields that concern it.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Operands {
    pub input: View,
    pub output: View,
    /// The number of records, agents or slots.
    pub items: u32,
    /// The fields of each that are worked on, or the order of its matrix.
    pub length: u32,
    /// See `common/lists.wgsl`.
    pub parts: u32,
    pub group: u32,
    /// The kernel says what this chooses.
    pub choice: u32,
    pub padding: [u32; 3],
}

impl Operands {
    pub fn new(items: usize, length: usize) -> Self {
        let (items, length, plain) = (items as u32, length as u32, View::plain(length));
        Self { input: plain, output: plain, items, length, parts: 1, group: 1, choice: 0, padding: [0; 3] }
    }

    /// The threads of a kernel that writes `length` fields in each of `items` records.
    pub fn fields(&self) -> usize {
        (self.items as usize).next_multiple_of(self.output.interleave as usize) * self.length as usize
    }
}
