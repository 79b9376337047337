use druid_solver::io::{GraphFormat, read_rates};

use super::*;

#[test]
fn forms_of_a_numbered_graph() {
    let cases = [
        "2 9\n10 9",
        "2 9\n9 2\n2 9\n9 10",
        "# Nodes: 3\r\n2\t9\r\n10 9 # last\r\n",
        "% sym unweighted\n% 2 3 3\n2 9 1\n10 9 1",
        "2 9\t1\n10 9\t1",
        "2\t9\t0,5\n10\t9\t1",
        "2 9 0,5\n10 9 1,5",
        "2 9 0.5\n10 9",
        "2 9 {'weight': 3, 'kind': 'a'}\n10 9 {}",
        "2, 9\n10, 9",
        "2;9;\n10;9;\n;;",
        "2.000000e+00 9.000000e+00\n1.000000e+01 9.0",
        "2 9\n10 09",
        "2E+00 9\n1e+01 9",
        "first,second\n2,9\n10,9",
        "Road network\nNodes: 3\n2 9\n10 9",
        "Roads\n\nFrom;To\n2;9\n10;9",
        ",a,b\n0,2,9\n1,10,9",
        "Id,Weight,Source,Target\n0,1,2,9\n1,1,10,9",
    ];
    assert_each(&cases, "2-9 9-10".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));
}

#[test]
fn named_nodes() {
    for (text, expected) in [
        ("a#1 b\nb c", "a#1-b b-c"),
        ("source,target\na,b", "a-b"),
        ("from to\nto b", "b-to from-to"),
        ("user_1,user_2\na,b", "a-b"),
        ("hub 9\n9 10", "10-9 9-hub"),
        ("New York,Boston\n\"Paris, #1\",Boston", "Boston-New York Boston-Paris, #1"),
        ("Pump #1,Pump #2\nPump #2,Tank", "Pump #1-Pump #2 Pump #2-Tank"),
        ("\"New York\" Boston", "Boston-New York"),
        ("-1 -20\n-1 99999999999999999999", "-20--1 -1-99999999999999999999"),
        ("Gate 1,2\nGate 3,2", "2-Gate 1 2-Gate 3"),
        ("# Nodes: 2\n101 900", "101-900"),
    ] {
        assert_eq!(edges(&read_graph(text).unwrap().graph), expected, "{text}");
    }
}

#[test]
fn what_is_left_out_is_noted() {
    for (text, note) in [
        ("0 0\n0 1", "dropped 1 self-loop"),
        ("% sym unweighted\n% 1 2 2\n1 2 1", "the third column is ignored"),
        ("source,target\na,b", "skipped 1 line"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 0.5\n2 1 0", "1 stored zero"),
    ] {
        let file = read_graph(text).unwrap();
        assert_eq!((file.graph.agents(), file.graph.edges()), (2, 1));
        assert_noted(&file.notes, note);
    }
    assert_noted(&read_graph("1;2\n2;1,000").unwrap().notes, "\"1,000\" is no integer");
    assert_noted(&read_graph("4 3\n1 2\n2 3\n3 4").unwrap().notes, "counts the nodes and edges");
}

#[test]
fn matrix_market() {
    let cases = [
        "%MatrixMarket matrix coordinate pattern symmetric\n % c\n2 2 1\n2 1",
        "%%MatrixMarket\n2 2 1\n1 2",
        "%%matrixmarket MATRIX coordinate real general\n\n2 2 2\n1 2 -1\n2 1 3e0\n",
    ];
    assert_each(&cases, "1-2".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));
    for (rest, cause) in [
        ("coordinate\n2 3 1\n1 2", "square"),
        ("coordinate\n2 2 2\n1 2", "states 2 entries, but the file has 1"),
        ("coordinate\n2 2 1\n0 1", ":3: expected two nodes from 1 to 2"),
        ("coordinate\n900000000 900000000 1\n1 2", "899999998 nodes with no edge"),
        ("array real general\n1 1\n0", "dense"),
    ] {
        assert_refused(read_graph(format!("%%MatrixMarket matrix {rest}")), cause);
    }
}

#[test]
fn a_disconnected_graph_is_refused_or_cut_down() {
    assert_refused(read_graph("0 1\n2 3"), "2 components, of 2 and 2 agents; `largest_component`");
    assert_refused(read_graph("who,whom\na,b\nb,c"), "if the first line is a header");
    let largest = GraphReader::new().largest_component(true).read(file("0 5\n7 3\n3 1\n9 9")).unwrap();
    assert_eq!(edges(&largest.graph), "1-3 3-7");
    assert_noted(&largest.notes, "3 components, of 3, 2 and 1 agents");
}

