"""What `compare` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from . import _fields, _native
from ._fields import Fields
from ._figure import Figure
from ._optional import require
from ._trace import Trace, as_axes, as_lists

if TYPE_CHECKING:
    import pandas  # type: ignore[import-untyped]

    from ._native import CompareOutput

EFFORTS = (
    "rounds",
    "exchanges",
    "floats_sent",
    "bits_sent",
    "tuning_floats",
    "gradient_evaluations",
    "seconds",
)


@dataclass(frozen=True)
class _Curve:
    label: str
    style: tuple[int, int]
    # Each with whether it diverged.
    runs: list[tuple[Trace, bool]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """Several methods on one problem. It has the keys of the command line's JSON, and prints as its table."""

    target: str | None
    seeds: list[int]
    trials: int | None
    interrupted: bool
    methods: list[Fields]
    """Each one's `method`, `milestones`, last `error`, `rounds`, `parameters` and so on."""
    notes: list[str]
    traces: dict[str, list[Trace]]
    """By method, one for each seed."""
    _curves: list[_Curve]
    _table: str

    def to_frame(self) -> pandas.DataFrame:
        """What each method needed for each accuracy, or NaN if it did not get there. It needs pandas."""
        rows = [
            {"method": standing.method, "accuracy": milestone.accuracy, **(milestone.effort or {})}
            for standing in self.methods
            for milestone in standing.milestones
        ]
        return require("pandas", "to_frame()").DataFrame(rows, columns=["method", "accuracy", *EFFORTS])

    def plot(self, against: str | Sequence[str] = "rounds") -> Figure:
        """The errors against rounds, exchanges, floats, bits, gradients or seconds, or against several."""
        if not self._curves:
            raise ValueError("the comparison was stopped before any run, so there is nothing to plot")
        curves = [
            (curve.label, curve.style, [(as_lists(trace), diverged) for trace, diverged in curve.runs])
            for curve in self._curves
        ]
        return Figure(partial(_native.draw_comparison, curves, as_axes(against)))

    def __repr__(self) -> str:
        return "\n".join([self._table, *(f"note: {note}" for note in self.notes)]).rstrip()


def as_comparison(output: CompareOutput) -> Comparison:
    fields = _fields.parse(output["json"])
    curves, traces = [], dict[str, list[Trace]]()
    for standing, curve in zip(fields["methods"], output["curves"], strict=True):
        runs = [(Trace(standing.method, csv), diverged) for csv, diverged in curve["runs"]]
        curves.append(_Curve(curve["label"], curve["style"], runs))
        traces.setdefault(standing.method, []).extend(trace for trace, _ in runs)
    return Comparison(**fields, traces=traces, _curves=curves, _table=output["text"])
