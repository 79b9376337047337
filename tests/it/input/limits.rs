//! Each of these files asks for far more than it holds. Allocating it would abort the tests.

use druid_solver::Error;

use super::*;

#[track_caller]
fn assert_too_large(result: Result<impl Debug>, cause: &str) {
    assert!(matches!(result, Err(Error::TooLarge(_))), "{result:?}");
    assert_refused(result, cause);
}

#[test]
fn widths() {
    assert_too_large(read("1 4294967296:1"), ":1: this row needs 4294967296 features; the limit is 4000000");
    assert_too_large(read(format!("1 {}:1", "9".repeat(30))), "the limit is 4000000");
    assert_too_large(read("1 0:1 4000000:1"), "4000001 features");
    assert_eq!(read("1 4000000:1").unwrap().dataset.features(), 4_000_000);
    assert_too_large(
        read("7,".repeat(65_538)),
        "65537 features; the limit is 65536; save wider data as LIBSVM",
    );
    assert_too_large(
        read("7,".repeat(1_000_000)),
        "more cells than the limit of 131072; save wider data as LIBSVM",
    );
    assert_too_large(read_with(DataReader::new().features(usize::MAX), "1 1:1"), "limit");
    assert_too_large(
        read(npy("'<f8'", false, "(1, 131073)", &[])),
        "the limit is 131072; save wider data as LIBSVM",
    );
}

#[test]
fn stated_sizes() {
    assert_too_large(read(npy("'<f8'", false, "(4000000000, 60000)", &[])), "would fit");
    assert_refused(read(b"\x93NUMPY\x02\0\xff\xff\xff\xff{"), "impossible length");
    assert_refused(read(npy(&"[(".repeat(5000), false, "(1, 2)", &[])), "nested");
    assert_too_large(read_graph("%%MatrixMarket\n2000000000 2000000000 1\n1 2"), "the limits are");
}

#[test]
fn a_sparse_file_costs_only_its_entries() {
    // Dense, these rows would take 1.6 TB.
    let (reader, path) = (DataReader::new(), file("1 7:2 2000000:3\n".repeat(100_000)));
    let data = reader.read(&path).unwrap().dataset;
    assert_eq!((data.rows(), data.features(), data.non_zeros()), (100_000, 2_000_000, 200_000));
    let every_other: Vec<u32> = (0..100_000).step_by(2).collect();
    let part = reader.read_where(&path, &reader.survey(&path).unwrap(), &every_other).unwrap();
    assert_eq!((part.rows(), part.features(), part.non_zeros()), (50_000, 2_000_000, 100_000));
    assert_eq!(entries(&part)[49_999], [(6, 2.0), (1_999_999, 3.0)]);
}

/// Only the start of the file is written. The rest is a hole, which takes no room on these systems.
#[test]
#[cfg(unix)]
fn a_sparse_file_with_too_many_entries_is_refused_from_its_start() {
    let row: String = (1..=100).map(|index| format!(" {index}0:1")).collect();
    let path = file(format!("1{row}\n").repeat(30_000));
    path.as_file().set_len(4 << 40).unwrap();
    assert_too_large(DataReader::new().read(&path), "would fit");
}

#[test]
fn bombs() {
    let bomb = |unit: &str, megabytes| gzip(unit.repeat((1 << 20) / unit.len()).as_bytes()).repeat(megabytes);
    assert_too_large(read(bomb("1", 1000)), ":1: the line is longer than the limit of 16 MiB");
    assert_too_large(read(bomb("\n", 1000)), "blank lines in a row");
    assert_refused(read(bomb("\0", 1000)), "a zero byte");
    let comments = format!("# {}\n", "c".repeat(1021));
    assert_too_large(read(gzip(&bomb(&comments, 1000))), "1000 times its size");
    assert_refused(read((0..5).fold(b"1,2".to_vec(), |inner, _| gzip(&inner))), "too many times");
}

#[test]
fn an_archive_is_held_to_its_stated_size() {
    let mut archive = containers::zip(&[("xl/workbook.xml", [b' '; 1000])]);
    let size = archive.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap() + 24;
    archive[size..size + 4].copy_from_slice(&1_000_000_000u32.to_le_bytes());
    assert_too_large(read(&archive), "times its size");
    archive[size..size + 4].copy_from_slice(&10u32.to_le_bytes());
    assert_refused(read(&archive), "damaged");
}
