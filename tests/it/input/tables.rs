use druid_solver::io::{Decimal, Delimiter};

use super::*;

fn clean() -> Vec<Vec<f64>> {
    vec![vec![1.5, 1234.0, 3.0], vec![-4.0, 5.25, 6.0]]
}

#[test]
fn forms_of_a_table_with_a_header() {
    let cases = [
        "a,b,y\n1.5,1234,3\n-4,5.25,6\n",
        "\u{feff}a,b,y\r\n1.5,1234,3\r-4,5.25,6\x1a",
        "a\tb\ty\n1,5\t1234\t3\n-4\t5,25\t6",
        "a;b;y\n1,5;1.234;3\n−4;5,25;6",
        "a;b;y\n1.5;1234;3\n-4;5.25;6",
        "a|b|y\n1.5|1234|3\n-4|5.25|6",
        "  a    b  y\n 1.5 1234  3\n  -4 5.25  6 \n",
        "a b y\n1,5 1234 3\n-4 5,25 6",
        "a\tb\ty\n1.5\t\t1234\t3\n-4\t5.25\t6",
        "a b\ty\n1.5 1234\t3\n-4 5.25\t6",
        "\"a\", \"b\", \"y\"\n\"1.5\", \"1,234\", \"3\"\n\"-4\", \"5.25\", \"6\"",
        "a,b,y\n\"1,5\",\"1\u{a0}234\",3\n-4,\"5,25\",6",
        "a,\tb,\ty\n1.5,\t1234,\t3\n-4,\t5.25,\t6",
        "a,b,y,\n1.5,1234,3,\n,,,\n \n-4,5.25,6,\n,,,\n",
        "a,b,y\n1.5,1234,3,\n-4,5.25,6,",
        ",a,,b,y\n,1.5,,1234,3\n,-4,,5.25,6",
        "Plant data, 2024\n\na,b,y\n1.5,1234,3\n-4,5.25,6",
        "Plant data,,\nRows,2,\n,,\na,b,y\n1.5,1234,3\n-4,5.25,6",
        "Plant data 2024\na\tb\ty\n1.5\t1234\t3\n-4\t5.25\t6",
        "sep=;\na;b;y\n1,5;1234;3\n-4;5,25;6",
        "In,In,Out\na,b,y\nkg,m,s\n1.5,1234,3\n-4,5.25,6",
        "# a b y\n1.5 1234 3\n# halfway\n-4 5.25 6",
        "```csv\na,b,y\n1.5,1234,3\n-4,5.25,6\n```",
        ",a,b,y\n0,1.5,1234,3\n1,-4,5.25,6",
        ",Unnamed: 0,a,b,y\n0,7,1.5,1234,3\n1,8,-4,5.25,6",
        "\"\",\"a\",\"b\",\"y\"\n\"Fiat\",1.5,1234,3\n\"Saab\",-4,5.25,6",
        "\"a\" \"b\" \"y\"\n\"1\" 1.5 1234 3\n\"2\" -4 5.25 6",
    ];
    let names = ["a", "b"].map(String::from).to_vec();
    assert_each(&cases, (clean(), names), |case| {
        read(case).map(|data| (rows(&data.dataset), data.dataset.names().to_vec()))
    });
}

#[test]
fn forms_of_a_table_without_names() {
    let cases = [
        "1.5,1234,3\n-4,5.25,6",
        "1,5;1234;3\n-4;5,25;6",
        "1,5 1234 3\n-4 5,25 6",
        "My data\n1.5 1234 3\n-4 5.25 6",
        "My data,,\n1.5,1234,3\n-4,5.25,6",
        "0,1,2\n1.5,1234,3\n-4,5.25,6",
        "0,1,target\n1.5,1234,3\n-4,5.25,6",
        ",0,1,2\n0,1.5,1234,3\n1,-4,5.25,6",
    ];
    assert_each(&cases, clean(), |case| Ok(rows(&read(case)?.dataset)));
}

#[test]
fn encodings() {
    let text = "é €,b,y\n1.5,1234,3\n-4,5.25,6";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    let legacy = [b"\xe9 \x80", &text.as_bytes()[6..]].concat();
    for content in [utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), legacy.clone()] {
        let data = read(content).unwrap().dataset;
        assert_eq!((rows(&data), data.names()[0].as_str()), (clean(), "é €"));
    }
    assert_noted(&read(legacy).unwrap().notes, "Windows-1252");
    assert_eq!(rows(&read(utf16(&text[6..], u16::to_le_bytes)).unwrap().dataset)[1], [5.25, 6.0]);
}

