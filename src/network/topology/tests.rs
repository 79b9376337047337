use super::*;

const SPECS: [&str; 11] = [
    "erdos-renyi:0.5",
    "regular:4",
    "ring",
    "path",
    "grid",
    "star",
    "complete",
    "geometric:0.45",
    "small-world:4,0.1",
    "scale-free:2",
    "exponential",
];

fn generate(spec: &str, agents: usize, seed: u64) -> Result<Graph> {
    spec.parse::<Topology>()?.generate(agents, seed)
}

fn degrees(graph: &Graph) -> Vec<usize> {
    (0..graph.agents()).map(|agent| graph.neighbours(agent).len()).collect()
}

#[test]
fn specs_are_written_as_they_are_read() {
    for spec in SPECS {
        assert_eq!(spec.parse::<Topology>().unwrap().to_string(), spec);
    }
    assert_eq!("small-world".parse::<Topology>().unwrap(), Topology::SmallWorld(4, 0.1));
    assert_eq!("scale-free".parse::<Topology>().unwrap(), Topology::ScaleFree(2));
    assert!(SPECS.into_iter().chain(["regular", "ring:x"]).all(Topology::is_spec));
    assert!(!["ring.txt", "./grid", "C:\\star", ""].into_iter().any(Topology::is_spec));
}

#[test]
fn every_family_is_connected_with_its_expected_edges() {
    for spec in SPECS {
        let topology: Topology = spec.parse().unwrap();
        for agents in (1..20).chain([400]).filter(|&m| spec != "regular:4" || !(2..5).contains(&m)) {
            let graph = topology.generate(agents, 3).unwrap();
            assert_eq!(Graph::from_edges(agents, &graph.edge_list()).unwrap(), graph, "{spec} on {agents}");
            let (found, expected) = (graph.edges() as f64, topology.expected_edges(agents));
            if !matches!(topology, Topology::ErdosRenyi(_) | Topology::Geometric(_)) {
                assert_eq!(found, expected, "{spec} on {agents}");
            } else if agents == 400 {
                assert!((found / expected - 1.0).abs() < 0.08, "{spec}: {found} for {expected}");
            }
        }
    }
    assert_eq!(generate("erdos-renyi:1", 9, 0).unwrap().edges(), 36);
    assert_eq!(generate("geometric:1.5", 9, 0).unwrap().edges(), 36);
    assert_eq!(generate("grid", 7, 0).unwrap().neighbours(3), [0, 4, 6]);
}

#[test]
fn a_directed_family_sends_ahead_around_the_ring() {
    let receivers = |topology: Topology| -> Vec<u32> {
        let graph = topology.generate_directed(12).unwrap();
        graph
            .neighbours(9)
            .iter()
            .zip(graph.directions(9))
            .filter(|(_, it)| it.sends())
            .map(|(&j, _)| j)
            .collect()
    };
    assert_eq!((receivers(Topology::Ring), receivers(Topology::Exponential)), (vec![10], vec![1, 5, 10, 11]));
    assert!(Topology::Grid.generate_directed(12).is_err());
}

#[test]
fn every_possible_regular_graph_is_drawn() {
    let small = (2..16).flat_map(|agents| (2..agents).map(move |degree| (agents, degree)));
    for (agents, degree) in small.chain([(2, 1), (300, 149), (300, 290), (5000, 2), (20_000, 3)]) {
        for seed in (0..4).filter(|_| agents * degree % 2 == 0) {
            let graph = Topology::Regular(degree).generate(agents, seed).unwrap();
            assert_eq!(degrees(&graph), vec![degree; agents], "regular:{degree} on {agents}");
        }
    }
}

