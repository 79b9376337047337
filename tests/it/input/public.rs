//! Public files, byte for byte as published.

use std::path::PathBuf;

use super::*;

fn public(name: &str) -> PathBuf {
    crate::common::shared("data").join(name)
}

/// The sums come from scikit-learn's and pandas' readers: Σ i·j·|Xᵢⱼ| and Σ i·yᵢ, counting from 1.
#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn tables_read_as_in_scikit_learn_and_pandas() {
    for (name, height, width, x_sum, y_sum) in [
        ("formats/svmlight_classification.txt", 6, 21, 9.876543308958e10, 4.700000000000e1),
        ("tables/a1a", 1605, 119, 8.906541040000e8, -6.315250000000e5),
        ("tables/heart_scale", 270, 13, 2.482344550411e6, -4.149000000000e3),
        ("tables/housing_scale", 506, 13, 7.327553467733e6, 2.736420000000e6),
        ("tables/ijcnn1.trn.bz2", 49990, 22, 4.371065178870e10, -1.007577543000e9),
        ("tables/ijcnn1.val", 14990, 22, 3.730092023584e9, -9.056159700000e7),
        ("tables/mushrooms", 8124, 112, 3.833795048600e10, 4.507050900000e7),
        ("tables/space_ga", 3107, 6, 3.327583779946e15, -2.802565956674e6),
        ("tables/Folds5x2_pp.csv", 9568, 4, 1.584646106036e11, 2.079607460007e10),
        ("tables/longley.csv", 16, 6, 2.911032030000e8, 2.661520000000e5),
        ("tables/Skin_NonSkin.txt", 245057, 3, 2.142963021837e13, 5.875983393600e10),
        ("tables/skin-5000.tsv", 5000, 3, 8.915912386000e9, 2.446575900000e7),
    ] {
        let DataFile { dataset: data, notes, .. } = DataReader::new().read(public(name)).unwrap();
        assert_eq!((data.rows(), data.features(), notes), (height, width, Vec::new()), "{name}");
        let weighted =
            |values: &[f64]| (1..).zip(values).map(|(at, value)| f64::from(at) * value).sum::<f64>();
        let size = |row| weighted(&data.row(row).iter().map(|value| value.abs()).collect::<Vec<_>>());
        let sums = [weighted(&(0..height).map(size).collect::<Vec<_>>()), weighted(data.targets())];
        assert!((sums[0] / x_sum - 1.0).abs() < 1e-11 && (sums[1] / y_sum - 1.0).abs() < 1e-11, "{name}");
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn the_workbook_equals_its_csv() {
    let read = |reader: DataReader, name| reader.read(public(name)).unwrap().dataset;
    let csv = read(DataReader::new(), "tables/Folds5x2_pp.csv");
    assert_eq!(read(DataReader::new(), "tables/Folds5x2_pp.xlsx"), csv);
    let sorted = |data: &Dataset| {
        let mut rows = rows(data);
        rows.sort_by(|a, b| a.partial_cmp(b).unwrap());
        rows
    };
    let shuffled = read(DataReader::new().sheet("sheet5").target("ep"), "tables/Folds5x2_pp.xlsx");
    assert!(shuffled != csv && sorted(&shuffled) == sorted(&csv));
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn format_samples() {
    let read = |name| DataReader::new().read(public(name));
    assert_refused(read("formats/svmlight_invalid.txt"), ":1: the label \"python\" is not a number");
    assert_refused(read("formats/svmlight_multilabel.txt"), ":2: the row has several labels");
    // Only the order is invalid, and the meaning is plain.
    let unsorted = read("formats/svmlight_invalid_order.txt").unwrap().dataset;
    assert_eq!([unsorted.row(0)[1], unsorted.row(0)[4], unsorted.row(0)[14]], [-5.2, 2.5, 1.5]);
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn graphs() {
    for (name, agents, edges) in [
        ("graphs/as20000102.txt", 6474, 12572),
        ("graphs/karate.mtx", 34, 78),
        ("graphs/out.opsahl-powergrid", 4941, 6594),
        ("graphs/power_grid_4k.mtx", 4941, 6594),
        ("graphs/random-20.edges", 20, 44),
    ] {
        let graph = GraphReader::new().read(public(name)).unwrap().graph;
        assert_eq!((graph.agents(), graph.edges()), (agents, edges), "{name}");
    }
    let path = public("graphs/CA-GrQc.txt");
    assert_refused(GraphReader::new().read(&path), "355 components, the largest of 4158");
    let largest = GraphReader::new().largest_component(true).read(&path).unwrap();
    assert_eq!((largest.graph.agents(), largest.graph.edges()), (4158, 13422));
    assert_noted(&largest.notes, "12 self-loops");
}
