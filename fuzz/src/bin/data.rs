//! The data readers, with options chosen by the input's length.
#![no_main]

use std::io::{Cursor, Write};

use druid_fuzz::{check_message, with_file};
use druid_solver::io::{DataReader, Decimal};

/// Packs rows of XML into a workbook, whose checksums no mutation would get past.
fn workbook(rows: &[u8]) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |kind: &str, to: &str| {
        format!(
            r#"<Relationships><Relationship Id="r" Type="{KINDS}/{kind}" Target="{to}"/></Relationships>"#
        )
    };
    let book =
        format!(r#"<workbook xmlns:r="{KINDS}"><sheets><sheet name="S" r:id="r"/></sheets></workbook>"#);
    pack([
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml").into_bytes()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/s.xml").into_bytes()),
        ("xl/workbook.xml", book.into_bytes()),
        ("xl/worksheets/s.xml", [b"<worksheet><sheetData>", rows, b"</sheetData></worksheet>"].concat()),
    ])
}

/// Packs .npy files, each after a `!`, into an .npz, with the names of both the compressed forms and coo.
fn sparse_matrix(arrays: &[u8]) -> Vec<u8> {
    let arrays: Vec<&[u8]> = arrays.split(|&byte| byte == b'!').collect();
    let array = |at: usize| arrays.get(at).map_or(Vec::new(), |array| array.to_vec());
    let names = [("format.npy", 1), ("shape.npy", 2), ("data.npy", 3), ("indices.npy", 4), ("indptr.npy", 5)];
    pack(names.into_iter().chain([("col.npy", 4), ("row.npy", 5)]).map(|(name, at)| (name, array(at))))
}

fn pack(files: impl IntoIterator<Item = (&'static str, Vec<u8>)>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in files {
        archive.start_file(name, stored).unwrap();
        archive.write_all(&content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    let reader = DataReader::new();
    let reader = match content.len() % 12 {
        0 => reader.drop_incomplete(true),
        1 => reader.header(true),
        2 => reader.header(false).drop_incomplete(true),
        3 => reader.target("1").ignore(["2"]),
        4 => reader.owner_column("1").decimal(Decimal::Comma),
        5 => reader.features(3).rows(2),
        6 => reader.categorical(["1"]).intercept(true),
        7 => reader.intercept(true).drop_incomplete(true),
        _ => reader,
    };
    let content = match content {
        [b'<', b'r', b'o', b'w', ..] => workbook(content),
        [b'!', ..] => sparse_matrix(content),
        _ => content.to_vec(),
    };
    with_file(&content, |path| match reader.read(path) {
        Err(error) => check_message(error),
        Ok(file) => {
            file.notes.iter().for_each(check_message);
            // Reading one row must agree with reading them all.
            let survey = reader.survey(path).unwrap();
            let last = file.dataset.rows() - 1;
            let part = reader.read_where(path, &survey, &[last as u32]).unwrap();
            assert_eq!(survey.targets, file.dataset.targets());
            assert!(part.entries(0).eq(file.dataset.entries(last)));
            assert_eq!(part.features(), file.dataset.features());
            // Millions of names would take most of the fuzzer's time.
            assert!(part.features() > 1000 || part.names() == file.dataset.names());
            // A file matches itself, unless rows that it left out are at fault.
            if let Ok(test) = reader.read_test(path, &file.schema) {
                assert_eq!(test.dataset.features(), part.features());
            }
            assert!(file.owners.is_none_or(|owners| owners.len() == last + 1));
        }
    });
});
