use super::*;
use crate::network::Topology;
use crate::random::{Purpose, Random};

fn generate(spec: &str, agents: usize) -> Graph {
    spec.parse::<Topology>().unwrap().generate(agents, 1).unwrap()
}

/// The same graph with its agents numbered at random.
fn scrambled(graph: &Graph) -> Graph {
    let new = Random::new(0, Purpose::Graph).permutation(graph.agents());
    let edges = graph.edge_list().into_iter().map(|(a, b)| (new[a as usize], new[b as usize]));
    Graph::assemble(graph.agents(), edges)
}

/// Checks all that a placement promises, and returns the number of edges between ranks.
fn checked_cut(graph: &Graph, ranks: usize) -> usize {
    let all: Vec<_> = (0..ranks).map(|rank| place(graph, rank, ranks)).collect();
    let (mut owned, mut cut) = (Vec::new(), 0);
    for (rank, Placement { part, peers }) in all.iter().enumerate() {
        let even = graph.agents() as f64 / ranks as f64;
        assert!(part.owned() > 0 && (part.owned() as f64 - even).abs() <= 1.0 + 0.02 * even);
        owned.extend_from_slice(&part.ids[..part.owned()]);
        for agent in 0..part.owned() {
            let ids = part.neighbours(agent).iter().map(|&local| &part.ids[local as usize]);
            assert!(ids.eq(graph.neighbours(part.ids[agent] as usize)));
            let ghosts =
                part.neighbours(agent).iter().filter(|&&local| local as usize >= part.owned()).count();
            assert_eq!(ghosts > 0, agent < part.boundary);
            cut += ghosts;
        }
        assert!(peers.iter().flat_map(|peer| peer.ghosts.clone()).eq(0..part.ghosts()));
        for peer in peers {
            let other = &all[peer.rank];
            let send = &other.peers.iter().find(|back| back.rank == rank).unwrap().send;
            assert!(send.iter().all(|&local| (local as usize) < other.part.boundary));
            let sent = send.iter().map(|&local| &other.part.ids[local as usize]);
            assert!(sent.eq(&part.ids[part.owned()..][peer.ghosts.clone()]));
        }
    }
    owned.sort_unstable();
    assert!(owned.into_iter().eq(0..graph.agents() as u32));
    cut / 2
}

#[test]
fn ranks_agree_on_who_sends_what() {
    for spec in ["regular:4", "ring", "grid", "star", "complete", "scale-free:1"] {
        for (agents, ranks) in [(1, 1), (7, 7), (7, 6), (20, 2), (301, 1), (301, 3), (301, 8)] {
            assert_eq!(checked_cut(&generate(spec, agents), ranks) == 0, ranks == 1);
        }
    }
}

#[test]
fn a_small_or_local_graph_keeps_its_order() {
    for (spec, agents) in [("regular:4", 1000), ("grid", 90_000), ("star", 90_000), ("small-world", 90_000)] {
        let graph = generate(spec, agents);
        assert!(place(&graph, 0, 1).part == Part::whole(&graph), "{spec}");
    }
}

#[test]
fn a_scrambled_grid_gets_its_locality_back() {
    let graph = scrambled(&generate("grid", 90_000));
    assert_eq!(checked_cut(&graph, 1), 0);
    let part = place(&graph, 0, 1).part;
    let near =
        |agent: usize| part.neighbours(agent).iter().all(|&other| agent.abs_diff(other as usize) <= 600);
    assert!((0..part.owned()).all(near));
}

#[test]
fn few_edges_are_cut() {
    let (ring, grid) = (generate("ring", 3000), generate("grid", 3600));
    for ranks in [2, 3, 5] {
        assert_eq!(checked_cut(&ring, ranks), ranks);
        assert_eq!(checked_cut(&scrambled(&ring), ranks), ranks);
    }
    // Straight cuts take 60 and 240 edges.
    assert_eq!(checked_cut(&grid, 2), 60);
    assert!(checked_cut(&scrambled(&grid), 2) <= 75);
    assert!(checked_cut(&scrambled(&grid), 8) <= 300);
    // Too large for the multilevel method. Strips would cut 2,800 edges.
    assert!(checked_cut(&generate("grid", 160_000), 8) <= 2000);
    // A tree falls into any shares at a few edges, but not along the levels of a search.
    assert!(checked_cut(&generate("scale-free:1", 5000), 2) <= 15);
}
