//! Compression, workbooks and arrays.

use std::io::Cursor;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::*;

const TABLE: &[u8] = b"a,y\n1.5,2\n3,4\n";
const ROWS: [[f64; 2]; 2] = [[1.5, 2.0], [3.0, 4.0]];

fn bzip2(content: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

fn xz(content: &[u8]) -> Vec<u8> {
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

fn zstd(content: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(content, ruzstd::encoding::CompressionLevel::Fastest)
}

pub(super) fn zip(files: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(name.as_ref(), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_ref()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A workbook of named sheets, each given as lines of comma-separated cells.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link =
        |id, kind, to: &str| format!(r#"<Relationship Id="r{id}" Type="{KINDS}/{kind}" Target="{to}"/>"#);
    let (mut files, mut listed, mut links) = (Vec::new(), String::new(), String::new());
    for (id, (name, text)) in (1..).zip(sheets) {
        let mut data = String::new();
        for (row, line) in (1..).zip(text.lines()) {
            data += &format!(r#"<row r="{row}">"#);
            for (column, cell) in ('A'..).zip(line.split(',')).filter(|(_, cell)| !cell.is_empty()) {
                let (kind, value) = match cell.parse::<f64>() {
                    Ok(_) => ("n", format!("<v>{cell}</v>")),
                    Err(_) if cell.starts_with('#') => ("e", format!("<v>{cell}</v>")),
                    Err(_) => ("inlineStr", format!("<is><t>{cell}</t></is>")),
                };
                data += &format!(r#"<c r="{column}{row}" t="{kind}">{value}</c>"#);
            }
            data += "</row>";
        }
        let path = format!("worksheets/sheet{id}.xml");
        files.push((format!("xl/{path}"), format!("<worksheet><sheetData>{data}</sheetData></worksheet>")));
        listed += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        links += &link(id, "worksheet", &path);
    }
    let book = format!(r#"<workbook xmlns:r="{KINDS}"><sheets>{listed}</sheets></workbook>"#);
    let root = link(0, "officeDocument", "xl/workbook.xml");
    files.push(("xl/workbook.xml".into(), book));
    files.push(("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")));
    files.push(("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")));
    zip(&files)
}

#[test]
fn joined_streams_are_read_whole_and_cut_ones_refused() {
    for pack in [gzip, bzip2, xz, zstd] {
        let joined = [pack(&TABLE[..10]), pack(&TABLE[10..])].concat();
        assert_eq!(rows(&read(&joined).unwrap().dataset), ROWS);
        assert_eq!(edges(&read_graph(pack(b"a b")).unwrap().graph), "a-b");
        for cut in 1..8 {
            assert_refused(read(&joined[..joined.len() - cut]), "damaged or cut short");
        }
    }
}

#[test]
fn a_flipped_bit_never_gives_other_numbers() {
    let stored = zip(&[("data.csv", TABLE)]);
    for packed in
        [gzip(TABLE), bzip2(TABLE), xz(TABLE), zstd(TABLE), stored, workbook(&[("S", "a,y\n1.5,2\n3,4")])]
    {
        for at in 0..packed.len() {
            let mut damaged = packed.clone();
            damaged[at] ^= 1;
            assert!(read(damaged).ok().is_none_or(|data| rows(&data.dataset) == ROWS), "byte {at}");
        }
    }
}

#[test]
fn an_archive_of_one_file_is_that_file() {
    let archive = zip(&[("data.csv", TABLE), ("__MACOSX/._data.csv", b"\0")]);
    assert_eq!(rows(&read(archive).unwrap().dataset), ROWS);
    assert_refused(read(zip(&[("a.csv", TABLE), ("b.csv", TABLE)])), "unpack one of \"a.csv\", \"b.csv\"");
}

#[test]
fn sheets() {
    let book = workbook(&[
        ("Cover", "Exported in,2024"),
        ("Data", ",Title\n\n,a,y\n,1.5,2\n\n,3,4"),
        ("Gaps", "a,y\n1,\n#N/A,2\n1.234,5"),
    ]);
    let first = read(&book).unwrap();
    assert_eq!(rows(&first.dataset), ROWS);
    assert_noted(&first.notes, "\"Data\", one of 3");
    let sheet = |sheet| DataReader::new().sheet(sheet);
    assert_refused(read_with(sheet("gaps"), &book), ":2: column 2 (\"y\") is empty");
    assert_eq!(rows(&read_with(sheet("3").drop_incomplete(true), &book).unwrap().dataset), [[1.234, 5.0]]);
    assert_refused(read_with(sheet("Other"), &book), "sheets 1 to 3 are \"Cover\"");
    assert_refused(read_with(sheet("1"), TABLE), "`sheet` does not apply");
}

#[test]
fn arrays() {
    let doubles = |values: [f64; 4]| values.map(f64::to_le_bytes).concat();
    let whole = doubles([1.5, 2.0, 3.0, 4.0]);
    for array in [
        npy("'<f8'", false, "(2, 2)", &whole),
        npy("'<f8'", true, "(2, 2)", &doubles([1.5, 3.0, 2.0, 4.0])),
        npy("'>f4'", false, "(2, 2)", &[1.5, 2.0, 3.0, 4.0].map(f32::to_be_bytes).concat()),
        npy("'<f2'", false, "(2, 2)", &[0, 0x3e, 0, 0x40, 0, 0x42, 0, 0x44]),
        npy("[('a', '<f2'), ('y', '|u1')]", false, "(2,)", &[0, 0x3e, 2, 0, 0x42, 4]),
    ] {
        assert_eq!(rows(&read(&array).unwrap().dataset), ROWS);
        assert_refused(read(&array[..array.len() - 1]), "cut short");
    }
    let mut latin = npy("[('?', '|u1'), ('y', '|u1')]", false, "(1,)", &[1, 2]);
    *latin.iter_mut().rfind(|byte| **byte == b'?').unwrap() = 0xe9;
    assert_eq!(read(latin).unwrap().dataset.names(), ["é"]);
    let signed = npy("'<i2'", false, "(1, 2)", &[0xfe, 0xff, 0, 1]);
    assert_eq!(rows(&read_with(DataReader::new().target("1"), signed).unwrap().dataset), [[256.0, -2.0]]);
    assert_refused(
        read(npy("'<f8'", false, "(2, 2)", &doubles([1.0, 2.0, f64::NAN, 4.0]))),
        "row 2, column 1",
    );
    assert_refused(read(npy("'<f8'", false, "(4,)", &whole)), "1-dimensional");
    assert_refused(read(npy("'|O'", false, "(2, 2)", &whole)), "astype(float)");
}

#[test]
fn a_file_of_another_kind_is_named() {
    for (content, cause) in [
        (&b"<!DOCTYPE html>\n<p>404"[..], "web page"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12", "Git LFS"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls"),
        (b"[{\"a\": 1}]", "JSON"),
        (b"\x7fELF\x02\0\0", "binary"),
    ] {
        assert_refused(read(content), cause);
    }
    assert_refused(DataReader::new().read("no/such.csv"), "no/such.csv: ");
}

#[test]
fn progress_counts_the_bytes_of_the_file_and_not_of_its_text() {
    let text = [&b"a,y\n"[..], &b"1.5,2\n".repeat(50_000)].concat();
    for content in [gzip(&text), text] {
        let counter = Arc::new(AtomicU64::new(0));
        read_with(DataReader::new().bytes_read(counter.clone()), &content).unwrap();
        assert_eq!(counter.load(Ordering::Relaxed), content.len() as u64);
    }
}
