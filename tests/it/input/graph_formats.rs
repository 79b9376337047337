//! GML, GraphML, GEXF and Pajek.

use druid_solver::Error;
use druid_solver::io::GraphFormat;

use super::*;

pub const FORMS: [&str; 9] =
    ["gml", "graphml", "gexf", "pajek", "adjacency", "labelled", "mixing", "laplacian", "npy"];

/// An undirected graph on the nodes 0, 1, … in one of the [`FORMS`].
pub fn write_graph(form: &str, nodes: usize, links: &[(usize, usize)]) -> Vec<u8> {
    let each_node = |write: fn(usize) -> String| (0..nodes).map(write).collect::<String>();
    let each_edge =
        |write: fn(usize, usize) -> String| links.iter().map(|&(a, b)| write(a, b)).collect::<String>();
    let xml_nodes = each_node(|node| format!("<node id=\"{node}\"/>\n"));
    let xml_edges = each_edge(|a, b| format!("<edge source=\"{a}\" target=\"{b}\"/>\n"));
    // With this entry for each edge, and a diagonal that follows from the degree.
    let matrix = |entry: f64, diagonal: &dyn Fn(f64) -> f64| -> Vec<Vec<f64>> {
        let is_edge = |a: usize, b: usize| links.contains(&(a.min(b), a.max(b)));
        let degree = |a: usize| (0..nodes).filter(|&b| is_edge(a, b)).count() as f64;
        let cell = |a, b| {
            if a == b {
                diagonal(degree(a))
            } else if is_edge(a, b) {
                entry
            } else {
                0.0
            }
        };
        (0..nodes).map(|a| (0..nodes).map(|b| cell(a, b)).collect()).collect()
    };
    let lines = |matrix: Vec<Vec<f64>>, gap: &str| -> Vec<String> {
        matrix.iter().map(|row| row.iter().map(f64::to_string).collect::<Vec<_>>().join(gap) + "\n").collect()
    };
    let adjacency = matrix(1.0, &|_| 0.0);
    let weight = 1.0 / nodes as f64;
    match form {
        "gml" => format!(
            "graph [\n{}{}]",
            each_node(|node| format!("node [ id {} label \"{node}\" ]\n", 100 - node)),
            each_edge(|a, b| format!("edge [ source {} target {} ]\n", 100 - a, 100 - b))
        ),
        "graphml" => {
            format!("<graphml><graph edgedefault=\"undirected\">\n{xml_nodes}{xml_edges}</graph></graphml>")
        }
        "gexf" => format!("<gexf><graph><nodes>{xml_nodes}</nodes><edges>{xml_edges}</edges></graph></gexf>"),
        "pajek" => format!(
            "*Vertices {nodes}\n{}*Edges\n{}",
            each_node(|node| format!("{} \"{node}\"\n", node + 1)),
            each_edge(|a, b| format!("{} {}\n", a + 1, b + 1))
        ),
        "adjacency" => lines(adjacency, " ").concat(),
        "labelled" => {
            let rows =
                lines(adjacency, ",").into_iter().enumerate().map(|(node, row)| format!("{node},{row}"));
            format!("{}\n{}", each_node(|node| format!(",{node}")), rows.collect::<String>())
        }
        "mixing" => lines(matrix(weight, &|degree| 1.0 - weight * degree), "\t").concat(),
        "laplacian" => lines(matrix(-1.0, &|degree| degree), ",").concat(),
        _ => {
            let bytes: Vec<u8> = adjacency.concat().into_iter().flat_map(f64::to_le_bytes).collect();
            return npy("'<f8'", false, &format!("({nodes}, {nodes})"), &bytes);
        }
    }
    .into_bytes()
}