#[test]
fn what_is_left_out_or_assumed_is_noted() {
    for (text, note) in [
        ("Title\na,y\n1,2", "skipped 1 line above the data (line 1: \"Title\")"),
        (",a,y\n0,1,2", "row index"),
        ("1\t\t2\n3\t4", "a run of tabs"),
        ("a;y\n1.234;2,5", "\"1.234\" is read as 1234"),
        ("1 234\t5\n2 345\t6", "\"1 234\" is read as 1234"),
        ("0,1,2\n0.5,1,1", "taken as the header"),
        ("2019,2020\n0.5,1", "read as data"),
    ] {
        assert_noted(&read(text).unwrap().notes, note);
    }
    assert!(read("a,y\n1.234,2\n").unwrap().notes.is_empty());
}

#[test]
fn an_ambiguity_is_refused_with_the_option_that_settles_it() {
    let new = DataReader::new;
    for (text, option, reader, first) in [
        ("a;y\n1,234;5", "`decimal=", new().decimal(Decimal::Comma), [1.234, 5.0]),
        ("a;y\n1.234;5", "`decimal=", new().decimal(Decimal::Comma), [1234.0, 5.0]),
        ("a,y\n\"1,234\",5", "`decimal=", new().decimal(Decimal::Point), [1234.0, 5.0]),
        ("2019,y\n1,2\n3,4", "`header", new().header(true), [1.0, 2.0]),
        ("x,7\n1,2\n3,4", "`header", new().header(false).drop_incomplete(true), [1.0, 2.0]),
        ("0,1,2\n3,4,5", "`header", new().header(false).ignore(["1"]), [1.0, 2.0]),
        ("0,1,0\n1.5,2.5,14.0\n2.5,0.5,13.0", "`header", new().header(true).ignore(["1"]), [1.5, 14.0]),
        ("0,1,0,1\n15,25,14,7\n25,5,13,9", "`header", new().header(true).ignore(["1,2"]), [14.0, 7.0]),
        ("site,2019,2020\nn,1.5,2\nn,2.5,3", "`header", new().header(true).ignore(["1"]), [1.5, 2.0]),
        ("one,two,three\n1,2\n3,4", "`header=no`", new().header(false), [1.0, 2.0]),
    ] {
        assert_refused(read(text), option);
        assert_eq!(rows(&read_with(reader, text).unwrap().dataset)[0], first, "{text}");
    }
    let counted = read_with(new().skip_lines(1), "2 1\n1 2\n3 4").unwrap();
    assert_eq!(counted.dataset.targets(), [2.0, 4.0]);
    let spaced = read_with(new().delimiter(Delimiter::Space), "1 234\t5").unwrap();
    assert_eq!(rows(&spaced.dataset), [[1.0, 234.0, 5.0]]);
}

#[test]
fn a_first_row_of_zeros_and_ones_can_be_data() {
    for text in ["0,1,0\n1,1,0\n0,0,1\n1,0,1", "0,1,0\n0.1,0.995,0.1\n0.2,0.98,0.199\n0.3,0.955,0.296"] {
        let data = read(text).unwrap();
        assert_eq!((data.dataset.rows(), data.notes), (4, vec![]), "{text}");
    }
}

#[test]
fn a_column_that_counts_the_rows_is_noted() {
    let table = |first: u32| {
        (0..6).map(|row| format!("{},{},{}\n", row * row % 5, first + row, row % 2)).collect::<String>()
    };
    for first in [0, 1, 901] {
        assert_noted(
            &read(format!("a,n,y\n{}", table(first))).unwrap().notes,
            "(\"n\") only counts the rows; if it is no feature, `ignore=2`",
        );
    }
    assert!(read(format!("a,year,y\n{}", table(1990))).unwrap().notes.is_empty());
    assert!(read(format!("a,n,y\n{}0,9,1", table(1))).unwrap().notes.is_empty());
}

#[test]
fn the_decimal_mark_holds_past_the_first_rows() {
    let whole = "1;2\n".repeat(3000);
    assert_eq!(read(format!("{whole}2,5;1")).unwrap().dataset.row(3000), [2.5]);
    assert_refused(read(format!("{whole}2,500;1")), ":3001: column 1: \"2,500\" is 2500 with");
    let dropping = DataReader::new().drop_incomplete(true);
    assert_refused(read_with(dropping, format!("1,5;1\n{whole}2.5;1")), "has a decimal point");
}

