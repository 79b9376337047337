"""From the forms that data can have in memory to a `Table`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _frames
from ._arrays import as_array, as_finite_floats, as_sparse_rows
from ._frames import Roles
from ._inputs import Floats, SparseRows, Table
from ._optional import is_frame, is_instance, is_sparse, require


def is_list_of_agents(data: object, y: object) -> bool:
    """Whether `data` has one (X, y) for each agent."""
    if y is not None or not isinstance(data, list | tuple) or not data:
        return False
    return all(
        isinstance(pair, list | tuple) and len(pair) == 2 and not np.isscalar(pair[0]) for pair in data
    )


def as_table(X: Any, y: object, roles: Roles, names: list[str] | None = None, whose: str = "") -> Table:
    """`names` are the columns that a frame must have, and `whose` goes before X and y in messages."""
    X = list(X) if isinstance(X, Iterator) else X
    if is_list_of_agents(X, y):
        return _join_agents(X, names)
    if isinstance(X, list | tuple) and X and getattr(X[0], "ndim", None) == 2 and isinstance(y, list | tuple):
        if len(X) != len(y):
            raise ValueError(
                f"{whose}X has the rows of {len(X)} agents, but {whose}y the targets of {len(y)}"
            )
        return _join_agents(list(zip(X, y, strict=True)), names)
    owners = None
    if is_frame(X):
        X, y, owners = _frames.split(X, y, roles)
    elif y is None:
        raise TypeError(
            f"{whose}y is missing: give X and y, a frame, a file, or a list with an (X, y) for each agent"
        )
    elif not is_sparse(X) and (X := as_array(X, f"{whose}X")).ndim == 3:
        return _flatten_agents(X, as_array(y, f"{whose}y"), whose)

    matrix, (rows, features), names = _as_matrix(X, names, f"{whose}X")
    targets, labels = _as_targets(_as_column(y, rows, whose), f"{whose}y")
    return Table(matrix, features, targets, names, labels, _target_name(y), owners)


def _as_matrix(
    X: Any, names: list[str] | None, name: str
) -> tuple[Floats | SparseRows, tuple[int, int], list[str] | None]:
    """The numbers, their shape, and the columns' names."""
    if is_frame(X):
        X = X if names is None else _frames.in_order(X, names, name)
        return _frames.as_matrix(X, name), X.shape, [str(column) for column in X.columns]
    X = X if is_sparse(X) else as_array(X, name)
    if X.ndim != 2:
        hint = "; one feature is X.reshape(-1, 1)" if X.ndim == 1 else ""
        raise ValueError(f"{name} must have rows and columns, but its shape is {X.shape}{hint}")
    return (as_sparse_rows(X, name) if is_sparse(X) else as_finite_floats(X, name)), X.shape, None


def _as_column(y: object, rows: int, whose: str) -> NDArray[Any]:
    column = as_array(y, f"{whose}y")
    if column.shape[1:] not in [(), (1,)]:
        raise ValueError(f"{whose}y must have one target for each row, but its shape is {column.shape}")
    if len(column) != rows:
        raise ValueError(f"{whose}X has {rows} rows, but {whose}y has {len(column)} targets")
    return column.reshape(rows)


def _as_targets(column: NDArray[Any], name: str) -> tuple[Floats, list[str] | None]:
    """Numbers as they are. Text becomes places in a list of labels."""
    if column.dtype.kind == "O":
        is_text = len(column) > 0 and isinstance(column[0], str)
        expected = str if is_text else (Real, np.bool_)
        row = next((row for row, value in enumerate(column) if not isinstance(value, expected)), None)
        if row is not None:
            raise ValueError(f"{name}[{row}] is {column[row]!r}; the targets must be all numbers or all text")
    else:
        is_text = column.dtype.kind in "SUT"
    if not is_text:
        return as_finite_floats(column, name), None
    labels, places = np.unique(column, return_inverse=True)
    texts = [label.decode(errors="replace") if isinstance(label, bytes) else str(label) for label in labels]
    return places.astype(np.float64), texts


def _target_name(y: Any) -> str | None:
    label = y.columns[0] if is_frame(y) else y.name if is_instance(y, "pandas", "Series") else None
    return None if label is None else str(label)


def _flatten_agents(X: NDArray[Any], y: NDArray[Any], whose: str) -> Table:
    """From agents × rows × features."""
    agents, rows, features = X.shape
    if y.shape != (agents, rows):
        raise ValueError(
            f"{whose}X has {agents} agents of {rows} rows, but the shape of {whose}y is {y.shape}"
        )
    matrix = as_finite_floats(X, f"{whose}X").reshape(agents * rows, features)
    targets, labels = _as_targets(y.reshape(-1), f"{whose}y.flat")
    return Table(matrix, features, targets, labels=labels, rows_of_agents=[rows] * agents)


def _join_agents(pairs: Sequence[Sequence[Any]], names: list[str] | None) -> Table:
    matrices: list[Floats | SparseRows] = []
    columns: list[NDArray[Any]] = []
    features = 0
    for agent, (X, y) in enumerate(pairs):
        whose = f"agent {agent}'s "
        matrix, (rows, width), own_names = _as_matrix(X, names, f"{whose}X")
        if agent > 0 and width != features:
            raise ValueError(f"{whose}X has {width} features, but agent 0's has {features}")
        features, names = width, names or own_names
        matrices.append(matrix)
        columns.append(_as_column(y, rows, whose))

    # As objects, numbers beside text are refused instead of turning into text.
    filled = [column for column in columns if len(column) > 0] or columns
    is_mixed = len({column.dtype.kind for column in filled}) > 1
    targets, labels = _as_targets(np.concatenate(filled, dtype=object if is_mixed else None), "the joined y")
    table = Table(_stack(matrices, features), features, targets, names, labels, _target_name(pairs[0][1]))
    return replace(table, rows_of_agents=[len(column) for column in columns])


def _stack(matrices: list[Floats | SparseRows], features: int) -> Floats | SparseRows:
    dense = [matrix for matrix in matrices if isinstance(matrix, np.ndarray)]
    if len(dense) == len(matrices):
        return np.concatenate(dense)
    sparse = require("scipy.sparse", "sparse data", package="scipy")

    def to_scipy(matrix: Floats | SparseRows) -> Any:
        if isinstance(matrix, np.ndarray):
            return sparse.csr_array(matrix)
        arrays = (matrix.values, matrix.columns.astype(np.int64), matrix.row_starts.astype(np.int64))
        return sparse.csr_array(arrays, shape=(len(matrix.row_starts) - 1, features))

    return as_sparse_rows(sparse.vstack([to_scipy(matrix) for matrix in matrices], format="csr"), "X")
