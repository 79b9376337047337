//! Opens a file, unpacks it and tells what it holds. All input passes through here.

mod archive;
mod encoding;
mod lines;
mod origin;
mod unpack;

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

/// XML that is no graph.
pub(super) const WEB_PAGE_OR_XML: &str =
    "a web page or XML, which cannot be read here; a failed download often leaves one";

/// What a file holds, once unpacked.
pub(super) enum Content {
    Text(Lines),
    /// In UTF-8.
    Xml(Bytes),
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
        } else if is_xml(&start) {
            return Ok((origin, Content::Xml(encoding::xml_to_utf8(&start, bytes))));
        } else {
            let lines = Lines::new(encoding::to_utf8(&start, bytes), origin.clone());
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

/// Node names may start with `<` too, as URIs do, so only these beginnings count.
fn is_xml(start: &[u8]) -> bool {
    let text = encoding::preview(start).trim_start().to_ascii_lowercase();
    ["<?xml", "<!--", "<!doctype", "<graphml", "<gexf"].iter().any(|mark| text.starts_with(mark))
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
    } else if [&b"<!doctype html"[..], b"<html"].iter().any(|mark| text.starts_with(mark)) {
        WEB_PAGE_OR_XML
    } else if [&b"{\""[..], b"{\n", b"{\r", b"[{", b"[[", b"[\n"].iter().any(|mark| text.starts_with(mark)) {
        "JSON, which cannot be read; save it as CSV"
    } else {
        return None;
    })
}

fn is_tar(magic: &[u8]) -> bool {
    magic == b"ustar\0" || magic == b"ustar "
}
