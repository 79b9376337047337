"""Sorts what a call was given into the command line's arguments and what is in memory."""

import os
from typing import Any

import numpy as np

from ._arrays import as_finite_floats
from ._data import as_table
from ._frames import Roles
from ._graphs import as_edges, is_digraph
from ._inputs import Edges, Inputs, Table
from ._optional import is_frame
from ._options import as_arguments, as_boolean, as_list, is_path

OWNER_PREFIX = "column:"


def prepare(function: str, X: Any, y: object, given: dict[str, object]) -> tuple[list[str], Inputs]:
    """`given` has the options under their own names."""
    options = dict(given)
    if isinstance(y, str) and (is_path(X) or is_frame(X)):
        if options.setdefault("target", y) != y:
            raise ValueError("y names a column, and so does target=; give one of them")
        y = None

    file, data, roles = [], None, Roles()
    if X is None or is_path(X):
        if y is not None:
            raise TypeError(
                "y needs an array X" if X is None else "a file holds its own y; name it with target="
            )
        file = [] if X is None else ["--", os.fsdecode(X)]
    else:
        roles = _take_roles(options, has_y=y is not None) if is_frame(X) else roles
        data = as_table(X, y, roles)
        if data.rows_of_agents is not None and "partition" in options:
            raise ValueError(
                "partition= deals rows to agents, but the data comes with its rows for each agent"
            )
    inputs = Inputs(data, _take_test(options, data, roles), _take_graph(options), _take_rates(options))
    return as_arguments(function, options) + file, inputs


def _take_roles(options: dict[str, object], has_y: bool) -> Roles:
    if has_y and "target" in options:
        raise ValueError("target= names the column to predict, but y is given too")
    partition = str(options.get("partition"))
    owner = partition.removeprefix(OWNER_PREFIX) if partition.startswith(OWNER_PREFIX) else None
    return Roles(options.pop("target", None), tuple(as_list(options.pop("ignore", []))), owner)


def _take_test(options: dict[str, object], data: Table | None, roles: Roles) -> Table | None:
    if "test" not in options:
        return None
    if is_path(options["test"]) != (data is None):
        raise TypeError("test= must be a file if the data is one, and in memory if the data is")
    if data is None:
        return None
    test = options.pop("test")
    if is_frame(test):
        test = (test, None)
    if not isinstance(test, tuple | list) or len(test) != 2:
        raise TypeError(f"test= must be a pair (X, y) or a frame, not {type(test).__name__}")
    X, y = test
    # The columns that are no features need not be there.
    present = {str(column) for column in X.columns} if is_frame(X) else set()
    left_out = tuple(
        label for label in (*roles.ignored, roles.owner) if label is not None and str(label) in present
    )
    return as_table(X, y, Roles(data.target, left_out), data.names, whose="the test's ")


def _take_graph(options: dict[str, object]) -> Edges | None:
    if "graph" not in options or is_path(options["graph"]):
        return None
    graph = options.pop("graph")
    if is_digraph(graph):
        options.setdefault("directed", True)
    return as_edges(graph, as_boolean(options.get("directed", False), "directed"))


def _take_rates(options: dict[str, object]) -> list[float] | None:
    if "active" not in options or is_path(options["active"]) or np.isscalar(options["active"]):
        return None
    rates = as_finite_floats(options.pop("active"), "active")
    if rates.ndim != 1:
        raise ValueError(f"active= must have one probability for each agent, but its shape is {rates.shape}")
    return [float(rate) for rate in rates]
