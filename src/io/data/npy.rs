//! NumPy arrays: a matrix of numbers, or a list of records with numeric fields.

use std::io::{BufReader, Read};

use npyz::{DType, Order};

use super::DataReader;
use super::columns::Columns;
use super::counters::Counters;
use super::rows::Rows;
use crate::Result;
use crate::io::array::{Scalar, read_end, read_header};
use crate::io::record::{BEYOND_MAX_COLUMNS, MAX_COLUMNS};
use crate::io::source::Bytes;
use crate::limits::require_memory;

pub(super) fn read(bytes: Bytes, options: &DataReader, rows: &mut Rows) -> Result<()> {
    let origin = rows.origin;
    let mut bytes = BufReader::with_capacity(1 << 16, bytes);
    let header = read_header(&mut bytes, origin)?;
    let (height, names, types) = match (header.dtype(), header.shape()) {
        (DType::Record(fields), &[height]) => {
            let types = fields.iter().map(|field| Scalar::of(&field.dtype, origin)).collect::<Result<_>>()?;
            (height, fields.into_iter().map(|field| field.name).collect(), types)
        }
        (_, &[_, width]) if width > MAX_COLUMNS as u64 => {
            return Err(origin.too_large(
                None,
                format!("the array has {width} columns; the limit is {MAX_COLUMNS}; {BEYOND_MAX_COLUMNS}"),
            ));
        }
        (dtype, &[height, width]) => {
            (height, vec![String::new(); width as usize], vec![Scalar::of(&dtype, origin)?; width as usize])
        }
        (_, shape) => {
            let axes = shape.len();
            return Err(
                origin.fault(format!("the array is {axes}-dimensional, not a matrix with a target column"))
            );
        }
    };
    let columns = Columns::choose(names, &[], options, rows)?;
    rows.require_room(height as f64)?;
    let (features, categorical): (Vec<usize>, Vec<usize>) = columns
        .features
        .iter()
        .copied()
        .enumerate()
        .filter(|&(_, column)| columns.is_categorical(column))
        .unzip();
    rows.encode(&features);

    let row_size: usize = types.iter().map(|scalar| scalar.size).sum();
    let by_column = header.order() == Order::Fortran && header.shape().len() == 2;
    let mut buffer = vec![0; row_size];
    if by_column {
        // No row is complete before the last column.
        require_memory(height as f64 * row_size as f64, &origin.name(), |_| "save it in C order".into())?;
        let size = height.saturating_mul(row_size as u64);
        buffer.clear();
        bytes.by_ref().take(size).read_to_end(&mut buffer).map_err(|error| origin.failed(error))?;
        if (buffer.len() as u64) < size {
            return Err(origin.damaged(&"the array ends early"));
        }
    }

    let (mut cells, mut counters) = (vec![0.0; types.len()], Counters::default());
    let mut row = 0;
    while row < height && rows.wants_more() {
        let (mut at, step) = if by_column {
            (row as usize * types[0].size, height as usize)
        } else {
            bytes.read_exact(&mut buffer).map_err(|error| origin.failed(error))?;
            (0, 1)
        };
        for (cell, scalar) in cells.iter_mut().zip(&types) {
            *cell = scalar.value(&buffer[at..]);
            at += step * scalar.size;
        }
        counters.add(&cells);
        row += 1;
        let mut used = columns.features.iter().chain([&columns.target]).chain(&columns.owner);
        if let Some(&bad) = used.find(|&&column| !cells[column].is_finite()) {
            rows.incomplete(None, || format!("row {row}, {} is {}", columns.describe(bad), cells[bad]))?;
        } else {
            for (nth, &column) in categorical.iter().enumerate() {
                cells[column] = rows.code(nth, &cells[column].to_string())?;
            }
            let (owner, features) = (columns.owner.map(|at| cells[at].to_string()), columns.features.iter());
            rows.push(cells[columns.target], owner, features.map(|&column| cells[column]))?;
        }
    }
    if rows.training.is_none() {
        rows.notes.extend(columns.counter_note(counters.found()));
    }
    if row == height {
        rows.notes.extend(read_end(&mut bytes, origin)?);
    }
    Ok(())
}
