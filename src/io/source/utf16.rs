//! Turns UTF-16 into UTF-8 on the way in.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, UTF_16BE, UTF_16LE};

use super::origin::Bytes;

/// Converts a stream that starts with a UTF-16 mark, or with two ASCII letters in UTF-16.
pub(super) fn to_utf8(start: &[u8], bytes: Bytes) -> Bytes {
    let encoding = match start {
        [0xff, 0xfe, ..] | [9..=126, 0, 9..=126, 0, ..] => UTF_16LE,
        [0xfe, 0xff, ..] | [0, 9..=126, 0, 9..=126, ..] => UTF_16BE,
        _ => return bytes,
    };
    let decoder = Some(encoding.new_decoder_with_bom_removal());
    Box::new(Utf16 { bytes: BufReader::new(bytes), decoder, decoded: Cursor::default() })
}

struct Utf16 {
    bytes: BufReader<Bytes>,
    /// None after the end.
    decoder: Option<Decoder>,
    decoded: Cursor<Vec<u8>>,
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder
            && self.decoded.fill_buf()?.is_empty()
        {
            let input = self.bytes.fill_buf()?;
            let last = input.is_empty();
            let mut output = vec![0; 2 * input.len() + 16];
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(input, &mut output, last);
            if let DecoderResult::Malformed(..) = result {
                return Err(io::Error::other("invalid UTF-16"));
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