#[test]
fn other_forms_do_not_pass_for_an_edge_list() {
    for (text, cause) in [
        ("# nothing", "no edges"),
        ("source,target", "no edges"),
        ("0 1\n2\n1 2", ":2: an edge needs two nodes"),
        ("a,b\nb,\nb,c", ":2: an edge needs two nodes"),
        ("0 1 2 3\n1 2\n2 3", "adjacency list"),
        ("New York Boston\nBoston Paris", "quote names"),
        ("0 1\n1 NaN\n1 2", "\"NaN\" for one"),
        ("graph {\na -- b\n}", "Graphviz"),
        ("% bip unweighted\n1 1\n1 2", "bipartite"),
    ] {
        assert_refused(read_graph(text), cause);
    }
}

#[test]
fn tuples_are_one_name() {
    let cases = [
        "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'weight': (1, 2)}",
        "(0, 0),(0, 1)\n(0, 1),(1, 1)",
        "(0, 0)\t(0, 1)\t0.5\n(0, 1)\t(1, 1)\t2",
        "source,target\n\"(0, 0)\",\"(0, 1)\"\n\"(0, 1)\",\"(1, 1)\"",
    ];
    assert_each(&cases, "(0, 0)-(0, 1) (0, 1)-(1, 1)".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));
    assert_eq!(edges(&read_graph("(('a', 1), 2) 7\n7 [3, 4]").unwrap().graph), "(('a', 1), 2)-7 7-[3, 4]");
    assert_eq!(edges(&read_graph("Paris (TX),Lyon\nLyon,Nice").unwrap().graph), "Lyon-Nice Lyon-Paris (TX)");
}

#[test]
fn a_column_of_line_numbers_is_no_node() {
    let rows = |prefix: &str, gap: &str| -> String {
        let edges = (1..).zip(["2 3", "3 4", "4 1", "1 2", "1 3"]);
        edges
            .map(|(line, edge)| {
                format!("{} {edge}\n", prefix.replace('#', &line.to_string())).replace(' ', gap)
            })
            .collect()
    };
    let cases = [
        format!("\"from\" \"to\"\n{}", rows("\"#\"", " ")),
        format!("\"V1\" \"V2\"\n{}", rows("\"#0\"", " ")),
        format!("from to\n{}", rows("#", " ")),
        format!("edge_id,start_node,end_node\n{}", rows("#", ",")),
        format!("Link;A;B\n{}", rows("#00", ";")),
        format!("id,u,v\n{}", rows("#", ",")),
        format!("id,u,v\n{}", rows("e#", ",")),
    ];
    let expected = "1-2 1-3 1-4 2-3 3-4".to_owned();
    assert_each(&cases.each_ref().map(String::as_str), expected.clone(), |case| {
        Ok(edges(&read_graph(case)?.graph))
    });
    assert_each(&["1 a b\n2 b c\n3 c a", "no,x,y\n1,a,b\n2,b,c\n3,c,a"], "a-b a-c b-c".to_owned(), |case| {
        Ok(edges(&read_graph(case)?.graph))
    });
    assert_eq!(
        read_directed("\"to\" \"from\"\n\"1\" 1 2\n\"2\" 2 3\n\"3\" 3 1").unwrap(),
        of_arcs("1>3 2>1 3>2")
    );

    assert_refused(read_graph(rows("#", " ")), "`edge_columns=2,3`");
    assert_eq!(
        edges(&GraphReader::new().edge_columns("2", "3").read(file(rows("#", " "))).unwrap().graph),
        expected
    );
}

#[test]
fn weighted_edges_in_order_keep_their_first_column() {
    let cases = [
        "1 2 1\n2 3 1\n3 4 1\n4 1 1",
        "1 2 3\n2 3 1\n3 4 2\n4 1 4",
        "1 2 0.5\n2 3 2\n3 4 1\n4 1 3",
        "from to\n1 2 0.5\n2 3 2\n3 4 1\n4 1 3",
        "id,next,weight\n1,2,3\n2,3,4\n3,4,1\n4,1,2",
        "1 2 1 1700\n2 3 1 1800\n3 4 1 1900\n4 1 1 2000",
    ];
    assert_each(&cases, "1-2 1-4 2-3 3-4".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));
    assert_eq!(edges(&read_graph("1 0 250\n2 0 731\n3 1 96\n4 1 18").unwrap().graph), "0-1 0-2 1-3 1-4");
}

