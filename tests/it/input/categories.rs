//! Text and codes as indicator columns, and the text that must not become any.

use super::*;

const PATIENTS: &str = "age,sex,smoker,region,cost\n20,f,yes,n,900\n31,m,no,s,400\n45,f,no,e,620\n52,m,yes,n,1500\n38,m,no,e,510";

fn names(data: &DataFile) -> String {
    data.dataset.names().join(" ")
}

/// A table of one feature with these cells, and a target.
fn column(cells: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let rows = cells.into_iter().enumerate().map(|(row, cell)| format!("\"{cell}\",{}.5\n", row % 7));
    format!("c,y\n{}", rows.collect::<String>())
}

#[test]
fn text_becomes_indicators_in_sorted_order() {
    let all = read(PATIENTS).unwrap();
    assert_eq!(names(&all), "age sex=f sex=m smoker=no smoker=yes region=e region=n region=s");
    assert_eq!(all.dataset.row(1), [31.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
    assert_noted(&all.notes, "\"region\" (3 values)");
    let with_intercept = read_with(DataReader::new().intercept(true), PATIENTS).unwrap();
    assert_eq!(names(&with_intercept), "age sex=m smoker=yes region=n region=s");
    assert_eq!(with_intercept.dataset.row(0), [20.0, 0.0, 1.0, 1.0, 0.0]);
    assert_noted(&with_intercept.notes, "\"region\" (3 values, against \"e\")");
}

#[test]
fn names_with_digits_are_categories() {
    for cells in [
        ["1st", "2nd", "3rd"],
        ["18-24", "25-34", "65+"],
        ["$0-$10", "$10-$20", "$20+"],
        ["36 months", "48 months", "60 months"],
        ["apr", "jan", "may"],
        ["360", "basic", "pro"],
    ] {
        let data = read(column(cells.repeat(3))).unwrap();
        assert_eq!(data.dataset.names(), cells.map(|cell| format!("c={cell}")));
    }
}

#[test]
fn spellings_of_one_value_share_an_indicator() {
    assert_eq!(names(&read(column(["e\u{301}", "\u{e9}", "a", "a"])).unwrap()), "c=a c=\u{e9}");
    assert_noted(&read(column(["no", "No", "no"])).unwrap().notes, "has both \"No\" and \"no\"");
    let codes =
        read_with(DataReader::new().categorical(["c"]), column(["10", "9.0", "09", "-1", "10"])).unwrap();
    assert_eq!(names(&codes), "c=-1 c=09 c=10");
    assert_eq!(codes.dataset.row(1), codes.dataset.row(2));
}

#[test]
fn codes_are_encoded_on_request() {
    let reader = DataReader::new().categorical(["1,3"]).intercept(true);
    let values = [4.0, 0.5, 1.0, 7.0, 12.0, 1.5, 2.0, 8.0, 6.0, 2.5, 1.0, 9.0];
    let array = npy("'<f8'", false, "(3, 4)", &values.map(f64::to_le_bytes).concat());
    for content in [array, b"4,0.5,1,7\n12,1.5,2,8\n6,2.5,1,9".to_vec()] {
        let data = read_with(reader.clone(), content).unwrap();
        assert_eq!(
            (names(&data).as_str(), data.dataset.row(1)),
            ("x1=6 x1=12 x2 x3=2", &[0.0, 1.0, 1.5, 1.0][..])
        );
    }
    let many =
        read_with(DataReader::new().categorical(["c"]), column((0..5000).map(|row| format!("z{row}"))))
            .unwrap();
    assert_eq!((many.dataset.features(), many.dataset.non_zeros()), (5000, 5000));
    assert_refused(
        read_with(DataReader::new().categorical(["y"]), column([1, 2])),
        "column 2 is not a feature",
    );
    assert_refused(
        read_with(DataReader::new().categorical(["1"]), "1 1:2"),
        "does not apply to a LIBSVM file",
    );
    assert_refused(read_with(DataReader::new().intercept(true), column(["a", "a"])), "one value only");
}

#[test]
fn the_place_of_a_value_in_the_file_does_not_matter() {
    let dropping = || DataReader::new().drop_incomplete(true).intercept(true);
    for (start, rest, expected) in [
        ("m", ["z", "a", "z"], "c=m c=z"),
        ("", ["z", "a", "z"], "c=z"),
        ("360", ["pro", "basic", "pro"], "c=basic c=pro"),
        ("True", ["partly", "never", "never"], "c=never c=partly"),
        ("-", ["1.5", "2.5", "4"], "c"),
    ] {
        let mut cells = [vec![start; 1500], rest.repeat(1000)].concat();
        let early = read_with(dropping(), column(&cells)).unwrap();
        cells.reverse();
        let late = read_with(dropping(), column(&cells)).unwrap();
        assert_eq!([names(&early), names(&late)], [expected; 2]);
        assert_eq!(early.dataset.rows(), late.dataset.rows());
    }
}

#[test]
fn a_value_of_dropped_rows_alone_gets_no_indicator() {
    let data = read_with(DataReader::new().drop_incomplete(true), "c,x,y\na,,1\nb,1,2\nc,2,4\nb,5,3\nNA,1,1")
        .unwrap();
    assert_eq!((names(&data).as_str(), data.dataset.rows()), ("c=b c=c x", 3));
    assert_refused(
        read(column(["a", "NA", "a"])),
        ":3: column 1 (\"c\") holds \"NA\", which stands for a missing value",
    );
}

#[test]
fn every_part_of_a_file_has_the_same_indicators() {
    let (reader, path) = (DataReader::new().intercept(true), file(PATIENTS));
    let (whole, survey) = (reader.read(&path).unwrap().dataset, reader.survey(&path).unwrap());
    assert_eq!(survey.features, 5);
    for row in 0..5 {
        let part = reader.read_where(&path, &survey, &[row]).unwrap();
        assert_eq!((part.names(), part.row(0)), (whole.names(), whole.row(row as usize)));
    }
}

#[test]
fn a_test_file_gets_the_indicators_of_the_data() {
    let reader = DataReader::new().intercept(true).categorical(["k"]);
    let training = read_with(reader.clone(), "g,k,y\nb,1,2\na,2,3\nc,1,5\nb,3,1").unwrap();
    let test = |text: &str| reader.read_test(file(text), &training.schema);
    let reordered = test("y,k,g\n1,3.0,c\n2,1,a\n3,2,new").unwrap();
    assert_eq!(names(&reordered), "g=b g=c k=2 k=3");
    assert_eq!(
        rows(&reordered.dataset),
        [[0.0, 1.0, 0.0, 1.0, 1.0], [0.0, 0.0, 0.0, 0.0, 2.0], [0.0, 0.0, 1.0, 0.0, 3.0]]
    );
    assert_noted(&reordered.notes, "count as zero: \"g=new\"");
    assert_eq!(rows(&test("b,2,7").unwrap().dataset), [[1.0, 0.0, 1.0, 0.0, 7.0]]);
    assert_refused(test("1 1:1"), "cannot be a LIBSVM file");
}

#[test]
fn a_table_needs_no_number() {
    let body = "red,Class 1,yes\nblue,Class 2,no\nred,Class 2,no\nblue,Class 1,yes\n";
    let named = read(format!("Mushrooms\ncap,size,edible\n{body}")).unwrap();
    assert_eq!(names(&named), "cap=blue cap=red size=Class 1 size=Class 2");
    assert_eq!(named.dataset.targets(), [1.0, 0.0, 0.0, 1.0]);
    assert_eq!(rows(&read(body).unwrap().dataset), rows(&named.dataset));
    for text in ["red,Class 2,no", "cap,size,edible\nred,Class 2,no"] {
        let test = DataReader::new().read_test(file(text), &named.schema).unwrap();
        assert_eq!(rows(&test.dataset), [[0.0, 1.0, 0.0, 1.0, 0.0]]);
    }
    assert_eq!(read(format!("cap,size,edible\n{}7,Class 1,no", body.repeat(3))).unwrap().dataset.rows(), 13);
    assert_refused(read(format!("green,Class 3,no\n{body}")), "`header");
    assert_refused(
        read("Dear reader\nthis file is not a table at all\nsorry about that"),
        "no row has a number",
    );
}

#[test]
fn text_beside_decimal_commas_is_not_cut_at_them() {
    let data = read("g x y\nf 1,5 2,5\nm 0,5 3,5\nf 2,5 1,5").unwrap();
    assert_eq!(rows(&data.dataset)[1], [0.0, 1.0, 0.5, 3.5]);
}

#[test]
fn amounts_dates_and_identifiers_are_never_encoded() {
    for (cells, cause) in [
        (["$5", "$7.50", "$5"], "holds money such as \"$5\""),
        (["5 €", "7,50 €", "5 €"], "money"),
        (["5%", "7%", "5%"], "percentages"),
        (["2024-01-05", "2024-02-05", "2024-01-05"], "dates"),
        (["5 Jan 2024", "6 Jan 2024", "5 Jan 2024"], "dates"),
        (["1.5 kg", "2 kg", "2 kg"], "numbers with a unit"),
        (["1", "2", "two"], "holds \"two\", which is not a finite number"),
        (["-", "-", "0.5"], "holds \"-\", which is not a finite number"),
    ] {
        assert_refused(read(column(cells.repeat(20))), cause);
        assert!(read_with(DataReader::new().categorical(["c"]), column(cells.repeat(20))).is_ok());
    }
    assert_refused(read(column(["ann", "bob", "eve"])), "identifiers");
    assert_refused(read(column((0..40).map(|row| format!("P{}", row.min(35))))), "identifiers");
    assert_refused(read(column((0..5000).map(|row| format!("P{}", row % 101)))), "over 100 different texts");
    let customers = column((0..500).map(|row| format!("P{}", row % 20)));
    assert_eq!(read(&customers).unwrap().dataset.features(), 20);
    assert_refused(read(customers.replacen('c', "customer_id", 1)), "identifiers");
}

#[test]
fn one_message_names_every_column_at_fault_with_the_option_to_paste() {
    let row = |row: usize| {
        let weight = if row == 2500 { "heavy".into() } else { format!("{}.5", row % 9) };
        format!(
            "x,K{row},2024-01-0{},${}.50,{weight},{},{}\n",
            1 + row % 3,
            row % 4,
            ["a", "b"][row % 2],
            row % 5
        )
    };
    let text = format!("note,key,day,price,weight,3,y\n{}", (0..3000).map(row).collect::<String>());
    let message = read_with(DataReader::new().ignore(["note"]), &text).unwrap_err().to_string();
    for part in ["\"key\"", "\"day\"", "\"price\"", "on line 2502, column 5 (\"weight\")"] {
        assert!(message.contains(part), "{message}");
    }
    let pasted: Vec<&str> =
        message.split("`ignore=").skip(1).filter_map(|rest| rest.split('`').next()).collect();
    assert_eq!(names(&read_with(DataReader::new().ignore([pasted[0]]), &text).unwrap()), "3=a 3=b");
    let dropping = DataReader::new().ignore([pasted[1]]).drop_incomplete(true);
    assert_eq!(names(&read_with(dropping, &text).unwrap()), "weight 3=a 3=b");
}

#[test]
fn a_target_of_too_many_labels_is_refused_and_never_cut_short() {
    for first in ["yes", "True"] {
        let rows =
            (0..3000).map(|row| if row < 1000 { format!("0.5,{first}\n") } else { format!("0.5,{row}\n") });
        assert!(read(rows.collect::<String>()).is_err());
    }
}

#[test]
fn a_target_of_money_is_not_taken_for_classes() {
    let message = read("area,price\n50,$100.50\n60,$120.00\n70,$139.50").unwrap_err().to_string();
    assert!(message.contains("\"$100.50\" is not a number") && !message.contains("logistic"), "{message}");
    assert_eq!(read("age,income\n30,<=50K\n40,>50K").unwrap().dataset.targets(), [0.0, 1.0]);
}
