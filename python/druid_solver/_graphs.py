"""From the forms that a graph can have in memory to `Edges`. Agents follow the sorted nodes."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import as_array, as_finite_floats, as_sparse_rows, blocks
from ._inputs import Edges, Floats
from ._optional import is_frame, is_instance, is_sparse

INTEGER = re.compile(r"[+-]?[0-9]+")
# As in a file, an entry this small beside the largest of its row is a rounding error, and no edge.
ROUNDING = 1e-14

DIRECTION_DROPPED = "the graph's edges have a direction, which is dropped; directed=True keeps it"
WEIGHTS_DROPPED = "the graph's weights are dropped: every edge counts the same"


def is_digraph(graph: object) -> bool:
    return is_instance(graph, "networkx", "DiGraph")


def as_edges(graph: Any, directed: bool) -> Edges:
    if is_instance(graph, "networkx", "Graph"):
        return _of_networkx(graph, directed)
    if is_sparse(graph):
        return _of_sparse_matrix(graph, directed)
    labels = list(graph.columns) if is_frame(graph) else None
    if not isinstance(graph, Iterable) or isinstance(graph, bytes | dict):
        forms = "a spec, a file, a NetworkX graph, a matrix or an array of edges"
        raise TypeError(f"graph= must be {forms}, not {type(graph).__name__}")

    array = as_array(graph if hasattr(graph, "__array__") else list(graph), "graph")
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1]
    if array.ndim == 2 and array.shape[1] == 2 and not (is_square and _has_fractions(array)):
        return _of_edge_array(array)
    if is_square:
        matrix = as_finite_floats(array, "graph")
        rows, columns = np.nonzero(matrix)
        return _of_entries(len(matrix), (rows, columns, matrix[rows, columns]), directed, labels)
    hint = "; if each column is an edge, transpose it" if array.ndim == 2 and len(array) == 2 else ""
    raise ValueError(
        f"graph= must have two nodes in each row, or be a square matrix; its shape is {array.shape}{hint}"
    )


def sorted_nodes(nodes: Collection[Any]) -> list[Any]:
    """Text that is all integers sorts by value, as in a file. Nodes that cannot be compared sort as text."""
    if all(isinstance(node, str) and INTEGER.fullmatch(node) for node in nodes):
        return sorted(nodes, key=int)
    try:
        return sorted(nodes)
    except TypeError:
        return sorted(nodes, key=str)


def _of_pairs(nodes: Collection[Any], pairs: Iterable[Iterable[Any]], notes: list[str]) -> Edges:
    places = {node: place for place, node in enumerate(sorted_nodes(nodes))}
    ends = np.fromiter((places[node] for pair in pairs for node in pair), dtype=np.uint32)
    return Edges([str(node) for node in places], ends, notes)


def _of_networkx(graph: Any, directed: bool) -> Edges:
    notes = [DIRECTION_DROPPED] if graph.is_directed() and not directed else []
    if any(weight != 1 for _, _, weight in graph.edges(data="weight", default=1)):
        notes.append(WEIGHTS_DROPPED)
    arcs = graph.to_directed(as_view=True) if directed else graph
    return _of_pairs(graph.nodes, arcs.edges(), notes)


def _distinct(numbers: NDArray[Any]) -> NDArray[Any]:
    """`np.unique`, which on millions of integers can take many seconds in which Ctrl-C is not heard."""
    ordered = np.sort(numbers, axis=None)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def _has_fractions(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.round(array))).all()


def _of_edge_array(array: NDArray[Any]) -> Edges:
    if len(array) == 0:
        raise ValueError("graph= has no edges")
    if _has_fractions(array):
        raise ValueError("the nodes in graph= must be integers or text, but some are fractions or not finite")
    if array.dtype.kind in "iuf":
        nodes, ends = _distinct(array), np.empty(array.shape, np.uint32)
        for rows in blocks(array.shape):
            ends[rows] = np.searchsorted(nodes, array[rows])
        return Edges([str(int(node)) for node in nodes.tolist()], ends.reshape(-1), [])
    pairs = array.tolist()
    for row, pair in enumerate(pairs):
        if not all(isinstance(node, str | int | np.integer) for node in pair):
            raise ValueError(f"the nodes in graph= must be integers or text, but its row {row} is {pair}")
    return _of_pairs({node for pair in pairs for node in pair}, pairs, [])


def _of_sparse_matrix(graph: Any, directed: bool) -> Edges:
    if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
        raise ValueError(f"a matrix for graph= must be square, but its shape is {graph.shape}")
    matrix = as_sparse_rows(graph, "graph")
    rows = np.repeat(np.arange(graph.shape[0]), np.diff(matrix.row_starts).astype(np.intp))
    return _of_entries(graph.shape[0], (rows, matrix.columns.astype(np.intp), matrix.values), directed, None)


def _of_entries(
    size: int,
    entries: tuple[NDArray[np.intp], NDArray[np.intp], Floats],
    directed: bool,
    labels: list[Any] | None,
) -> Edges:
    """An entry (a, b) off the diagonal lets a send to b, so an adjacency, Laplacian or mixing matrix will do."""
    rows, columns, values = entries
    sizes = np.where(rows == columns, 0.0, np.abs(values))
    largest = np.zeros(size)
    np.maximum.at(largest, rows, sizes)
    is_edge = (sizes > 0) & (sizes >= ROUNDING * largest[rows])
    rows, columns = rows[is_edge].astype(np.int64), columns[is_edge].astype(np.int64)

    notes = [WEIGHTS_DROPPED] if (sizes[is_edge] != 1).any() else []
    if not directed and not np.array_equal(
        _distinct(rows * size + columns), _distinct(columns * size + rows)
    ):
        notes.append(DIRECTION_DROPPED)
    ends = np.stack([rows, columns], axis=1)
    if labels is None:
        return Edges([str(node) for node in range(size)], ends.astype(np.uint32).reshape(-1), notes)
    return _of_pairs(set(labels), ((labels[a], labels[b]) for a, b in ends.tolist()), notes)
