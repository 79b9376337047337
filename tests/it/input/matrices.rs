//! Adjacency, mixing and Laplacian matrices.

use druid_solver::io::GraphFormat;

use super::graph_formats::write_graph;
use super::*;

const RING: &str = "0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0";
const MIXING: &str = "0.5 0.25 0 0.25\n0.25 0.5 0.25 0\n0 0.25 0.5 0.25\n0.25 0 0.25 0.5";
const LAPLACIAN: &str = "2 -1 0 -1\n-1 2 -1 0\n0 -1 2 -1\n-1 0 -1 2";

fn labelled(header: &str, labels: [&str; 4]) -> String {
    let rows = RING.lines().zip(labels).map(|(row, label)| format!("{label}{}\n", row.replace(' ', ",")));
    format!("{header}\n{}", rows.collect::<String>())
}

#[test]
fn forms_of_a_ring() {
    let cases = [
        RING,
        MIXING,
        LAPLACIAN,
        &MIXING.replace('.', ","),
        &MIXING.replace('.', ",").replace(' ', ";"),
        &MIXING.replace(" 0 ", " 1e-18 "),
        &RING.replace('1', "7").replace(' ', "\t"),
        &RING.replace('1', "True").replace('0', "False").replace(' ', ","),
        &format!("# weights\nA ring\n4\n{LAPLACIAN}"),
        &labelled("0,1,2,3", [""; 4]),
        &labelled(",0,1,2,3", ["0,", "1,", "2,", "3,"]),
        "NA 1 0 1\n1 NA 1 0\n0 1 NA 1\n1 0 1 NA",
    ];
    assert_each(&cases, "0-1 0-3 1-2 2-3".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));
    let weights =
        |text| read_graph(text).unwrap().notes.iter().any(|note| note.contains("weights are dropped"));
    assert_eq!([RING, MIXING, LAPLACIAN].map(weights), [false, true, false]);
}

#[test]
fn names_come_from_either_side() {
    let names = ["d,", "c,", "b,", "a,"];
    let cases = [
        &labelled(",d,c,b,a", names),
        &labelled("node,d,c,b,a", names),
        &labelled("d,c,b,a", names),
        &labelled("d,c,b,a", [""; 4]),
        &labelled("", names),
        &labelled("\"V1\",\"V2\",\"V3\",\"V4\"", names),
        &labelled(",d,c,b,a", ["0,", "1,", "2,", "3,"]),
        ",d,c,b,a\nd,,1,,1\nc,1,,1,\nb,,1,,1\na,1,,1,",
    ];
    assert_each(&cases, "a-b a-d b-c c-d".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));
    assert_refused(read_graph(labelled(",a,b,c,d", names)), "the same order");
    assert_refused(read_graph(labelled(",w,x,y,z", names)), "the same nodes");
}

#[test]
fn a_matrix_may_be_larger_than_the_part_that_shows_its_form() {
    let line = |node: usize| {
        (0..1100usize).map(|other| if node.abs_diff(other) == 1 { ",1" } else { ",0" }).collect::<String>()
    };
    let header: String = (0..1100).map(|node| format!(",{node}")).collect();
    let with_names: String = (0..1100).map(|node| format!("\n{node}{}", line(node))).collect();
    let bare: String = (0..1100).map(|node| format!("\n{}", &line(node)[1..])).collect();
    for text in [format!("{header}{with_names}"), format!("{}{bare}", &header[1..]), with_names, bare] {
        let graph = read_graph(text).unwrap().graph;
        assert_eq!((graph.agents(), graph.edges(), graph.neighbours(7)), (1100, 1099, &[6, 8][..]));
    }
}

#[test]
fn an_entry_is_an_arc_from_its_row_to_its_column() {
    let by_row = [0u8, 1, 0, 0, 0, 1, 1, 0, 0];
    assert_eq!(read_directed("0 1 0\n0 0 1\n1 0 0").unwrap(), of_arcs("0>1 1>2 2>0"));
    assert_eq!(read_directed(npy("'|b1'", false, "(3, 3)", &by_row)).unwrap(), of_arcs("0>1 1>2 2>0"));
    assert_eq!(read_directed(npy("'|i1'", true, "(3, 3)", &by_row)).unwrap(), of_arcs("0>2 1>0 2>1"));
}

#[test]
fn a_square_of_weighted_edges_is_no_matrix() {
    let cases = ["0 1 1\n1 2 1\n2 0 1", "0 1 0.5\n1 2 0.25\n0 2 2", "u,v,w\n0,1,3\n1,2,4\n0,2,5"];
    assert_each(&cases, "0-1 0-2 1-2".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));

    assert_eq!(read_graph("2 0 1 0 1\n3 0 0 0 1\n1 0 1 1 1\n4 1 0 1 0").unwrap().graph.edges(), 4);

    let unclear = "0 1 5\n2 0 3\n1 2 0";
    assert_refused(read_graph(unclear), "`graph_format=matrix` or `graph_format=edges`");
    let stated =
        |format| GraphReader::new().directed(true).format(format).read(file(unclear)).unwrap().graph.edges();
    assert_eq!([GraphFormat::Matrix, GraphFormat::Edges].map(stated), [6, 3]);
}

#[test]
fn a_broken_matrix_is_refused() {
    let whole = write_graph("npy", 3, &[(0, 1), (1, 2)]);
    for (content, cause) in [
        (LAPLACIAN.rsplit_once('\n').unwrap().0.into(), "3 by 4"),
        (format!("{RING}\n0 1 1 0").into_bytes(), ":5: the matrix has more rows"),
        (RING.replacen("1 0 1 0", "1 0 x 0", 1).into_bytes(), ":2: \"x\" is not a finite number"),
        (MIXING.rsplit_once('\n').unwrap().0.into(), "is a fraction"),
        (
            labelled(",a,b,c,d", ["a,", "b,", "c,", "d,"]).replacen("0,1", "0,x", 1).into_bytes(),
            "looks like a matrix",
        ),
        (b",a,b,c,sum\na,0,2,3,5\nb,2,0,4,6\nc,3,4,0,7".to_vec(), "3 by 4"),
        (npy("'<f8'", false, "(3, 2)", &[0; 48]), "3 by 2"),
        (npy("'<f8'", false, "(3,)", &[0; 24]), "1-dimensional"),
        (npy("'<f8'", false, "(900000, 900000)", &[]), "the limit is 131072"),
        (
            npy("'<f4'", false, "(2, 2)", &[0.0, f32::NAN, 1.0, 0.0].map(f32::to_le_bytes).concat()),
            "row 1, column 2 is NaN",
        ),
        (whole[..whole.len() - 9].to_vec(), "cut short"),
    ] {
        assert_refused(read_graph(content), cause);
    }
}
