use std::collections::BTreeSet;

use druid_solver::io::read_rates;
use druid_solver::io::text::{csv_safe, terminal_safe};
use proptest::collection::vec;
use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::graph_formats::{FORMS, write_graph};
use super::*;

fn matrices() -> impl Strategy<Value = Vec<Vec<f64>>> {
    let any = POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO;
    let number = prop_oneof![any, Just(0.0), (-99_999..99_999).prop_map(|cents| f64::from(cents) / 100.0)];
    (2..7usize).prop_flat_map(move |width| vec(vec(number.clone(), width), 1..8))
}

/// Pieces that the readers give a meaning to, so that a random text gets past their first checks.
fn soup() -> impl Strategy<Value = Vec<u8>> {
    let pieces = "0|1|2|1.5|1,234|-|e9|nan|a|é|source|target|1:1|0:|:|,|,|;|\t| | |\"|\n|\n|\n|\r|#|%|{}|\x1b|%%MatrixMarket\n";
    let piece = select(pieces.split('|').collect::<Vec<_>>());
    prop_oneof![9 => vec(piece, 0..40).prop_map(|pieces| pieces.concat().into_bytes()), 1 => vec(any::<u8>(), 0..60)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_content_gives_a_result_or_one_safe_line(content in soup(), drop: bool) {
        let path = file(content);
        let data = DataReader::new().drop_incomplete(drop).read(&path).map(|data| data.notes);
        let graph = GraphReader::new().largest_component(drop).read(&path).map(|graph| graph.notes);
        let directed = GraphReader::new().largest_component(drop).directed(true).read(&path).map(|graph| graph.notes);
        let rates = read_rates(&path, &Graph::from_edges(2, &[(0, 1)]).unwrap()).map(|_| Vec::new());
        for result in [data, graph, directed, rates] {
            for message in result.unwrap_or_else(|error| vec![error.to_string()]) {
                prop_assert_eq!(terminal_safe(&message), message.as_str());
            }
        }
    }

    #[test]
    fn a_table_reads_back_the_same(
        matrix in matrices(),
        delimiter in select(&[",", ", ", ";", "\t", " ", "|"][..]),
        end in select(&["\n", "\r\n", "\r", "\n\n"][..]),
        header: bool,
        quoted: bool,
        comma: bool,
    ) {
        let quoted = quoted || (comma && delimiter.contains(','));
        let cell = |value: &f64| {
            let text = format!("{value:?}").replace('.', if comma { "," } else { "." });
            if quoted { format!("\"{text}\"") } else { text }
        };
        let mut lines: Vec<Vec<String>> = matrix.iter().map(|row| row.iter().map(cell).collect()).collect();
        if header {
            lines.insert(0, (0..matrix[0].len()).map(|column| format!("c{column}")).collect());
        }
        let text = lines.iter().map(|line| line.join(delimiter)).collect::<Vec<_>>().join(end);
        prop_assert_eq!(rows(&read(text).unwrap().dataset), matrix);
    }

    #[test]
    fn a_sparse_file_reads_back_the_same(matrix in matrices(), reversed: bool) {
        let features = matrix[0].len() - 1;
        prop_assume!(matrix.iter().any(|row| row[features - 1] != 0.0));
        let line = |row: &Vec<f64>| {
            let present = (1..).zip(&row[..features]).filter(|(_, value)| **value != 0.0);
            let mut pairs: Vec<_> = present.map(|(index, value)| format!(" {index}:{value:e}")).collect();
            if reversed {
                pairs.reverse();
            }
            format!("{:?}{}\n", row[features], pairs.concat())
        };
        prop_assert_eq!(rows(&read(matrix.iter().map(line).collect::<String>()).unwrap().dataset), matrix);
    }

    #[test]
    fn a_sparse_value_has_the_bits_of_its_decimal(sign in select(&["", "-", "+"][..]), number: u64, digits in 1..=20usize, point: Index) {
        let mut text = format!("{number:020}").split_off(20 - digits);
        text.insert(point.index(digits + 1), '.');
        let text = format!("{sign}{text}");
        let value = read(format!("1 1:{text}")).unwrap().dataset.row(0)[0];
        prop_assert_eq!(value.to_bits(), text.parse::<f64>().unwrap().to_bits());
    }

    #[test]
    fn a_scipy_matrix_reads_back_the_same(
        (height, width) in (1..6usize, 2..60usize),
        drawn in vec((any::<Index>(), any::<Index>(), -9..9i32), 0..30),
        format in select(&["csr", "csc", "coo"][..]),
        target: Index,
    ) {
        let cells: Vec<_> = drawn.iter().map(|(row, column, value)| (row.index(height), column.index(width), f64::from(*value))).collect();
        let mut matrix = vec![vec![0.0; width]; height];
        cells.iter().for_each(|&(row, column, value)| matrix[row][column] += value);
        let target = target.index(width);
        matrix.iter_mut().for_each(|row| row[target..].rotate_left(1));
        let archive = containers::zip(&npz::arrays(format, (height, width), &cells));
        let reader = DataReader::new().target((target + 1).to_string());
        prop_assert_eq!(rows(&read_with(reader, archive).unwrap().dataset), matrix);
    }

    #[test]
    fn a_changed_scipy_matrix_gives_a_result_or_one_safe_line(
        format in select(&["csr", "csc", "coo"][..]),
        changes in vec((any::<Index>(), 0..32usize, select(&[0, 1, 2, 3, 7, 0x7f, 0xff][..])), 1..4),
    ) {
        let mut arrays = npz::arrays(format, (2, 3), &[(0, 0, 1.0), (1, 2, 2.0), (1, 1, 3.0)]);
        for (array, from_end, byte) in changes {
            let array = array.index(arrays.len());
            *arrays[array].1.iter_mut().nth_back(from_end).unwrap() = byte;
        }
        if let Err(error) = read(containers::zip(&arrays)) {
            let message = error.to_string();
            prop_assert_eq!(terminal_safe(&message), message.as_str());
        }
    }

    #[test]
    fn any_test_file_has_the_features_of_the_data_or_is_refused(
        training in select(&["a,b,y\n1,2,3", "1,2,3", ",a,a,y\n0,1,2,3", "1 2:1", "1 0:1 1:1"][..]),
        content in soup(),
    ) {
        let (reader, schema) = (DataReader::new(), read(training).unwrap().schema);
        match reader.read_test(file(content), &schema) {
            Ok(test) => prop_assert_eq!(test.dataset.features(), 2),
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }

    #[test]
    fn a_graph_reads_back_the_same(
        parents in vec(any::<Index>(), 1..12),
        step in select(&[1, 7, 1_000_000_007][..]),
        delimiter in select(&[",", ";", "\t", " "][..]),
    ) {
        let tree: Vec<_> = (1..).zip(parents).map(|(node, up)| (up.index(node) * step, node * step)).collect();
        let text: String = tree.iter().rev().map(|(a, b)| format!("{b}{delimiter}{a}\n")).collect();
        let sorted: Vec<_> = BTreeSet::from_iter(tree).iter().map(|(a, b)| format!("{a}-{b}")).collect();
        prop_assert_eq!(edges(&read_graph(text).unwrap().graph), sorted.join(" "));
    }

    #[test]
    fn a_graph_reads_back_the_same_in_every_form(
        parents in vec(any::<Index>(), 3..9),
        further in vec((any::<Index>(), any::<Index>()), 0..6),
        form in select(&FORMS[..]),
    ) {
        let nodes = parents.len() + 1;
        let tree = (1..).zip(parents).map(|(node, up)| (up.index(node), node));
        let further = further.iter().map(|(a, b)| (a.index(nodes), b.index(nodes))).filter(|(a, b)| a < b);
        let links: Vec<_> = tree.chain(further).collect::<BTreeSet<_>>().into_iter().collect();
        let expected: Vec<_> = links.iter().map(|(a, b)| format!("{a}-{b}")).collect();
        prop_assert_eq!(edges(&read_graph(write_graph(form, nodes, &links)).unwrap().graph), expected.join(" "));
    }

    #[test]
    fn relations_read_back_the_same(parents in vec(any::<Index>(), 1..9), gap in select(&[" ", "\t"][..])) {
        let tree: BTreeSet<_> = (1..).zip(parents).map(|(node, up)| (up.index(node), node)).collect();
        let line = |source: usize| {
            let targets: String = tree.iter().filter(|edge| edge.0 == source).map(|edge| format!("{gap}n{}", edge.1)).collect();
            format!("n{source}{gap}pp{targets}\n")
        };
        let text: String = BTreeSet::from_iter(tree.iter().map(|edge| edge.0)).into_iter().map(line).collect();
        let expected: Vec<_> = tree.iter().map(|(a, b)| format!("n{a}-n{b}")).collect();
        prop_assert_eq!(edges(&read_graph(text).unwrap().graph), expected.join(" "));
    }

    #[test]
    fn a_changed_graph_file_gives_a_result_or_one_safe_line(
        form in select(&FORMS[..]),
        changes in vec((any::<Index>(), 0..6usize, select(&b"[]<>\"/&*#019 \n\x1b\xff"[..])), 1..4),
        directed: bool,
    ) {
        let mut content = write_graph(form, 4, &[(0, 1), (1, 2), (2, 3)]);
        for (place, removed, byte) in changes {
            let start = place.index(content.len());
            content.splice(start..content.len().min(start + removed), [byte]);
        }
        let notes = GraphReader::new().directed(directed).read(file(content)).map(|graph| graph.notes);
        for message in notes.unwrap_or_else(|error| vec![error.to_string()]) {
            prop_assert_eq!(terminal_safe(&message), message.as_str());
        }
    }

    #[test]
    fn indicators_do_not_depend_on_the_order_of_the_rows(
        cells in vec(select(&["n", "s", "East", "west side", "é"][..]), 6..30),
        turn: Index,
        intercept: bool,
    ) {
        let mut lines: Vec<_> = cells.iter().enumerate().map(|(row, cell)| format!("{cell},0.5,{row}.25\n")).collect();
        let turn = turn.index(lines.len());
        lines.rotate_left(turn);
        let data = read_with(DataReader::new().intercept(intercept), format!("g,x,y\n{}", lines.concat())).unwrap().dataset;
        let levels: Vec<_> = BTreeSet::from_iter(&cells).into_iter().skip(usize::from(intercept)).collect();
        let names: Vec<_> = levels.iter().map(|level| format!("g={level}")).chain(["x".into()]).collect();
        prop_assert_eq!(data.names(), names);
        for (row, target) in data.targets().iter().enumerate() {
            let indicators: Vec<_> = levels.iter().map(|level| f64::from(**level == cells[*target as usize])).collect();
            prop_assert_eq!(&data.row(row)[..levels.len()], indicators);
        }
    }

    #[test]
    fn a_total_is_left_out_and_nothing_else(
        cents in vec([1..99_999u32, 1..99_999, 1..99_999], 3..40),
        label in select(&["Total", "Yhteensä", "", "—"][..]),
        at_the_top: bool,
    ) {
        let line = |name: &str, row: [u32; 3]| format!("{name},{}\n", row.map(|it| format!("{}.{:02}", it / 100, it % 100)).join(","));
        let body: String = cents.iter().enumerate().map(|(at, row)| line(&format!("r{at}"), *row)).collect();
        let total = line(label, [0, 1, 2].map(|column| cents.iter().map(|row| row[column]).sum()));
        let plain = read(format!(",a,b,y\n{body}")).unwrap().dataset;
        let text = if at_the_top { format!(",a,b,y\n{total}{body}") } else { format!(",a,b,y\n{body}{total}") };
        prop_assert_eq!(plain.rows(), cents.len());
        prop_assert_eq!(read(text).unwrap().dataset, plain);
    }

    #[test]
    fn a_written_name_is_one_cell_of_text(name in soup()) {
        let name = String::from_utf8_lossy(&name);
        let text = format!("a,owner,y\n1,{},2\n", csv_safe(&format!("{name}x")));
        let owner = read_with(DataReader::new().owner_column("2"), text).unwrap().owners.unwrap().remove(0);
        prop_assert!(owner.ends_with('x') && !owner.starts_with(['=', '+', '-', '@']));
        prop_assert!(!owner.contains(char::is_control));
    }
}