#[test]
fn a_bad_cell_is_refused_or_dropped_in_any_row() {
    for bad in ["", "NaN", "-inf", "n/a", "#N/A", "#DIV/0!", "####", "ca. 3", "3 kg", "(3)", "3-", "1e999"] {
        for (row, column) in [(0, 0), (0, 2), (1, 0), (2, 1), (2, 2)] {
            let mut cells = [["1", "2", "3"]; 3];
            cells[row][column] = bad;
            let text = format!("a,b,y\n{}", cells.map(|row| row.join(",")).join("\n"));
            assert_refused(read(&text), &format!(":{}: column {}", row + 2, column + 1));
            let data = read_with(DataReader::new().drop_incomplete(true), &text).unwrap();
            assert_eq!(rows(&data.dataset), [[1.0, 2.0, 3.0]; 2], "{text}");
            assert_noted(&data.notes, "dropped 1 incomplete row");
        }
    }
}

#[test]
fn a_broken_table_is_refused() {
    for (text, cause) in [
        ("", "no rows"),
        ("a,b,y\n", "no rows"),
        ("1\n2\n", "no feature"),
        ("1,2,3\n4,5\n", ":2: the row has 2 cells"),
        ("1,2\n3,4,5\n6,7,8", ":1: the row has 2 cells"),
        ("a,y\n1,2\n3,4,5\n6,7", ":3: the row has 3 cells"),
        ("a,y\n1,5,2,5\n3,5,4,5", "the header has 2 names, but the rows have 4 cells"),
        ("1,,3\n4,5,6\n7,8,9", ":1: column 2 is empty"),
        ("1\t\t3\n4\t5\t6\n7\t8\t9", ":1: column 2 is empty"),
        ("a\tb\ty\n1\t\t3\t\n\t5\t6", ":2: column 2"),
        ("a,y\nabc,no\n1,yes\n2,no", ":2: column 1"),
        ("a,y\n1,2\n\"3,4\n5,6", ":3: a quote opens"),
        ("a,b,y\n1,2,3\n#4,5,6", ":3: column 1"),
        ("a,b,y\n1,,3\n1,,3", "column 2 (\"b\") is empty"),
        ("day,a,y\n2024-01-01 12:30,1,2\n2024-01-02 12:30,3,4", "`ignore=1`"),
        ("2024-01-01 12:30\t1\t2\n2024-01-02 12:30\t3\t4", "`ignore=1`"),
        ("a\x1b[2J,y\n1,1\n\x07,2", r#"("a\u{1b}[2J") holds "\u{7}""#),
    ] {
        assert_refused(read(text), cause);
    }
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let text = "Site,\"Price,\nnet\",Été,flag,note\nb,1,2,True,\na,3,4,FALSE,\"x\ny\"";
    let new = || DataReader::new().owner_column("site").ignore(["NOTE"]);
    let data = read_with(new().target("éTÉ"), text).unwrap();
    assert_eq!(rows(&data.dataset), [[1.0, 1.0, 2.0], [3.0, 0.0, 4.0]]);
    assert_eq!(data.dataset.names(), ["Price, net", "flag"]);
    assert_eq!(data.owners.unwrap(), ["b", "a"]);
    for reader in [new().ignore(["Price, net"]), new().ignore(["2,note"])] {
        assert_eq!(rows(&read_with(reader, text).unwrap().dataset), [[2.0, 1.0], [4.0, 0.0]]);
    }
    assert_refused(read_with(new().target("cost"), text), "no column \"cost\"; columns 1 to 5 are \"Site\"");
    assert_refused(read_with(new().target("0"), text), "no column \"0\"");
    assert_refused(read_with(new().target("5"), text), "cannot also be ignored");
    assert_refused(read_with(new().features(7), text), "`features` says 7");
    assert_refused(read_with(DataReader::new().target("a"), "a,a,y\n1,2,3"), "both named");
}

#[test]
fn text_labels_are_numbered_alphabetically_in_every_part() {
    let text = "1,Yes\n2,no\n3,Yes";
    let data = read(text).unwrap().dataset;
    assert_eq!(
        (data.targets(), data.labels().unwrap()),
        (&[1.0, 0.0, 1.0][..], &["no".into(), "Yes".into()][..])
    );
    let (reader, path) = (DataReader::new(), file(text));
    let part = reader.read_where(&path, &reader.survey(&path).unwrap(), &[2]).unwrap();
    assert_eq!((rows(&part), part.labels()), (vec![vec![3.0, 1.0]], data.labels()));
    assert_refused(read("a,y\n1,yes\n2,NA\n3,no"), ":3: column 2 (\"y\") has no label");
}

#[test]
fn rows_past_the_wanted_ones_do_not_matter() {
    assert_eq!(read_with(DataReader::new().rows(2), "1,2\n3,4\n5,").unwrap().dataset.rows(), 2);
    assert_noted(&read_with(DataReader::new().rows(3), "1,2\n3,4").unwrap().notes, "only 2 rows");
}
