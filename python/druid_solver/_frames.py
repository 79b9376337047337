"""pandas frames as data. Columns are named by their labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import REAL_KINDS, blocks, first_not_finite
from ._inputs import Floats

# The most columns that a message lists.
LISTED = 8


@dataclass(frozen=True)
class Roles:
    """The columns that are no features."""

    target: object = None
    ignored: tuple[object, ...] = ()
    owner: str | None = None


def find(frame: Any, label: object, option: str) -> int:
    """The place of the one column with this label."""
    places = [place for place, column in enumerate(frame.columns) if str(column) == str(label)]
    if len(places) > 1:
        raise ValueError(f"{option} is ambiguous: the frame has {len(places)} columns named {label!r}")
    if not places:
        raise ValueError(
            f"{option} names {label!r}, but the frame's columns are {listed(list(frame.columns))}"
        )
    return places[0]


def split(frame: Any, y: object, roles: Roles) -> tuple[Any, object, list[str] | None]:
    """The features, the targets and the owners. Without `y` or a target, the last column is predicted."""
    left_out = {find(frame, label, "ignore=") for label in roles.ignored}
    owners = None
    if roles.owner is not None:
        place = find(frame, roles.owner, "partition=")
        if frame.iloc[:, place].isna().any():
            raise ValueError(f"the column {roles.owner!r} leaves some rows without an owner")
        owners = [str(owner) for owner in frame.iloc[:, place]]
        left_out.add(place)
    kept = [place for place in range(frame.shape[1]) if place not in left_out]
    if y is None:
        if not kept:
            raise ValueError("the frame has no column to predict")
        place = kept[-1] if roles.target is None else find(frame, roles.target, "target=")
        y = frame.iloc[:, place]
        kept = [other for other in kept if other != place]
    return (frame if len(kept) == frame.shape[1] else frame.iloc[:, kept]), y, owners


def in_order(frame: Any, names: list[str], name: str) -> Any:
    """The frame's columns in the order of another's, which it must share."""
    own = [str(column) for column in frame.columns]
    if own == names:
        return frame
    if sorted(own) != sorted(names) or len(set(own)) < len(own):
        raise ValueError(f"{name} has the columns {listed(own)}, and needs {listed(names)}")
    places = {column: place for place, column in enumerate(own)}
    return frame.iloc[:, [places[column] for column in names]]


def as_matrix(frame: Any, name: str) -> Floats:
    others = [column for column, kind in frame.dtypes.items() if kind.kind not in REAL_KINDS]
    if others and len(frame) > 0:
        raise TypeError(
            f"{name} has columns that do not hold numbers: {listed(others)}; "
            "encode them with pandas.get_dummies, convert them, or leave them out with ignore="
        )
    matrix = np.empty(frame.shape)
    for rows in blocks(frame.shape):
        matrix[rows] = frame.iloc[rows].to_numpy(dtype=np.float64, na_value=np.nan)
    place = first_not_finite(matrix)
    if place is not None:
        row, column = frame.index[place[0]], frame.columns[place[1]]
        raise ValueError(
            f"{name} has {matrix[place]} at the index {row} of the column {column!r}; drop or fill it"
        )
    return matrix


def listed(labels: list[Any]) -> str:
    more = f" and {len(labels) - LISTED} more" if len(labels) > LISTED else ""
    return ", ".join(repr(label) for label in labels[:LISTED]) + more
