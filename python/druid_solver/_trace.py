"""A run's errors, round by round."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._figure import Figure
from ._optional import require
from ._options import as_list

if TYPE_CHECKING:
    import pandas  # type: ignore[import-untyped]

# What a repr shows: these columns, and so many records from each end.
SHOWN_COLUMNS = ("round", "exchanges", "floats_sent", "objective", "cost_error", "distance")
SHOWN_RECORDS = 3


class Trace(Mapping[str, NDArray[Any]]):
    """The columns of the command line's `--trace` as arrays, by attribute or by key.

    They are `round`, `exchanges`, `floats_sent`, `bits_sent`, `tuning_floats`, `gradient_evaluations`, `seconds`,
    `objective`, `cost_error`, `distance`, `error` and `consensus_error`. With test data there are `test_loss`,
    `test_accuracy` and `test_rmse`, and each of those after `mean_agent_` and `worst_agent_`.
    The errors are measured from the centralized optimum, and are NaN where they cannot be.
    """

    def __init__(self, method: str, csv: str) -> None:
        header, *rows = (line.split(",") for line in csv.splitlines())
        self.method = method
        self._columns = {name: _as_column([row[k] for row in rows]) for k, name in enumerate(header)}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name.startswith("_") or name not in self._columns:
            raise AttributeError(f"a trace has no column {name!r}")
        return self._columns[name]

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self]

    def to_frame(self) -> pandas.DataFrame:
        """A row for each record. It needs pandas."""
        return require("pandas", "to_frame()").DataFrame(self._columns)

    def plot(self, against: str | Sequence[str] = "rounds") -> Figure:
        """The errors against rounds, exchanges, floats, bits, gradients or seconds, or against several."""
        return Figure(partial(_native.draw_trace, self.method, as_lists(self), as_axes(against)))

    def __repr__(self) -> str:
        records = len(self["round"])

        def line(record: int) -> str:
            values = (self[name][record] for name in SHOWN_COLUMNS)
            return "".join(
                f"{value:>13.6g}" if isinstance(value, float) else f"{value:>13}" for value in values
            )

        if records > 2 * SHOWN_RECORDS:
            lines = [*map(line, range(SHOWN_RECORDS)), f"{'…':>13}", *map(line, range(-SHOWN_RECORDS, 0))]
        else:
            lines = [*map(line, range(records))]
        header = "".join(f"{name:>13}" for name in SHOWN_COLUMNS)
        return "\n".join(
            [f"Trace of {self.method}: {records} records of {len(self)} columns", header, *lines]
        )


def _as_column(cells: list[str]) -> NDArray[Any]:
    """Counts are written as digits alone, and other numbers never are."""
    if all(cell.isdigit() for cell in cells):
        return np.array([int(cell) for cell in cells])
    return np.array([float(cell or "nan") for cell in cells])


def as_lists(trace: Trace) -> dict[str, list[float]]:
    return {name: column.tolist() for name, column in trace.items()}


def as_axes(against: str | Sequence[str]) -> list[str]:
    return [axis for axes in as_list(against) for axis in str(axes).split(",")]
