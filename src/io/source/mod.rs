//! Opens a file, unpacks it and tells what it holds. All input passes through here.

mod archive;
mod lines;
mod origin;
mod unpack;
mod utf16;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub(super) use lines::{Line, Lines};
use origin::Counted;
pub(super) use origin::{Bytes, Origin};

use crate::{Error, Result};

/// What a file holds, once unpacked.
pub(super) enum Content {
    Text(Lines),
    Workbook(Vec<u8>),
    Npy(Bytes),
    /// The arrays of an .npz, each with its file name.
    SparseMatrix(Vec<(String, Vec<u8>)>),
}

/// Whether the file can be read twice, which a pipe cannot.
pub(super) fn is_repeatable(path: &Path) -> bool {
    path != Path::new("-") && path.metadata().map_or(true, |file| file.is_file() || file.is_dir())
}

/// Opens `path`, or standard input for `-`. The bytes that have been read are kept in `shown`.
pub(super) fn open(path: &Path, shown: Option<Arc<AtomicU64>>) -> Result<(Origin, Content)> {
    let (name, size, mut bytes): (_, _, Bytes) = if path == Path::new("-") {
        (Path::new("standard input"), None, Box::new(io::stdin()))
    } else {
        let file = File::open(path).map_err(|error| Error::io(path, error))?;
        let size = file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        (path, size, Box::new(file))
    };
    let mut origin = Origin::new(name, size);
    bytes = Box::new(Counted(bytes, origin.consumed.clone(), shown));

    // Browsers compress a compressed file once more now and then, and an archive can hold itself.
    const LAYERS: usize = 4;
    for _ in 0..LAYERS {
        let mut start = Vec::new();
        bytes.by_ref().take(512).read_to_end(&mut start).map_err(|error| origin.failed(error))?;
        bytes = Box::new(Cursor::new(start.clone()).chain(bytes));
        if let Some(decoder) = unpack::decoder(&start) {
            bytes = unpack::bounded(decoder(bytes), origin.consumed.clone());
        } else if start.starts_with(b"PK\x03\x04") {
            match archive::open(bytes, &origin)? {
                archive::Archive::Workbook(book) => return Ok((origin, Content::Workbook(book))),
                archive::Archive::SparseMatrix(files) => return Ok((origin, Content::SparseMatrix(files))),
                archive::Archive::File(file) => {
                    (origin.size, origin.consumed) = (Some(file.len() as u64), Rc::default());
                    bytes = Box::new(Counted(Box::new(Cursor::new(file)), origin.consumed.clone(), None));
                }
            }
        } else if start.starts_with(b"\x93NUMPY") {
            return Ok((origin, Content::Npy(bytes)));
        } else if let Some(what) = foreign(&start) {
            return Err(origin.fault(format!("this is {what}")));
        } else {
            let lines = Lines::new(utf16::to_utf8(&start, bytes), origin.clone());
            return Ok((origin, Content::Text(lines)));
        }
    }
    Err(origin.fault("the file is packed too many times over; unpack it first"))
}

/// Opens a file that must be text. `what` names it, as in `a graph`.
pub(super) fn open_text(path: &Path, what: &str) -> Result<(Origin, Lines)> {
    match open(path, None)? {
        (origin, Content::Text(lines)) => Ok((origin, lines)),
        (origin, _) => Err(origin.fault(format!("{what} must be a text file; save it as CSV"))),
    }
}

/// Names the files that people bring by mistake.
fn foreign(start: &[u8]) -> Option<&'static str> {
    let text = start.trim_ascii_start().to_ascii_lowercase();
    let starts = |marks: &[&[u8]]| marks.iter().any(|mark| start.starts_with(mark));
    Some(if starts(&[b"\xd0\xcf\x11\xe0"]) {
        "an .xls workbook, or one with a password; save it as .xlsx or CSV"
    } else if starts(&[b"PAR1\x15", b"ARROW1\0", b"\x89HDF", b"MATLAB 5.0 MAT"]) {
        "a Parquet, Arrow, HDF5 or MATLAB file; save it as CSV or .npy"
    } else if starts(&[b"7z\xbc\xaf", b"Rar!\x1a"]) || start.get(257..263).is_some_and(is_tar) {
        "a tar, 7z or RAR archive; unpack it first"
    } else if starts(&[b"version https://git-lfs"]) {
        "a Git LFS pointer and not the data; fetch that with git lfs pull"
    } else if [&b"<!doctype"[..], b"<html", b"<?xml"].iter().any(|mark| text.starts_with(mark)) {
        "a web page or XML, which cannot be read; a failed download often leaves one"
    } else if [&b"{\""[..], b"{\n", b"{\r", b"[{", b"[[", b"[\n"].iter().any(|mark| text.starts_with(mark)) {
        "JSON, which cannot be read; save it as CSV"
    } else {
        return None;
    })
}

fn is_tar(magic: &[u8]) -> bool {
    magic == b"ustar\0" || magic == b"ustar "
}
