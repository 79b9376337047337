//! Copying, clearing and multiplying the vectors in records.

use nalgebra::DMatrix;
use wgpu::Buffer;

use super::launch::{Call, Upkeep};
use super::operands::{Operands, View};
use crate::Result;
use crate::backend::gpu::kernels::UpkeepKernel;

/// Some fields of records in a buffer.
pub(super) type Fields<'a> = (&'a Buffer, View);

/// The map v ↦ M(v − m) on the device.
pub(super) struct AffineMap(Buffer);

impl Upkeep<'_> {
    pub(super) fn affine_map(&self, matrix: &DMatrix<f64>, subtracted: Option<&[f64]>) -> Result<AffineMap> {
        let mut values = subtracted.map_or_else(|| vec![0.0; matrix.nrows()], <[f64]>::to_vec);
        values.extend(matrix);
        self.table(&values).map(AffineMap)
    }

    /// Copies `length` fields of each of `records` records.
    pub(super) fn copy(
        &mut self,
        from: Fields<'_>,
        to: Fields<'_>,
        records: usize,
        length: usize,
    ) -> Result<()> {
        let operands = Operands { input: from.1, output: to.1, ..Operands::new(records, length) };
        self.launch(Call::new(
            UpkeepKernel::Copy,
            operands.fields(),
            operands,
            &[("input", from.0), ("output", to.0)],
        ))
    }

    /// Sets `length` fields of so many records from the host. `value` gets a record and one of those fields.
    pub fn write_fields(
        &mut self,
        (buffer, view): Fields<'_>,
        (records, length): (usize, usize),
        value: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Result<()> {
        let (config, batch) = (self.config(), self.batch(length));
        let staged = self.binder.scratch("slots", batch.min(records) * length)?;
        for done in (0..records).step_by(batch).take_while(|_| length > 0) {
            // What is pending may read the same working memory.
            self.flush()?;
            let count = batch.min(records - done);
            let at_place = |at: usize| {
                if length == 1 { value(done + at, 0) } else { value(done + at / length, at % length) }
            };
            self.binder.device.write_each_real(&staged, config.float, count * length, at_place)?;
            self.copy((&staged, View::plain(length)), (buffer, view.skip(done)), count, length)?;
        }
        self.flush()
    }

    pub(super) fn clear(&mut self, fields: Fields<'_>, records: usize, length: usize) -> Result<()> {
        let operands = Operands { output: fields.1, ..Operands::new(records, length) };
        self.launch(Call::new(UpkeepKernel::Clear, operands.fields(), operands, &[("output", fields.0)]))
    }

    /// Maps the vector in each of `records` records into another buffer.
    pub(super) fn map(
        &mut self,
        map: &AffineMap,
        from: Fields<'_>,
        to: Fields<'_>,
        records: usize,
    ) -> Result<()> {
        let (d, buffers) = (self.config().dim, [("input", from.0), ("output", to.0), ("table", &map.0)]);
        let operands = Operands { input: from.1, output: to.1, ..Operands::new(records, d) };
        self.launch(Call {
            steps: d,
            ..Call::new(UpkeepKernel::Multiply, operands.fields(), operands, &buffers)
        })
    }

    /// Replaces the vector in each of `records` records by its image.
    pub(super) fn map_in_place(
        &mut self,
        map: &AffineMap,
        (buffer, view): Fields<'_>,
        records: usize,
    ) -> Result<()> {
        let d = self.config().dim;
        let batch = self.batch(d);
        let images = self.binder.scratch("slots", batch.min(records) * d)?;
        for done in (0..records).step_by(batch) {
            let (own, images, count) =
                ((buffer, view.skip(done)), (&images, View::plain(d)), batch.min(records - done));
            self.map(map, own, images, count)?;
            self.copy(images, own, count, d)?;
        }
        Ok(())
    }
}
