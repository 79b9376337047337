//! Turns UTF-16, and any encoding that XML declares, into UTF-8 on the way in.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::origin::Bytes;

/// Converts a stream in UTF-16, and leaves any other as it is.
pub(super) fn to_utf8(start: &[u8], bytes: Bytes) -> Bytes {
    match utf16(start) {
        Some(encoding) => convert(encoding, bytes),
        None => bytes,
    }
}

pub(super) fn xml_to_utf8(start: &[u8], bytes: Bytes) -> Bytes {
    let declared = || {
        let text = preview(start);
        let (declaration, _) = text.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
        let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
        // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
        Some(Encoding::for_label(label.as_bytes())?.output_encoding())
    };
    let has_utf8_mark = start.starts_with(b"\xef\xbb\xbf");
    convert(utf16(start).or_else(|| declared().filter(|_| !has_utf8_mark)).unwrap_or(UTF_8), bytes)
}

/// The start of a stream as text, to tell what it is.
pub(super) fn preview(start: &[u8]) -> String {
    utf16(start).unwrap_or(UTF_8).decode_with_bom_removal(start).0.into_owned()
}

/// For a stream that starts with a UTF-16 mark, or with two ASCII letters in UTF-16.
fn utf16(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [9..=126, 0, 9..=126, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 9..=126, 0, 9..=126, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn convert(encoding: &'static Encoding, bytes: Bytes) -> Bytes {
    let decoder = Some(encoding.new_decoder_with_bom_removal());
    Box::new(Converted { bytes: BufReader::new(bytes), decoder, decoded: Cursor::default() })
}

struct Converted {
    bytes: BufReader<Bytes>,
    /// None after the end.
    decoder: Option<Decoder>,
    decoded: Cursor<Vec<u8>>,
}

impl Read for Converted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder
            && self.decoded.fill_buf()?.is_empty()
        {
            let input = self.bytes.fill_buf()?;
            let last = input.is_empty();
            let mut output = vec![0; 3 * input.len() + 16];
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(input, &mut output, last);
            if let DecoderResult::Malformed(..) = result {
                return Err(io::Error::other(format!("invalid {}", decoder.encoding().name())));
            }
            self.bytes.consume(read);
            output.truncate(written);
            self.decoded = Cursor::new(output);
            if last {
                self.decoder = None;
            }
        }
        self.decoded.read(buffer)
    }
}
