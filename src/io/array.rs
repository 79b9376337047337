//! The header and the numbers of a NumPy array.

use std::io::Read;

use npyz::{DType, Endianness, NpyHeader, TypeChar};

use crate::Result;
use crate::io::source::Origin;
use crate::io::text::quote;

/// NumPy itself refuses a header past 10,000 bytes unless told otherwise.
const MAX_HEADER: usize = 1 << 18;
/// The header's parser backtracks, at a cost that multiplies with each level of brackets.
const MAX_NESTING: usize = 4;

/// npyz allocates the stated length and parses any Python literal, so both are bounded first.
pub(super) fn read_header(bytes: &mut dyn Read, origin: &Origin) -> Result<NpyHeader> {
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

/// A note if the file goes on after its array. Reading to the end also makes a decompressor verify its checksum.
pub(super) fn read_end(bytes: &mut dyn Read, origin: &Origin) -> Result<Option<String>> {
    let more = bytes.read(&mut [0]).map_err(|error| origin.failed(error))?;
    Ok((more > 0).then(|| "more follows the first array in the file, and is not read".into()))
}

#[derive(Clone, Copy)]
pub(super) struct Scalar {
    pub kind: TypeChar,
    pub size: usize,
    big_endian: bool,
}

impl Scalar {
    pub fn of(dtype: &DType, origin: &Origin) -> Result<Self> {
        if let DType::Plain(plain) = dtype
            && let (TypeChar::Float, 2 | 4 | 8)
            | (TypeChar::Int | TypeChar::Uint | TypeChar::Bool, 1 | 2 | 4 | 8) =
                (plain.type_char(), plain.size_field())
        {
            let big_endian = plain.endianness() == Endianness::Big;
            return Ok(Self { kind: plain.type_char(), size: plain.size_field() as usize, big_endian });
        }
        let name = quote(dtype.descr().trim_matches('\''));
        Err(origin.fault(format!(
            "the array's type {name} is no real number of up to 64 bits; save it with astype(float)"
        )))
    }

    pub fn value(self, bytes: &[u8]) -> f64 {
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
