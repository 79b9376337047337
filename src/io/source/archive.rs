//! Zip archives: a workbook, a sparse matrix, or one packed file.

use std::io::{self, Cursor, Read, Write};

use zip::ZipArchive;

use super::origin::{Bytes, Origin};
use super::unpack;
use crate::Result;
use crate::io::text::list;
use crate::limits::{format_bytes, require_memory};

/// Packed or unpacked. A full sheet of a million rows and a hundred columns stays below it.
const MAX_SIZE: u64 = 4 << 30;

pub(super) enum Archive {
    /// The archive itself, with its sizes verified.
    Workbook(Vec<u8>),
    /// The arrays that SciPy saves, unpacked, each with its file name.
    SparseMatrix(Vec<(String, Vec<u8>)>),
    /// Its only file, unpacked.
    File(Vec<u8>),
}

type Zip<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub(super) fn open(bytes: Bytes, origin: &Origin) -> Result<Archive> {
    // The table of contents is at the end, so an archive cannot be streamed.
    check_size(origin.size.unwrap_or(0), origin)?;
    let mut packed = Vec::new();
    bytes.take(MAX_SIZE + 1).read_to_end(&mut packed).map_err(|error| origin.failed(error))?;
    check_size(packed.len() as u64, origin)?;
    let mut zip = ZipArchive::new(Cursor::new(&packed[..])).map_err(|error| origin.damaged(&error))?;

    let (mut names, mut indices, mut size) = (Vec::new(), Vec::new(), 0u64);
    for index in 0..zip.len() {
        let entry = zip.by_index_raw(index).map_err(|error| origin.damaged(&error))?;
        let name = String::from_utf8_lossy(entry.name_raw()).replace('\\', "/");
        size = size.saturating_add(entry.size());
        if !(name.ends_with('/') || name.starts_with("__MACOSX/") || name.ends_with(".DS_Store")) {
            names.push(name);
            indices.push(index);
        }
    }
    check_size(size, origin)?;
    unpack::check_ratio(size, origin.consumed.get()).map_err(|error| origin.failed(error))?;

    let has = |end: &str| names.iter().any(|name| name.to_ascii_lowercase().ends_with(end));
    if has("workbook.xml") {
        // The workbook reader trusts the stated sizes and stops before the checksums.
        (0..zip.len()).try_for_each(|index| extract(&mut zip, index, &mut io::sink(), origin))?;
        Ok(Archive::Workbook(packed))
    } else if has("workbook.bin") || has("content.xml") {
        Err(origin.fault("this is an .ods or .xlsb workbook; save it as .xlsx or CSV"))
    } else if let [index] = indices[..] {
        unpacked(&mut zip, index, origin).map(Archive::File)
    } else if names.iter().any(|name| name == "format.npy") {
        let file = |(name, index)| Ok((name, unpacked(&mut zip, index, origin)?));
        names.into_iter().zip(indices).map(file).collect::<Result<_>>().map(Archive::SparseMatrix)
    } else if !names.is_empty() && names.iter().all(|name| name.ends_with(".npy")) {
        Err(origin.fault(format!(
            "this .npz holds several arrays ({}) and no sparse matrix; save one matrix with the target as a \
             column, by numpy.save or scipy.sparse.save_npz",
            list(&names)
        )))
    } else {
        Err(origin.fault(format!("this is an archive of several files; unpack one of {}", list(&names))))
    }
}

fn check_size(size: u64, origin: &Origin) -> Result<()> {
    if size > MAX_SIZE {
        let (size, limit) = (format_bytes(size as f64), format_bytes(MAX_SIZE as f64));
        let message =
            format!("the archive or workbook holds {size}; the limit is {limit}, so use plain CSV or LIBSVM");
        return Err(origin.too_large(None, message));
    }
    require_memory(size as f64, &origin.name(), |_| "plain CSV or LIBSVM needs less".into())
}

fn unpacked(zip: &mut Zip, index: usize, origin: &Origin) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    extract(zip, index, &mut file, origin).map(|()| file)
}

fn extract(zip: &mut Zip, index: usize, to: &mut dyn Write, origin: &Origin) -> Result<()> {
    let entry = zip.by_index(index).map_err(|error| origin.damaged(&error))?;
    let stated = entry.size();
    let size =
        io::copy(&mut entry.take(stated.saturating_add(1)), to).map_err(|error| origin.failed(error))?;
    if size == stated { Ok(()) } else { Err(origin.damaged(&"a part is not of its stated size")) }
}