/// Checkpoints and published results rely on this, on every machine and in every release.
#[test]
fn a_seed_keeps_its_graph() {
    let checksum = |spec, seed| {
        let edges = generate(spec, 100, seed).unwrap().edge_list();
        crc32fast::hash(format!("{edges:?}").as_bytes())
    };
    let specs = ["erdos-renyi:0.1", "regular:8", "geometric:0.2", "small-world", "scale-free"];
    assert_eq!(
        specs.map(|spec| checksum(spec, 7)),
        [2732559039, 1750239067, 2097859067, 4213698403, 4170579388]
    );
    assert!(specs.iter().all(|spec| checksum(spec, 7) != checksum(spec, 8)));
}

#[test]
fn a_large_graph_is_the_same_on_any_number_of_threads() {
    for spec in ["regular:5", "geometric:0.008", "erdos-renyi:2e-4"] {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| generate(spec, 120_000, 7).unwrap())
        };
        assert!(on(1) == on(3), "{spec}");
    }
}

#[test]
fn cells_find_the_same_pairs_as_comparing_all() {
    for radius in [0.01, 0.07, 0.3, 0.6] {
        let mut random = Random::new(5, Purpose::Graph);
        let points: Vec<_> = (0..500).map(|_| (random.uniform(), random.uniform())).collect();
        let near = |&(a, b): &(u32, u32)| {
            let (a, b) = (points[a as usize], points[b as usize]);
            (a.0 - b.0).hypot(a.1 - b.1) <= radius
        };
        let pairs = (0..500).flat_map(|a| (0..a).map(move |b| (a, b))).filter(near);
        let found = drawn::geometric(500, radius, &mut Random::new(5, Purpose::Graph));
        assert_eq!(found.len(), pairs.clone().count());
        assert_eq!(Graph::assemble(500, found.into_iter()), Graph::assemble(500, pairs));
    }
}

#[test]
fn small_worlds_have_shortcuts_and_scale_free_graphs_have_hubs() {
    let edges = generate("small-world:6,0.2", 5000, 0).unwrap().edge_list();
    let shortcuts = edges.iter().filter(|(a, b)| (4..4997).contains(&a.abs_diff(*b))).count();
    assert!((2800..3200).contains(&shortcuts), "{shortcuts}");

    // A share K(K + 1)/(k(k + 1)) of the agents has degree k or more.
    let degrees = degrees(&generate("scale-free:2", 20_000, 0).unwrap());
    let hubs = degrees.iter().filter(|&&degree| degree >= 20).count();
    assert!((240..335).contains(&hubs), "{hubs}");
}

#[test]
fn a_sparse_graph_is_refused_with_a_value_that_works() {
    for (spec, agents) in [
        ("erdos-renyi:0.01", 20),
        ("erdos-renyi:1e-300", 2),
        ("erdos-renyi:0.001", 2000),
        ("geometric:0.05", 20),
        ("geometric:1e-300", 2000),
        ("regular:1", 10),
        ("regular:3", 7),
        ("regular:9", 5),
    ] {
        let message = generate(spec, agents, 0).unwrap_err().to_string();
        let advice = message.rsplit_once("; use ").unwrap().1;
        assert!((0..5).all(|seed| generate(advice, agents, seed).is_ok()), "{message}");
    }
}

#[test]
fn bad_specs_and_sizes_are_refused_with_their_cause() {
    for (spec, agents, cause) in [
        ("torus", 9, "unknown graph"),
        ("regular", 9, "the form regular:K"),
        ("regular:2.5", 9, "whole number"),
        ("ring:3", 9, "the form ring"),
        ("erdos-renyi:nan", 9, "P must be"),
        ("geometric:-1", 9, "R must be"),
        ("small-world:3,0.1", 9, "even"),
        ("small-world:4,2", 9, "P must be"),
        ("scale-free:0", 9, "at least 1"),
        ("ring", 0, "at least one agent"),
        ("ring", usize::MAX, "the limit is"),
        ("complete", 1_000_000, "the limit is"),
    ] {
        let message = generate(spec, agents, 0).unwrap_err().to_string();
        assert!(message.contains(cause), "{spec}: {message}");
    }
}
