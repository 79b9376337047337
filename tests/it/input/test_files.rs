//! Reading a test file to match the training data.

use super::npz::matrix;
use super::*;

fn matched(reader: &DataReader, training: impl AsRef<[u8]>, test: impl AsRef<[u8]>) -> Result<DataFile> {
    reader.read_test(file(test), &reader.read(file(training)).unwrap().schema)
}

#[track_caller]
fn matched_rows(reader: &DataReader, training: impl AsRef<[u8]>, test: impl AsRef<[u8]>) -> Vec<Vec<f64>> {
    rows(&matched(reader, training, test).unwrap().dataset)
}

#[test]
fn a_libsvm_file_takes_the_width_of_the_data() {
    let reader = DataReader::new().features(3).rows(1);
    let narrow = matched(&reader, "1 2:1", "5 1:2\n6").unwrap();
    assert_eq!(rows(&narrow.dataset), [[2.0, 0.0, 0.0, 5.0], [0.0, 0.0, 0.0, 6.0]]);
    assert!(narrow.notes.is_empty());
    let wide = matched(&reader, "1 2:1", "5 3:2 4:9\n6 8:9\n7 1:4").unwrap();
    assert_eq!(rows(&wide.dataset), [[0.0, 0.0, 2.0, 5.0], [0.0, 0.0, 0.0, 6.0], [4.0, 0.0, 0.0, 7.0]]);
    assert_noted(&wide.notes, "the test file: it has 8 features and the data has 3");
}

#[test]
fn a_libsvm_file_counts_from_where_the_data_does() {
    let reader = DataReader::new();
    assert_eq!(matched_rows(&reader, "1 0:1 2:1", "5 1:2 2:3"), [[0.0, 2.0, 3.0, 5.0]]);
    assert_refused(matched(&reader, "1 2:1", "5 1:2\n5 0:2"), ":2: this row has an index 0");
    // A table has no indices to go by.
    assert_eq!(matched_rows(&reader, "7,8,9", "5 1:2"), [[2.0, 0.0, 5.0]]);
    assert_eq!(matched_rows(&reader, "7,8,9", "5 0:4 1:2"), [[4.0, 2.0, 5.0]]);
}

#[test]
fn tables_are_matched_by_name() {
    let reader = DataReader::new().target("3").ignore(["id"]).owner_column("site");
    let cases = [
        "id,a,y,site,b\nk,1,3,,2",
        "b,y,a\n2,3,1",
        "Y;B;A;ID\n3;2;1;k",
        ",site,b,a,y\n0,north,2,1,3",
        "7,1,3,8,2",
        "7,1,3,2",
    ];
    assert_each(&cases, vec![vec![1.0, 2.0, 3.0]], |case| {
        Ok(rows(&matched(&reader, "id,a,y,site,b\nj,4,5,south,6", case)?.dataset))
    });
    assert_eq!(matched_rows(&DataReader::new(), "t,T,y\n4,5,6", "T,t,y\n2,1,3"), [[1.0, 2.0, 3.0]]);
}

#[test]
fn other_columns_are_named() {
    for (training, test, cause) in [
        ("a,b,y\n4,5,6", "a,y\n1,3", "it lacks \"b\""),
        ("a,b,y\n4,5,6", "a,b\n1,3", "it lacks \"y\""),
        ("a,b,y\n4,5,6", "a,c,y\n1,5,3", "it lacks \"b\", and has \"c\", which the data does not"),
        ("a,b,y\n4,5,6", "a,b,a,y\n1,5,3,7", "it repeats \"a\""),
        ("a,b,y\n4,5,6", "1,3", "has 2 columns, but the data has 3 (\"a\", \"b\", \"y\")"),
        ("4,5,6", "1,3,7,9", "has 4 columns, but the data has 3"),
        ("1 2:5", "a,y\n1,3", "has 2 columns (\"a\", \"y\"), but the data has 3"),
        ("a,a,y\n4,5,6", "a,y,a\n1,5,3", "column 2 is \"y\", where the data has \"a\""),
    ] {
        assert_refused(matched(&DataReader::new(), training, test), cause);
    }
    assert_refused(matched(&DataReader::new(), "1 2:5", npy("'<f8'", false, "(1, 0)", &[])), "0 columns");
}

#[test]
fn without_two_headers_position_decides() {
    let reader = DataReader::new();
    let test = matched(&reader, ",a,b,y\n0,4,5,6", "7,5,3").unwrap();
    assert_eq!(rows(&test.dataset), [[7.0, 5.0, 3.0]]);
    assert_noted(&test.notes, "matched by position");
    assert_eq!(matched_rows(&reader, "a,a,y\n4,5,6", ",a,a,y\n0,7,5,3"), [[7.0, 5.0, 3.0]]);
}

#[test]
fn a_sparse_matrix_of_another_width_has_its_target_elsewhere() {
    let (training, narrow, wide) =
        (matrix(&[[1.0; 4]]), matrix(&[[1.0, 2.0, 3.0]]), matrix(&[[1.0, 2.0, 3.0, 4.0, 5.0]]));
    let reader = DataReader::new;
    for (reader, of_narrow, of_wide) in [
        (reader(), &[1.0, 2.0, 0.0, 3.0][..], &[1.0, 2.0, 3.0, 5.0][..]),
        (reader().target("4"), &[1.0, 2.0, 0.0, 3.0], &[1.0, 2.0, 3.0, 5.0]),
        (reader().target("1"), &[2.0, 3.0, 0.0, 1.0], &[2.0, 3.0, 4.0, 1.0]),
        (reader().ignore(["1"]), &[2.0, 0.0, 3.0], &[2.0, 3.0, 5.0]),
        (reader().ignore(["4"]), &[1.0, 0.0, 2.0], &[1.0, 2.0, 4.0]),
    ] {
        assert_eq!(matched_rows(&reader, &training, &narrow), [of_narrow]);
        assert_eq!(matched_rows(&reader, &training, &wide), [of_wide]);
    }
    assert_noted(&matched(&reader(), &training, &wide).unwrap().notes, "target is taken from column 5");
    assert_eq!(matched_rows(&reader(), "1 3:1", &narrow), [[1.0, 2.0, 0.0, 3.0]]);
    assert_refused(matched(&reader().ignore(["3"]), &training, &narrow), "lacks the data's column 3");

    let owned = reader().owner_column("1");
    assert_eq!(matched_rows(&owned, &training, matrix(&[[f64::NAN, 1.0, 2.0, 3.0]])), [[1.0, 2.0, 3.0]]);
    assert_eq!(matched_rows(&owned, &training, &narrow), [[1.0, 2.0, 3.0]]);
    assert_refused(matched(&owned, &training, &wide), "not clear whether it has the owner column");
}
