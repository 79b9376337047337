//! What a kernel of `shaders/upkeep` is told about its buffers.

use bytemuck::{Pod, Zeroable};

use crate::backend::gpu::records::RecordLayout;

/// Some fields of some records in a buffer.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct View {
    /// The number at which record 0 starts.
    pub offset: u32,
    /// These two and `in_quads` are those of the [`RecordLayout`].
    pub width: u32,
    pub interleave: u32,
    /// The first of the records, and of the fields.
    pub first: u32,
    pub first_field: u32,
    pub in_quads: u32,
    /// If the records are rows: the lanes that share out each agent's.
    pub lanes: u32,
    pub padding: u32,
}

impl View {
    /// The fields from `first_field` on, of records that start at number `offset`.
    pub fn new(records: RecordLayout, offset: usize, first_field: usize) -> Self {
        let [offset, width, interleave, first_field, in_quads] =
            [offset, records.width, records.interleave, first_field, records.in_quads].map(|it| it as u32);
        Self { offset, width, interleave, first: 0, first_field, in_quads, lanes: 1, padding: 0 }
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
