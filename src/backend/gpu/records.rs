//! Where the numbers of records lie in a buffer.

use rayon::prelude::*;

/// The records that are interleaved: a warp's worth.
pub(super) const WARP: usize = 32;
/// The numbers that one load brings.
pub(super) const QUAD: usize = 4;
/// Padding makes a vector at most this much longer, since it is moved in every round.
const MOST_PADDING: f64 = 0.1;

/// The length of a vector with its padding. That fills its last quad, unless it would take too much.
pub(super) fn padded_to_quads(len: usize) -> usize {
    let padded = len.next_multiple_of(QUAD);
    if (padded - len) as f64 <= MOST_PADDING * len as f64 { padded } else { len }
}

/// Records of `width` numbers, stored `interleave` at a time: quad by quad for the first `in_quads` fields, and field by
/// field for the rest.
#[derive(Clone, Copy, Debug)]
pub(super) struct RecordLayout {
    pub width: usize,
    pub interleave: usize,
    pub in_quads: usize,
}

impl RecordLayout {
    pub fn plain(width: usize) -> Self {
        Self { width, interleave: 1, in_quads: 0 }
    }

    /// The twin of the shaders' `locate`.
    #[inline]
    pub fn at(self, record: usize, field: usize) -> usize {
        let place = record % self.interleave;
        let in_block = match field < self.in_quads {
            true => (field - field % QUAD) * self.interleave + QUAD * place + field % QUAD,
            false => field * self.interleave + place,
        };
        (record - place) * self.width + in_block
    }

    /// The numbers that `count` records take up.
    pub fn len(self, count: usize) -> usize {
        count.next_multiple_of(self.interleave) * self.width
    }

    /// Appends the first `len` fields of each of `count` records, of which none is stored in quads.
    pub fn append_first_fields(self, stored: &[f64], (count, len): (usize, usize), values: &mut Vec<f64>) {
        const RECORDS_A_TASK: usize = 1 << 12;
        let start = values.len();
        values.resize(start + count * len, 0.0);
        let records = values[start..].par_chunks_mut(len).enumerate().with_min_len(RECORDS_A_TASK);
        records.for_each(|(record, fields)| {
            let stored = stored[self.at(record, 0)..].iter().step_by(self.interleave);
            fields.iter_mut().zip(stored).for_each(|(field, &value)| *field = value);
        });
    }
}