#[test]
fn a_path_in_each_format() {
    let cases = [
        "Creator \"x [1]\"\n# a comment\ngraph\n[\n node [ id 5 label \"a\" graphics [ id 9 ] ]\n node [ id 2 label \"b\" ]\n\
         node [ id 7 label \"c&#38;d\" note \"two\nlines ]\" ] edge [ source 5 target 2 ] edge [ source 7 target 2 label \"x\" ] ]",
        "\u{feff}<?xml version='1.0'?><!DOCTYPE graphml SYSTEM 'graphml.dtd'><graphml xmlns='g'><graph>\
         <edge source='a' target='b'/><node id='a'><data><node id='drawn'/></data></node><node id='b'/>\
         <!-- <node id='no'/> --><node id='c&amp;d'/><edge source='c&#38;d' target='b'></edge></graph></graphml>",
        "<?xml version='1.0'?><g:gexf xmlns:g='g'><g:graph><g:nodes><g:node id='a' label='A'/><g:node id='b'/>\
         <g:node id='c&amp;d'/></g:nodes><g:edges><g:edge source='a' target='b'/><g:edge source='b' target='c&amp;d'/>\
         </g:edges></g:graph></g:gexf>",
        "% made by hand\n*Network a path\n*Vertices 3\n1 \"b\" 0.1 0.2\n2 a\n3 \"c&d\"\n*Arcs\n*Edges :1 \"road\"\n1 2 0.5\n3 1\n\
         *Partition p\n*Vertices 3\n1\n1\n2",
        "*vertices 3\n1 b\n2 a\n3 c&d\n*edgeslist\n1 2 -3",
        "*Vertices 3\n1 a\n2 b\n3 c&d\n*Matrix\n0 1 0 1\n0 1\n0 1 0",
        "*Vertices 3 1\n1 b\n2 a\n3 c&d\n*Matrix\n1 1",
    ];
    assert_each(&cases, "a-b b-c&d".to_owned(), |case| Ok(edges(&read_graph(case)?.graph)));
}

#[test]
fn numbers_name_the_agents_where_labels_cannot() {
    let gml = "graph [ node [ id 1 label \"a\" ] node [ id 2 label \"a\" ] edge [ source 1 target 2 ] ]";
    assert_each(
        &[gml, "*Vertices 2\n*Edges\n1 2", "*Vertices 2\n1 a\n*Edges\n1 2"],
        "1-2".to_owned(),
        |case| Ok(edges(&read_graph(case)?.graph)),
    );
    assert_noted(&read_graph(gml).unwrap().notes, "not every node has a label of its own");
}

#[test]
fn direction_is_the_files_own_under_directed() {
    let nodes = "<node id='1'/><node id='2'/><node id='3'/>";
    let ring = "<edge source='1' target='2'/><edge source='2' target='3'/>";
    let mixed = [
        &format!(
            "<graphml><graph edgedefault='directed'>{nodes}{ring}<edge source='1' target='3' directed='false'/></graph></graphml>"
        ),
        &format!(
            "<gexf><graph defaultedgetype='directed'><nodes>{nodes}</nodes><edges>{ring}<edge source='1' target='3' type='mutual'/></edges></graph></gexf>"
        ),
        "*Vertices 3\n*Arcs\n1 2\n2 3\n*Edges\n1 3",
        "graph [ edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 3 target 1 ] edge [ source 1 target 3 ] directed 1 ]",
    ];
    assert_each(&mixed, of_arcs("1>2 1>3 2>3 3>1"), |case| read_directed(case));
    for case in mixed {
        let undirected = read_graph(case).unwrap();
        assert_eq!(edges(&undirected.graph), "1-2 1-3 2-3");
        assert_noted(&undirected.notes, "`directed` keeps it");
    }
    for form in FORMS {
        assert_eq!(
            read_directed(write_graph(form, 3, &[(0, 1), (1, 2)])).unwrap(),
            of_arcs("0>1 1>0 1>2 2>1"),
            "{form}"
        );
    }
}

#[test]
fn a_node_without_an_edge_is_a_component() {
    for form in FORMS {
        let path = file(write_graph(form, 4, &[(0, 1), (1, 3)]));
        assert_refused(GraphReader::new().read(&path), "2 components, of 3 and 1 agents");
        assert_eq!(edges(&GraphReader::new().largest_component(true).read(&path).unwrap().graph), "0-1 1-3");
    }
    assert_refused(read_graph("*Vertices 900000000\n*Edges\n1 2"), "899999998 nodes with no edge");
}

