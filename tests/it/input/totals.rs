//! Rows that add up other rows.

use super::*;

const REGIONS: &str = "north,1,12\nsouth,2,14\neast,3,16\nwest,4,18\n";

fn targets(text: &str) -> Result<Vec<f64>> {
    Ok(read(text)?.dataset.targets().to_vec())
}

#[test]
fn a_total_is_left_out_in_any_language_and_place() {
    let cases = [
        &format!(",x,y\n{REGIONS}Total,10,60"),
        &format!(",x,y\n{REGIONS}Σύνολο,10,60\n,,\n"),
        &format!(",x,y\n{REGIONS},10,60"),
        &format!(",x,y\n{REGIONS}Yhteensä,,60"),
        &format!(",x,y\n{REGIONS}Alle,10,60\nSchnitt,2.5,15"),
        &format!(",x,y\nAll regions,10,60\n{REGIONS}"),
        ",x,y\nn,1,12\ns,2,14\nSubtotal,3,26\ne,3,16\nw,4,18\nSubtotal,7,34\nGrand total,10,60",
        "x,y\n1,12\n2,14\n3,16\n4,18\n10,60",
        "year,y\n2001,12\n2003,14\n2004,16\n2009,18\nÖsszesen,60",
        "side,y\nl,12\nr,14\nl,16\nr,18\nKopā,60",
        ",x,share,z,y\nn,1.01,0.2,5,12\ns,2.01,0.9,6,14\ne,3.01,0.4,7,16\nw,4.01,0.3,8,18\nKokku,10.05,0.42,26,60",
    ];
    assert_each(&cases, vec![12.0, 14.0, 16.0, 18.0], targets);
    assert_noted(&read(cases[0]).unwrap().notes, "left out line 6, which is the total");
    assert_noted(&read(cases[6]).unwrap().notes, "left out 3 rows");
    assert_eq!(read(cases[9]).unwrap().dataset.names(), ["side=l", "side=r"]);
}

#[test]
fn a_total_counts_dropped_rows_and_may_have_a_footnote() {
    let text = "x,y\n1,12\n2,14\n,5\n3,16\n4,18\n10,65\nSource: a survey";
    let data = read_with(DataReader::new().drop_incomplete(true), text).unwrap();
    assert_eq!(data.dataset.targets(), [12.0, 14.0, 16.0, 18.0]);
}

#[test]
fn a_sum_by_chance_is_data() {
    for text in [
        "x,y\n1,2\n2,4\n3,6",
        ",x,y\na,100,200\nb,200,400\nc,300,600",
        "x,y\n1,12\n2,14\n3,16\n4,18\n10,30",
        "x,y\n1,12\n2,14\n3,16\n4,18\n10,60\n5,20",
        "x,y\n1,0\n0,1\n0,0\n1,1",
        "x,y\n-1,-2\n0,1\n1,1\n0,0",
        ",x,y\na,1,1\nb,2,2\nc,4,4\nd,8,8\ne,16,16\nf,32,32\ng,64,64\nh,128,128\ni,256,256",
        "eclipse,y\npartial,1\ntotal,1\npartial,2\ntotal,4\ntotal,0",
        ",x,y\nAgip,3,5\nTotal,2,9\nShell,7,1",
    ] {
        assert_eq!(targets(text).unwrap().len(), text.lines().count() - 1, "{text}");
    }
}

#[test]
fn the_user_has_the_last_word() {
    let text = "x,y\n1,12\n2,14\n3,16\n4,18\n10,60";
    assert_eq!(read_with(DataReader::new().keep_totals(true), text).unwrap().dataset.rows(), 5);
    assert_eq!(read_with(DataReader::new().rows(5), format!("{text}\n1,2,3")).unwrap().dataset.rows(), 5);
    assert_noted(&read(format!(",x,y\n{REGIONS}Total,11,70")).unwrap().notes, "is not the sum");
}

#[test]
fn parts_and_test_files_leave_out_the_same_rows() {
    for text in [format!(",x,y\nAll,10,60\n{REGIONS}"), format!(",x,y\n{REGIONS}All,10,60")] {
        let (reader, path) = (DataReader::new(), file(text));
        let survey = reader.survey(&path).unwrap();
        assert_eq!(rows(&reader.read_where(&path, &survey, &[0, 3]).unwrap()), [[1.0, 12.0], [4.0, 18.0]]);
        assert_eq!(reader.read_test(&path, &survey.schema).unwrap().dataset.rows(), 4);
    }
}