#[test]
fn a_relation_is_no_node() {
    let cases = [
        "a\tpp\tb\nb\tpp\tc\nc\tpp\td\nd\tpp\ta",
        "a pp b d\nc pd b d\na",
        "a,binds to,b\nb,blocks,c\nc,binds to,d\nd,blocks,a",
        "head,relation,tail\na,r,b\nb,r,c\nc,r,d\nd,r,a",
    ];
    assert_each(&cases, "a-b a-d b-c c-d".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));
    assert_refused(read_graph("a pp b\nc"), "not connected");
    assert_refused(read_graph("0 binds 1\n0 binds 2 3"), "`graph_format=sif`");
    let stated = GraphReader::new().format(GraphFormat::Sif).read(file("0 binds 1\n0 binds 2 3")).unwrap();
    assert_eq!(edges(&stated.graph), "0-1 0-2 0-3");
    assert_eq!(edges(&read_graph("a hub 1\nb hub 2").unwrap().graph), "a-hub b-hub");
}

#[test]
fn odd_names_are_refused_unless_the_format_is_stated() {
    for (text, cause, expected) in [
        ("0.5 1\n1 2", "\"0.5\" is a fraction", "0.5-1 1-2"),
        ("(a b\nb c", "\"(a\" has an unbalanced bracket", "(a-b b-c"),
    ] {
        assert_refused(read_graph(text), cause);
        assert_eq!(
            edges(&GraphReader::new().format(GraphFormat::Edges).read(file(text)).unwrap().graph),
            expected
        );
    }
}

#[test]
fn the_user_can_name_the_columns() {
    let text = "Roads\nkm,There,Here\n1.5,b,a\n2.5,c,b\n0.5,a,c";
    let read =
        |source, target| GraphReader::new().directed(true).edge_columns(source, target).read(file(text));
    assert_eq!(read("here", "There").unwrap().graph, of_arcs("a>b b>c c>a"));
    assert_refused(read("Here", "Where"), "no column");
    assert_refused(read("2", "2"), "two different columns");
    assert_refused(read("1", "4"), "no column \"4\"");
    let numbered =
        GraphReader::new().edge_columns("2", "3").read(file("kind,a,b\nroad,1,2\nrail,2,3")).unwrap();
    assert_eq!(edges(&numbered.graph), "1-2 2-3");
}

#[test]
fn an_accent_is_one_letter_however_it_is_encoded() {
    let graph = read_graph("caf\u{e9} a\ncafe\u{301} b").unwrap().graph;
    assert_eq!(edges(&graph), "a-caf\u{e9} b-caf\u{e9}");
    assert_eq!(read_rates(file("a 1\nb 1\ncafe\u{301} 0.5"), &graph).unwrap(), [1.0, 1.0, 0.5]);
    let gml = "graph [ node [ id 0 label \"\u{e9}\" ] node [ id 1 label \"a\" ] node [ id 2 label \"e\u{301}\" ] \
               edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]";
    let xml = "<gexf><graph><node id='\u{e9}'/><node id='e\u{301}'/><node id='a'/><edge source='a' target='\u{e9}'/></graph></gexf>";
    assert_each(&[gml, xml], "a-\u{e9}".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));
    // One spelling alone stays as it is, and so does its place in the order.
    assert_eq!(edges(&read_graph("e\u{301} f").unwrap().graph), "e\u{301}-f");
}

#[test]
fn rates_come_in_order_or_by_name() {
    let graph = read_graph("0 7\n7 10").unwrap().graph;
    let rates = |text: &str| read_rates(file(text), &graph);
    let cases = [
        "0.5\n1\n0.25",
        "rate\r\n0,5\r\n1\r\n0,25\r\n",
        "# slow ones\n10 0.25\n0 0.5\n7 1",
        "node,rate\n7,1\n10,0.25\n0,0.5\n99,0.1",
        "Stragglers\n\nRate,node,site\n1,7,a\n0.25,10,b\n0.5,0,c",
        "7;1\n10;0,25\n0;0,5",
        "7 1\n10 0,25\n0 0,5",
    ];
    assert_each(&cases, vec![0.5, 1.0, 0.25], rates);
    for (text, cause) in [
        ("0.5\n1", "2 rates for 3 agents"),
        ("1\n1\n1\n1", ":4: more rates"),
        ("0.5\n0\n1", ":2: the rate \"0\""),
        ("nan\n1\n1\n1", ":1: the rate \"nan\""),
        ("0 1\n7 1\n1O 1", "\"10\" has no rate"),
        ("0 1\n7 1\n0 1", ":3: a second rate"),
        ("0 1\n7 1\n1", ":3: every line"),
    ] {
        assert_refused(rates(text), cause);
    }
}
