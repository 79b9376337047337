//! NumPy arrays: a matrix of numbers, or a list of records with numeric fields.

use std::io::{BufReader, Read};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::DataReader;
use super::columns::Columns;
use super::rows::Rows;
use crate::Result;
use crate::io::record::MAX_COLUMNS;
use crate::io::source::{Bytes, Origin};
use crate::io::text::quote;
use crate::limits::require_memory;

/// NumPy itself refuses a header past 10,000 bytes unless told otherwise.
const MAX_HEADER: usize = 1 << 18;
/// The header's parser backtracks, at a cost that multiplies with each level of brackets.
const MAX_NESTING: usize = 4;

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
            return Err(
                origin.too_large(None, format!("the array has {width} columns; the limit is {MAX_COLUMNS}"))
            );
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

    let mut cells = vec![0.0; types.len()];
    for row in 0..height {
        if !rows.wants_more() {
            return Ok(());
        }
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
        let mut used = columns.features.iter().chain([&columns.target]).chain(&columns.owner);
        if let Some(&bad) = used.find(|&&column| !cells[column].is_finite()) {
            rows.incomplete(None, || {
                format!("row {}, {} is {}", row + 1, columns.describe(bad), cells[bad])
            })?;
        } else if let Some(features) =
            rows.push(cells[columns.target], columns.owner.map(|at| cells[at].to_string()))?
        {
            features.iter_mut().zip(&columns.features).for_each(|(value, &column)| *value = cells[column]);
        }
    }
    // Reading to the end also makes a decompressor verify its checksum.
    if bytes.read(&mut [0]).map_err(|error| origin.failed(error))? > 0 {
        rows.notes.push("more follows the first array in the file, and is not read".into());
    }
    Ok(())
}

/// npyz allocates the stated length and parses any Python literal, so both are bounded first.
fn read_header(bytes: &mut dyn Read, origin: &Origin) -> Result<NpyHeader> {
    let mut header = vec![0; 12];
    bytes.read_exact(&mut header).map_err(|error| origin.failed(error))?;
    let length = match header[6..] {
        [1, _, a, b, _, _] => 10 + usize::from(u16::from_le_bytes([a, b])),
        [_, _, a, b, c, d] => (u32::from_le_bytes([a, b, c, d]) as usize).saturating_add(12),
        _ => 0,
    };
    if !(12..=MAX_HEADER).contains(&length) {
        return Err(origin.damaged(&"the array's header has an impossible length"));
    }
    header.resize(length, 0);
    bytes.read_exact(&mut header[12..]).map_err(|error| origin.failed(error))?;
    let (mut depth, mut quote, mut escaped) = (0usize, None, false);
    let text = &header[if header[6] == 1 { 10 } else { 12 }..];
    for &byte in text {
        match (quote, byte) {
            _ if std::mem::take(&mut escaped) => {}
            (Some(_), b'\\') => escaped = true,
            (Some(open), _) if open == byte => quote = None,
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_NESTING {
            return Err(origin.fault("the array's type is nested; save a matrix of numbers"));
        }
    }
    if header[6] < 3 {
        // These versions are in Latin-1, and npyz takes all for UTF-8, as version 3 is.
        let text = encoding_rs::mem::decode_latin1(text);
        header = [b"\x93NUMPY\x03\0", &(text.len() as u32).to_le_bytes()[..], text.as_bytes()].concat();
    }
    NpyHeader::from_reader(&header[..]).map_err(|error| origin.damaged(&error))
}

#[derive(Clone, Copy)]
struct Scalar {
    kind: TypeChar,
    size: usize,
    big_endian: bool,
}

impl Scalar {
    fn of(dtype: &DType, origin: &Origin) -> Result<Self> {
        if let DType::Plain(plain) = dtype
            && let (TypeChar::Float, 2 | 4 | 8)
            | (TypeChar::Int | TypeChar::Uint | TypeChar::Bool, 1 | 2 | 4 | 8) =
                (plain.type_char(), plain.size_field())
        {
            let big_endian = plain.endianness() == Endianness::Big;
            return Ok(Self { kind: plain.type_char(), size: plain.size_field() as usize, big_endian });
        }
        let name = quote(dtype.descr().trim_matches('\''));
        Err(origin.fault(format!("the array's type {name} is no real number; save it with astype(float)")))
    }

    fn value(self, bytes: &[u8]) -> f64 {
        let bytes = bytes[..self.size].iter();
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) };
        let spare = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (TypeChar::Float, 8) => f64::from_bits(bits),
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => half(bits),
            (TypeChar::Int, _) => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }
}

/// An IEEE 754 binary16 number.
fn half(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64);
    let size = match exponent {
        0 => libm::ldexp(fraction, -24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => libm::ldexp(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}
