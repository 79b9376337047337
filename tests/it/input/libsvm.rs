use druid_solver::io::Format;

use super::*;

#[test]
fn spellings_of_one_row() {
    let cases = [
        "1 1:3 2:1",
        "1 2:1 1:3",
        "1 0000000001:3 qid:7 2:1",
        "1 1:3 2:1 # note",
        "1 1:3 2:1#note: 3:4",
        "1 qid:72048431380967004 1:3 2:1",
        "# a, b\n\n+1.0\t1:3e+000  02:1. \r\n",
        "\u{feff}1 1:3 2:1\r",
        "```\n1 1:3 2:1\n```\n",
    ];
    assert_each(&cases, vec![vec![3.0, 1.0, 1.0]], |case| Ok(rows(&read(case)?.dataset)));
}

#[test]
fn a_label_alone_is_a_row_of_zeros() {
    assert_eq!(rows(&read("1\n0 1:1").unwrap().dataset), [[0.0, 1.0], [1.0, 0.0]]);
    let late = "1\n".repeat(2000) + "0 1:1";
    assert_eq!(read_with(DataReader::new().format(Format::Libsvm), late).unwrap().dataset.rows(), 2001);
}

#[test]
fn labels_are_compared_as_numbers() {
    assert_eq!(read("-1.0 1:1\n+1 1:2\n1 1:3").unwrap().dataset.targets(), [-1.0, 1.0, 1.0]);
}

#[test]
fn an_index_zero_anywhere_makes_the_file_zero_based() {
    let data = read("0 1:2\n1 0:1 1:5").unwrap();
    assert_eq!(rows(&data.dataset), [[0.0, 2.0, 0.0], [1.0, 5.0, 1.0]]);
    assert_noted(&data.notes, "zero-based");
    assert_eq!(data.dataset.names(), ["x0", "x1"]);
    assert!(read("1 1:1 2:1").unwrap().notes.is_empty());
}

#[test]
fn a_written_zero_keeps_its_sign_and_widens_the_file() {
    for (last, features) in [("3:0", 3), ("900:0", 900)] {
        let data = read(format!("1 1:-0 2:5 {last}")).unwrap().dataset;
        assert_eq!((data.features(), data.non_zeros()), (features, 1));
        assert_eq!([data.row(0)[0], data.row(0)[2]].map(f64::to_bits), [-0.0, 0.0].map(f64::to_bits));
    }
}

#[test]
fn the_width_can_be_fixed() {
    let wide = |features, text| read_with(DataReader::new().features(features), text);
    assert_eq!(rows(&wide(3, "1 0:1 1:5").unwrap().dataset), [[1.0, 5.0, 0.0, 1.0]]);
    assert_eq!(rows(&wide(3, "1 1:5").unwrap().dataset), [[5.0, 0.0, 0.0, 1.0]]);
    assert_refused(wide(2, "1 1:1\n1 3:5"), ":2: this row needs 3 features");
    assert_refused(wide(2, "1 2:1\n1 0:5"), ":1: this row needs 3 features");
}

#[test]
fn faults_are_refused_with_their_line() {
    for (text, cause) in [
        ("1 1:1 1:2", ":1: index 1 is given twice"),
        ("1 1:1\r\n\r\n1 2:1 1:1 2:0", ":3: index 2 is given twice"),
        ("1 1:nan", ":1: the value \"nan\" at index 1"),
        ("1 1:1 2:3x 3:1", "the value \"3x\" at index 2"),
        ("1 1:1e", "the value \"1e\""),
        ("1 1:1e999", "not a finite number"),
        ("1 1:1\n1 1:", ":2: the value \"\""),
        ("inf 1:1", "the label \"inf\""),
        ("1 -1:1", "index:value"),
        ("1 1:1 7", "index:value"),
        ("1,2 1:1", "multi-label"),
        ("1 1:1\n1:2 2:2", ":2: the row has no label"),
    ] {
        assert_refused(read(text), cause);
    }
    assert_refused(read_with(DataReader::new().target("1"), "1 1:1"), "`target` does not apply to a LIBSVM");
}

#[test]
fn dropped_rows_count_toward_neither_rows_nor_width() {
    let reader = DataReader::new().drop_incomplete(true).rows(2);
    let data = read_with(reader, "1 1:1\n2 5:nan\n3 1:3\n4 9:1").unwrap();
    assert_eq!(rows(&data.dataset), [[1.0, 1.0], [3.0, 3.0]]);
    assert_noted(&data.notes, "dropped 1 incomplete row (line 2");
}

#[test]
fn a_part_has_the_width_of_the_whole() {
    let (reader, path) = (DataReader::new(), file("1 1:1\n2 0:2\n3 1:3\n4 2:4"));
    let survey = reader.survey(&path).unwrap();
    assert_eq!((survey.features, &survey.targets[..]), (3, &[1.0, 2.0, 3.0, 4.0][..]));
    let part = reader.read_where(&path, &survey, &[0, 2]).unwrap();
    assert_eq!(rows(&part), [[0.0, 1.0, 0.0, 1.0], [0.0, 3.0, 0.0, 3.0]]);
    assert_eq!(reader.read_where(&path, &survey, &[]).unwrap().features(), 3);
    assert_refused(reader.read_where(&path, &survey, &[2, 0]), "ascending");
    assert_refused(reader.read_where(&path, &survey, &[4]), "below 4");
    assert_refused(reader.read_where(file("1 1:1"), &survey, &[0]), "changed");
    assert_refused(reader.survey("-"), "pipe");
}
