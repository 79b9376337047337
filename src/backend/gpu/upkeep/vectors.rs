//! Copying, clearing and multiplying the vectors in records.

use nalgebra::DMatrix;
use wgpu::Buffer;

use super::launch::{Launch, Upkeep};
use super::operands::{Operands, View};
use crate::Result;
use crate::backend::gpu::kernels::UpkeepKernel;

/// The most multiply-adds in one dispatch, so that it ends long before a driver's watchdog fires.
const MOST_PRODUCTS: usize = 1 << 30;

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
        self.launch(Launch::new(
            UpkeepKernel::Copy,
            operands.fields(),
            operands,
            &[("input", from.0), ("output", to.0)],
        ))
    }

    /// Sets these fields of so many records from the host's `values`, and waits for it.
    pub fn write_fields(&mut self, values: &[f64], fields: (&Buffer, View), records: usize) -> Result<()> {
        let length = values.len() / records;
        self.copy((&self.table(values)?, View::plain(length)), fields, records, length)?;
        self.flush()
    }

    pub(super) fn clear(&mut self, fields: Fields<'_>, records: usize, length: usize) -> Result<()> {
        let operands = Operands { output: fields.1, ..Operands::new(records, length) };
        self.launch(Launch::new(UpkeepKernel::Clear, operands.fields(), operands, &[("output", fields.0)]))
    }

    /// Maps the vector in each of `records` records into another buffer.
    pub(super) fn map(
        &mut self,
        map: &AffineMap,
        from: Fields<'_>,
        to: Fields<'_>,
        records: usize,
    ) -> Result<()> {
        let d = self.config().dim;
        let (batch, buffers) =
            (MOST_PRODUCTS / (d * d), [("input", from.0), ("output", to.0), ("table", &map.0)]);
        for done in (0..records).step_by(batch) {
            let (input, output) = (from.1.skip(done), to.1.skip(done));
            let operands = Operands { input, output, ..Operands::new(batch.min(records - done), d) };
            self.launch(Launch {
                steps: d,
                ..Launch::new(UpkeepKernel::Multiply, operands.fields(), operands, &buffers)
            })?;
        }
        Ok(())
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
