"""The options' types, for editors and type checkers. A test holds their names to the options' definition."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, TypeAlias, TypedDict

from numpy.typing import ArrayLike

from ._tracing import Vector

Path: TypeAlias = str | PathLike[str]
Column: TypeAlias = str | int
# A built-in method's name, or a function from the network and the state vectors to the next state.
Method: TypeAlias = str | Callable[..., Vector | Sequence[Vector]]


class NetworkOptions(TypedDict, total=False):
    synthetic: str | None
    loss: str | None
    reg: str | None
    intercept: bool
    agents: int | None
    graph: Any
    largest_component: bool
    graph_format: str | None
    edge_columns: str | tuple[Column, Column] | None
    partition: str | None
    seed: int | None
    target: Column | None
    rows: int | None
    features: int | None
    ignore: Column | Sequence[Column] | None
    categorical: Column | Sequence[Column] | None
    keep_totals: bool
    sheet: Column | None
    drop_incomplete: bool
    header: bool | None
    skip_lines: int | None
    delimiter: str | None
    decimal: str | None
    format: str | None


class RunOptions(NetworkOptions, total=False):
    test: Any
    standardize: bool
    directed: bool
    paper: bool
    compress: str | None
    batch: int | None
    step_decay: float | None
    active: float | Path | ArrayLike | None
    link_failure: float | None
    dual_update: str | None
    backend: str | None
    adapter: str | None
    precision: str | None
    storage: str | None
    layout: str | None
    threads: int | None
    max_rounds: int | None
    plot: Path | None
    against: str | Sequence[str] | None


class SolveOptions(RunOptions, total=False):
    method: Method | None
    penalty: str | None
    anchor: int | str | None
    mu_z: float | None
    mu_theta: float | None
    epsilon: float | None
    relaxation: float | None
    step: float | None
    consensus_step: float | None
    averaging: float | None
    momentum: float | None
    strong_convexity: float | None
    gossip_steps: int | None
    tol: float | None
    rounds: int | None
    save_agents: Path | None
    trace: bool | Path | None
    checkpoint: Path | None
    checkpoint_every: int | None
    resume: Path | None


class CompareOptions(RunOptions, total=False):
    methods: Method | Sequence[Method] | None
    tune: bool
    trials: int | None
    seeds: int | None
    accuracy: float | Sequence[float] | None
    csv: Path | None
