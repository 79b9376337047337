import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from druid_solver import Network, solve


def scrambled(graph):
    """The same graph, with its nodes and edges in another order."""
    other = type(graph)()
    other.add_edges_from(reversed(list(graph.edges)))
    return other


FORMS = {
    "networkx": scrambled,
    "multigraph": lambda graph: nx.MultiGraph([*graph.edges, *graph.edges]),
    "numbers as text": lambda graph: nx.relabel_nodes(scrambled(graph), str),
    "tuples": lambda graph: nx.relabel_nodes(scrambled(graph), lambda node: divmod(node, 12)),
    "sparse": nx.to_scipy_sparse_array,
    "laplacian": nx.laplacian_matrix,
    "dense": nx.to_numpy_array,
    "labelled matrix": lambda graph: nx.to_pandas_adjacency(scrambled(graph)),
    "edges": lambda graph: np.array(graph.edges),
    "edges from 1": lambda graph: np.array(graph.edges) + 1.0,
    "edge view": lambda graph: graph.edges,
    "edges of text": lambda graph: pd.DataFrame(graph.edges).astype(str),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_graph_gives_the_run_of_its_file(data, tmp_path, form):
    graph, path = nx.karate_club_graph(), tmp_path / "club.edges"
    nx.write_edgelist(graph, path, data=False)
    assert_array_equal(
        solve(*data, graph=FORMS[form](graph), rounds=5).agents, solve(*data, graph=path, rounds=5).agents
    )


def test_agents_follow_the_sorted_nodes(data):
    graph = nx.Graph([("c", "a"), ("b", "c")])
    assert solve(*data, graph=graph).agent_names == ["a", "b", "c"]
    network = Network(*data, graph=graph)
    assert_array_equal(network.laplacian(np.eye(3, 4))[:, :3], [[1, 0, -1], [0, 1, -1], [-1, -1, 2]])


def test_a_digraph_is_directed_as_its_file_is(data, tmp_path):
    graph, path = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]), tmp_path / "arcs.edges"
    nx.write_edgelist(graph, path, data=False)
    options = {"method": "push-pull", "rounds": 9}
    expected = solve(*data, graph=path, directed=True, **options)
    result = solve(*data, graph=graph, **options)
    assert (result.directed, result.edges) == (True, 5)
    assert_array_equal(result.agents, expected.agents)
    for form in [nx.to_scipy_sparse_array(graph), np.array(graph.edges)]:
        assert_array_equal(solve(*data, graph=form, directed=True, **options).agents, expected.agents)
    assert solve(*data, graph=nx.path_graph(3), directed=True, **options).edges == 4


def test_what_is_dropped_is_noted(data):
    cycle = nx.cycle_graph(3, nx.DiGraph)
    for graph, options, note in [
        (cycle, {"directed": False}, "direction, which is dropped; directed=True keeps it"),
        (nx.to_scipy_sparse_array(cycle), {}, "direction, which is dropped"),
        (nx.karate_club_graph(), {}, "weights are dropped"),
        ([(0, 1), (1, 1), (1, 2)], {}, "dropped 1 self-loop"),
    ]:
        assert note in " ".join(solve(*data, graph=graph, **options).notes)


def test_a_graph_in_parts_is_refused_or_cut_down(data):
    graph = nx.Graph([(1, 2), (2, 3), (7, 8)])
    graph.add_node(9)
    with pytest.raises(ValueError, match="not connected: it has 3 components.*largest_component=True"):
        solve(*data, graph=graph)
    assert solve(*data, graph=graph, largest_component=True).agent_names == ["1", "2", "3"]


def test_one_node_is_a_network(data):
    assert_allclose(solve(*data, graph=nx.empty_graph(1)).x, np.linalg.lstsq(*data)[0], atol=1e-5)


def test_rates_in_memory_equal_those_of_a_file(data, tmp_path):
    rates = np.linspace(0.3, 1.0, 20)
    np.savetxt(tmp_path / "rates.txt", rates)
    result = solve(*data, active=rates, rounds=20)
    assert_array_equal(result.agents, solve(*data, active=tmp_path / "rates.txt", rounds=20).agents)
    assert not np.array_equal(result.agents, solve(*data, rounds=20).agents)
