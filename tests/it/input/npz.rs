//! SciPy's sparse matrices.

use super::containers::zip;
use super::*;

type Arrays = Vec<(&'static str, Vec<u8>)>;

const FORMATS: [&str; 3] = ["csr", "csc", "coo"];
/// The rows `1 0 2 5`, `0 0 0 0` and `0 3 0 7`, out of order and with the 5 in two parts.
const CELLS: [(usize, usize, f64); 6] =
    [(2, 3, 7.0), (0, 3, 4.0), (0, 2, 2.0), (2, 1, 3.0), (0, 0, 1.0), (0, 3, 1.0)];
const ROWS: [[f64; 4]; 3] = [[1.0, 0.0, 2.0, 5.0], [0.0; 4], [0.0, 3.0, 0.0, 7.0]];

fn integers(values: impl IntoIterator<Item = i64>) -> Vec<u8> {
    let bytes: Vec<u8> = values.into_iter().flat_map(i64::to_le_bytes).collect();
    npy("'<i8'", false, &format!("({},)", bytes.len() / 8), &bytes)
}

/// The files that `save_npz` writes for these rows, columns and values.
pub(super) fn arrays(format: &str, (height, width): (usize, usize), cells: &[(usize, usize, f64)]) -> Arrays {
    let mut cells = cells.to_vec();
    if format == "csc" {
        cells.iter_mut().for_each(|(row, column, _)| std::mem::swap(row, column));
    }
    let mut arrays = if format == "coo" {
        let rows = integers(cells.iter().map(|cell| cell.0 as i64));
        vec![("row.npy", rows), ("col.npy", integers(cells.iter().map(|cell| cell.1 as i64)))]
    } else {
        cells.sort_by_key(|cell| cell.0);
        let lines = 0..=if format == "csc" { width } else { height };
        let starts = integers(lines.map(|line| cells.partition_point(|cell| cell.0 < line) as i64));
        vec![("indices.npy", integers(cells.iter().map(|cell| cell.1 as i64))), ("indptr.npy", starts)]
    };
    let values: Vec<u8> = cells.iter().flat_map(|cell| cell.2.to_le_bytes()).collect();
    arrays.push(("format.npy", npy("'|S3'", false, "()", format.as_bytes())));
    arrays.push(("shape.npy", integers([height as i64, width as i64])));
    arrays.push(("data.npy", npy("'<f8'", false, &format!("({},)", cells.len()), &values)));
    arrays
}

/// A matrix in the row form.
pub(super) fn matrix<const WIDTH: usize>(rows: &[[f64; WIDTH]]) -> Vec<u8> {
    let all = (0..rows.len()).flat_map(|row| (0..WIDTH).map(move |column| (row, column, rows[row][column])));
    zip(&arrays("csr", (rows.len(), WIDTH), &all.filter(|cell| cell.2 != 0.0).collect::<Vec<_>>()))
}

/// The sample with one file in place of its own, or added to them.
fn changed(format: &str, name: &'static str, array: Vec<u8>) -> Result<DataFile> {
    let mut arrays = arrays(format, (3, 4), &CELLS);
    arrays.retain(|(other, _)| *other != name);
    arrays.push((name, array));
    read(zip(&arrays))
}

#[test]
fn every_format_adds_up_its_entries() {
    for format in FORMATS {
        let data = changed(format, "_is_array.npy", npy("'|b1'", false, "()", &[1])).unwrap();
        assert_eq!(rows(&data.dataset), ROWS, "{format}");
        assert_eq!(data.dataset.names(), ["x1", "x2", "x3"]);
        assert!(data.notes.is_empty());
    }
}

#[test]
fn other_spellings_of_the_arrays() {
    let by_row = [2, 0, 0, 2, 0, 0, 3, 3, 2, 1, 0, 3];
    let interleaved = [2, 3, 0, 3, 0, 2, 2, 1, 0, 0, 0, 3];
    for (format, name, array) in [
        ("coo", "coords.npy", npy("'|u1'", false, "(2, 6)", &by_row)),
        ("coo", "coords.npy", npy("'|i1'", true, "(2, 6)", &interleaved)),
        ("coo", "data.npy", npy("'|i1'", false, "(6,)", &[7, 6, 2, 3, 1, 0xff])),
        ("csr", "indptr.npy", npy("'>u2'", false, "(4,)", &[0, 0, 0, 4, 0, 4, 0, 6])),
        ("csr", "format.npy", npy("'<U3'", false, "()", b"c\0\0\0s\0\0\0r\0\0\0")),
    ] {
        assert_eq!(rows(&changed(format, name, array).unwrap().dataset), ROWS, "{name}");
    }
    let truths = changed("coo", "data.npy", npy("'|b1'", false, "(6,)", &[1; 6])).unwrap();
    assert_eq!(truths.dataset.targets(), [1.0, 0.0, 1.0]);
    let with_spare_room = changed("csr", "indptr.npy", integers([0, 4, 4, 5])).unwrap();
    assert_eq!(rows(&with_spare_room.dataset)[2], [0.0, 0.0, 0.0, 7.0]);
}

#[test]
fn options_work_as_for_a_dense_array() {
    let table = [[1.0, 0.0, 2.0, 5.0], [0.0, f64::NAN, 0.0, 0.0], [0.0, 3.0, 0.5, 7.0]];
    let dense = npy(
        "'<f8'",
        false,
        "(3, 4)",
        &table.concat().iter().flat_map(|v| v.to_le_bytes()).collect::<Vec<_>>(),
    );
    let dropping = || DataReader::new().drop_incomplete(true);
    for (reader, expected) in [
        (dropping(), vec![vec![1.0, 0.0, 2.0, 5.0], vec![0.0, 3.0, 0.5, 7.0]]),
        (dropping().target("1").owner_column("3"), vec![vec![0.0, 5.0, 1.0], vec![3.0, 7.0, 0.0]]),
        (DataReader::new().ignore(["2,4"]), vec![vec![1.0, 2.0], vec![0.0, 0.0], vec![0.0, 0.5]]),
        (DataReader::new().rows(1).features(3), vec![vec![1.0, 0.0, 2.0, 5.0]]),
    ] {
        let [sparse, dense] =
            [&matrix(&table), &dense].map(|content| read_with(reader.clone(), content).unwrap());
        assert_eq!(rows(&sparse.dataset), expected);
        assert_eq!((sparse.dataset, sparse.owners, sparse.notes), (dense.dataset, dense.owners, dense.notes));
    }
    for (reader, cause) in [
        (DataReader::new(), "row 2, column 2 is NaN; `drop_incomplete`"),
        (dropping().features(4), "3 features, but `features` says 4"),
        (dropping().target("5"), "columns 1 to 4 have no names"),
        (dropping().header(true), "`header` does not apply to a sparse matrix"),
    ] {
        assert_refused(read_with(reader, matrix(&table)), cause);
    }
}

#[test]
fn a_wide_matrix_is_read_whole_or_in_part() {
    let cells = [(0, 5, 1.0), (1, 2_999_999, 2.0), (1, 3_000_000, 9.0)];
    let (reader, path) = (DataReader::new(), file(zip(&arrays("coo", (100_000, 3_000_001), &cells))));
    let data = reader.read(&path).unwrap().dataset;
    assert_eq!((data.rows(), data.features(), data.non_zeros()), (100_000, 3_000_000, 2));
    let part = reader.read_where(&path, &reader.survey(&path).unwrap(), &[1, 2]).unwrap();
    assert_eq!((entries(&part), part.targets()), (vec![vec![(2_999_999, 2.0)], vec![]], &[9.0, 0.0][..]));
}

#[test]
fn faults_are_named() {
    let name = |format: &[u8]| npy("'|S3'", false, "()", format);
    for (format, file, array, cause) in [
        ("csr", "format.npy", name(b"bsr"), "\"bsr\" is not read; save it with .tocsr()"),
        ("csr", "format.npy", name(b"dia"), "save it with .tocsr()"),
        ("csr", "format.npy", name(b"coo"), "lacks the array \"row\""),
        ("csr", "indptr.npy", integers([0, 5, 4, 6]), "must rise from 0"),
        ("csr", "indptr.npy", integers([1, 4, 4, 6]), "must rise from 0"),
        ("csr", "indptr.npy", integers([0, 4, 4, i64::MAX]), "the number of values, which is 6"),
        ("csc", "indptr.npy", integers([0, 6]), "has 2 numbers, but the shape needs 5"),
        ("csr", "indices.npy", integers([0, 1, 2, 3, 4, 0]), "the column index 4 is outside its 4 columns"),
        ("csc", "indices.npy", integers([0, 1, 2, -1, 0, 0]), "the row index -1 is outside its 3 rows"),
        ("csr", "indices.npy", integers([0]), "1 column indices for 6 values"),
        ("coo", "row.npy", integers([0; 7]), "7 row indices for 6 values"),
        ("coo", "col.npy", npy("'<f8'", false, "(6,)", &[0; 48]), "\"col\" does not hold integers"),
        ("coo", "data.npy", npy("'<c16'", false, "(6,)", &[0; 96]), "astype(float)"),
        ("coo", "data.npy", npy("'<f8'", false, "(1000000000000,)", &[0; 48]), "\"data\" ends early"),
        ("coo", "shape.npy", integers([4]), "1-dimensional"),
        ("coo", "shape.npy", integers([-3, 4]), "its shape is (-3, 4)"),
        ("coo", "shape.npy", integers([3, 1 << 40]), "the limits are"),
        ("coo", "shape.npy", integers([3, 4_000_002]), "4000001 features; the limit is 4000000"),
        ("csc", "shape.npy", integers([3_000_000_000, 4]), "states 3000000000 rows for 6 entries"),
        ("csr", "shape.npy", integers([3_000_000_000, 4]), "the shape needs 3000000001"),
    ] {
        assert_refused(changed(format, file, array), cause);
    }
    assert_refused(read(zip(&arrays("csr", (0, 4), &[]))), "no rows");
    assert_refused(read(zip(&arrays("csc", (3, 0), &[]))), "leaves no feature");
}

#[test]
fn an_npz_of_dense_arrays() {
    let array = npy("'|u1'", false, "(1, 2)", &[1, 2]);
    assert_eq!(rows(&read(zip(&[("format.npy", &array)])).unwrap().dataset), [[1.0, 2.0]]);
    assert_refused(
        read(zip(&[("X.npy", &array), ("y.npy", &array)])),
        "(\"X.npy\", \"y.npy\") and no sparse matrix",
    );
}
