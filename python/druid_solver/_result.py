"""What `solve` returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from . import _fields
from ._fields import Fields
from ._figure import Figure
from ._inputs import Floats
from ._optional import require
from ._trace import Trace

if TYPE_CHECKING:
    import pandas  # type: ignore[import-untyped]

    from ._native import SolveOutput


class ConvergenceWarning(UserWarning):
    """A run ended short of its tolerance, or diverged."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A finished run. It has the keys of the command line's JSON, and prints as the command line's summary.

    Look at `status` before trusting the rest.
    """

    status: str
    """converged, rounds-done, max-rounds, stalled, diverged or interrupted."""
    rounds: int
    estimate: float | None
    """The stopping test's estimate of the distance that `criterion` names."""
    criterion: str
    # The keys with a default are those that a result pickled by an earlier release lacks.
    estimated_error: float | None = None
    """What `tol` applies to: the largest of the relative distances and objective gaps."""
    consensus_error: float | None = None
    """The agents' root mean square distance from their mean."""
    agent_test: Fields | None = None
    """The `mean` and the `worst` score of so many `agents` on the test data."""
    x: Floats
    """The coefficients, in the data's units."""
    intercept: float | None
    objective: float
    test: Fields | None
    target: str | None
    names: list[str]
    loss: str
    positive_class: str | None
    regularizer: str
    rows: int
    features: int
    agents: Floats
    """The m × d array of the agents' iterates, with any intercept last."""
    edges: int
    directed: bool
    seed: int
    method: str
    variant: str
    parameters: Fields
    backend: str
    adapter: str | None
    precision: str
    storage: str
    hessian_precision: str | None
    precision_changed_at: int | None
    ranks: int
    communication: Fields
    gradient_evaluations: int
    seconds: Fields
    notes: list[str]
    agent_names: list[str] | None
    """The nodes or owners in the order of `agents`, unless the agents only have their numbers."""
    trace: Trace | None
    """The errors by round, if `trace=` asked for them."""
    _summary: str

    def to_frame(self) -> pandas.DataFrame:
        """The coefficients by name, with any intercept last. It needs pandas."""
        values = self.x if self.intercept is None else np.append(self.x, self.intercept)
        return require("pandas", "to_frame()").DataFrame({"coefficient": values}, index=self._coordinates())

    def agents_frame(self) -> pandas.DataFrame:
        """`agents`, with the names of its rows and columns. It needs pandas."""
        pandas = require("pandas", "agents_frame()")
        return pandas.DataFrame(self.agents, index=self.agent_names, columns=self._coordinates()).rename_axis(
            "agent"
        )

    def plot(self, against: str | Sequence[str] = "rounds") -> Figure:
        """The errors of `trace` against rounds, exchanges, floats, bits, gradients or seconds."""
        if self.trace is None:
            raise ValueError("there are no errors to plot; solve with trace=True")
        return self.trace.plot(against)

    def _coordinates(self) -> list[str]:
        return self.names if self.intercept is None else [*self.names, "intercept"]

    def __repr__(self) -> str:
        return self._summary


def as_result(output: SolveOutput) -> Result:
    fields = _fields.parse(output["json"])
    # JSON has null for a number that is not finite.
    fields["x"] = np.array(fields["x"], dtype=np.float64)
    fields["agents"] = output["iterates"]
    if fields["objective"] is None:
        fields["objective"] = math.nan
    if fields["intercept"] is None and output["iterates"].shape[1] > fields["features"]:
        fields["intercept"] = math.nan
    trace = None if output["trace"] is None else Trace(fields["method"], output["trace"])
    return Result(**fields, agent_names=output["agent_names"], trace=trace, _summary=output["text"].rstrip())


def shortfall(result: Result) -> str | None:
    """What to warn of, if the run did not do what was asked and nobody stopped it."""
    if result.status in ("converged", "rounds-done", "interrupted"):
        return None
    return "; ".join([f"the run ended as {result.status} after {result.rounds} rounds", *result.notes])
