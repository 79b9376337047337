"""The data and the graph as the extension module takes them. `src/python/inputs.rs` reads these classes."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class SparseRows:
    """The compressed sparse row form."""

    row_starts: NDArray[np.uintp]
    columns: NDArray[np.uint32]
    values: Floats


@dataclass(frozen=True)
class Table:
    """Rows and their targets. All arrays are in C order."""

    matrix: Floats | SparseRows
    features: int
    targets: Floats
    names: list[str] | None = None
    # If the targets were text: their values in ascending order, which `targets` indexes.
    labels: list[str] | None = None
    # The name of what is predicted.
    target: str | None = None
    # Each row's value in the column that `partition=` names.
    owners: list[str] | None = None
    # If the rows are one agent's after another's.
    rows_of_agents: list[int] | None = None


@dataclass(frozen=True)
class Edges:
    """A graph, whose nodes are named in the order of the agents."""

    names: list[str]
    ends: NDArray[np.uint32]
    notes: list[str]


@dataclass(frozen=True)
class Inputs:
    data: Table | None
    test: Table | None
    graph: Edges | None
    rates: list[float] | None
