//! gzip, bzip2, xz and zstd, each of any number of joined streams.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::origin::Bytes;

/// Real tables shrink by a factor of 2 to 100; one repeated byte does by a little over 1,000 in gzip.
const MAX_RATIO: u64 = 1000;
/// Up to this unpacked size any ratio is harmless.
const ANY_RATIO: u64 = 8 << 20;
/// `xz -9` needs a quarter of this.
const XZ_MEMORY_KIB: u32 = 256 << 10;

/// The decoder for a file that starts so, if it is compressed.
pub(super) fn decoder(start: &[u8]) -> Option<fn(Bytes) -> Bytes> {
    Some(match start {
        [0x1f, 0x8b, ..] => |packed| Box::new(flate2::bufread::MultiGzDecoder::new(BufReader::new(packed))),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => {
            |packed| Box::new(bzip2::read::MultiBzDecoder::new(packed))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => |packed| {
            Box::new(lzma_rust2::XzReader::new_mem_limit(BufReader::new(packed), true, XZ_MEMORY_KIB))
        },
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => |packed| {
            Box::new(Zstd { packed: BufReader::new(packed), frame: FrameDecoder::new(), open: false })
        },
        _ => return None,
    })
}

/// Refuses a size that no real data of this packed size has.
pub(super) fn check_ratio(unpacked: u64, packed: u64) -> io::Result<()> {
    if unpacked <= ANY_RATIO.max(packed.saturating_mul(MAX_RATIO)) {
        return Ok(());
    }
    let message = format!(
        "the file unpacks to over {MAX_RATIO} times its size, the limit; if it is sound, unpack it first"
    );
    Err(io::Error::new(io::ErrorKind::FileTooLarge, message))
}

/// Ends the stream with an error once it outgrows the `packed` bytes read so far.
pub(super) fn bounded(bytes: Bytes, packed: Rc<Cell<u64>>) -> Bytes {
    Box::new(Bounded { bytes, packed, unpacked: 0 })
}

struct Bounded {
    bytes: Bytes,
    packed: Rc<Cell<u64>>,
    unpacked: u64,
}

impl Read for Bounded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.bytes.read(buffer)?;
        self.unpacked += read as u64;
        check_ratio(self.unpacked, self.packed.get())?;
        Ok(read)
    }
}

/// ruzstd's own reader stops after one frame and leaves the checksum unchecked.
struct Zstd {
    packed: BufReader<Bytes>,
    frame: FrameDecoder,
    open: bool,
}

impl Zstd {
    fn open_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.packed) {
            Ok(()) => self.open = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => {
                io::copy(&mut self.packed.by_ref().take(length.into()), &mut io::sink())?;
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }
}

impl Read for Zstd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.open {
                if self.packed.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.open_frame()?;
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            } else if !self.frame.is_finished() {
                let one = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.packed, one).map_err(io::Error::other)?;
            } else {
                let stated = self.frame.get_checksum_from_data();
                if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                    return Err(io::Error::other("wrong zstd checksum"));
                }
                self.open = false;
            }
        }
    }
}