#[test]
fn xml_comes_in_the_encoding_that_it_states() {
    let xml = |encoding: &str| {
        format!(
            "<?xml version='1.0' encoding='{encoding}'?><graphml><graph><edge source='é' target='a'/></graph></graphml>"
        )
    };
    let latin: Vec<u8> = xml("ISO-8859-1").chars().map(|letter| letter as u8).collect();
    let utf16: Vec<u8> =
        format!("\u{feff}{}", xml("UTF-16")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [latin, utf16, gzip(xml("UTF-8").as_bytes())] {
        assert_eq!(edges(&read_graph(content).unwrap().graph), "a-é");
    }
}

#[test]
fn a_broken_file_is_refused() {
    let graphml = |inside: &str| format!("<graphml>\n<graph>\n{inside}</graph></graphml>");
    for (text, cause) in [
        ("graph [ node [ id 1 ]".to_owned(), "cut short"),
        ("graph [ ] ]".into(), "was not opened"),
        ("graph [ node [ label \"a\" ] ]".into(), "has no id"),
        ("graph [\nedge [ source 1 ] ]".into(), ":2: the edge that ends here lacks"),
        ("graph [ node [ id 1 ] node [ id 1 ] ]".into(), "a second node has the id \"1\""),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]".into(), "\"2\", which is not among the nodes"),
        ("graph [ node [ id 1 label \"a ] ]".into(), "a quote opens"),
        ("graph [ ]\ngraph [ ]".into(), ":2: a second graph"),
        ("graph [ node [ id 1 ] ]".into(), "no edges"),
        (graphml("<edge source='a'/>"), ":3: this edge has no target"),
        (graphml("<hyperedge/>"), "hyperedge"),
        (graphml("<node id='a'>"), "malformed"),
        (graphml("</graph><graph>"), "a second graph"),
        (graphml("<locator href='other.graphml'/>"), "never fetched"),
        ("<graphml><graph><edge source='a' target='b'/>".into(), "cut short"),
        ("<?xml version='1.0'?><Error>Access denied</Error>".into(), "a failed download"),
        ("*Vertices 2\n*Edges\n1 3".into(), ":3: expected a vertex from 1 to 2"),
        ("*Vertices 2\n*Matrix\n0 1 1".into(), "2 by 2, but the file has 3 numbers"),
        ("*Vertices 2\n*Edges\n1 2\n*Network b".into(), ":4: a second network"),
        ("*Vertices many".into(), "their number"),
    ] {
        assert_refused(read_graph(text), cause);
    }
}

#[test]
fn entities_are_not_expanded_and_nesting_is_bounded() {
    let edge = "<graphml><graph><edge source='&e;' target='b'/></graph></graphml>";
    for definition in ["<!ENTITY e 'a'>", "<!ENTITY e SYSTEM 'nodes.txt'>"] {
        assert_refused(read_graph(format!("<!DOCTYPE graphml [{definition}]>{edge}")), "never expanded");
    }
    assert_refused(read_graph(edge), "malformed");
    for text in [format!("<graphml>{}", "<a>".repeat(100_000)), format!("graph [ {}", "a [ ".repeat(100_000))]
    {
        let result = read_graph(text);
        assert!(matches!(result, Err(Error::TooLarge(_))));
        assert_refused(result, "past the limit of 64");
    }
}

#[test]
fn an_option_that_does_not_fit_the_file_is_refused() {
    let path = |form| file(write_graph(form, 2, &[(0, 1)]));
    let new = GraphReader::new;
    assert_eq!(new().format(GraphFormat::Gexf).read(path("gexf")).unwrap().graph.edges(), 1);
    assert_refused(new().format(GraphFormat::Gexf).read(path("graphml")), "this is graphml, but");
    assert_refused(new().format(GraphFormat::Edges).read(path("gml")), "this is gml, but");
    assert_refused(new().format(GraphFormat::Graphml).read(path("adjacency")), "not XML");
    assert_refused(new().edge_columns("1", "2").read(path("pajek")), "`edge_columns` does not apply");
    assert_refused(read(write_graph("graphml", 2, &[(0, 1)])), "XML");
}
