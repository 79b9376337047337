"""`solve` and `compare`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from . import _native
from ._comparison import Comparison, as_comparison
from ._hints import CompareOptions, SolveOptions
from ._job import prepare
from ._listener import Callback, Listener
from ._options import as_list, by_own_names, documented
from ._result import ConvergenceWarning, Result, as_result, shortfall
from ._tracing import Recording, trace


def solve(
    X: Any = None,
    y: Any = None,
    *,
    callback: Callback | None = None,
    callback_every: int | None = None,
    progress: bool | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Fits a model on a network of agents.

    Parameters
    ----------
    X, y
        An array, a SciPy sparse matrix or a pandas frame, and its targets. With a frame or a file as X, y may
        name a column. Data that is already dealt out is a list with one (X, y) for each agent, or an X of
        agents × rows × features. Without X the data is synthetic. Do not change X while the run lasts.
    callback
        Gets a `Progress` about twice a second and at each check. It stops the run by returning True.
    callback_every
        Calls it at the multiples of this many rounds instead.
    progress
        Whether to show a line on standard error. By default a long run does so in a terminal or a notebook.
    **options
        The command line's, with underscores. None stands for the default. Some take more than text here:
        `graph` a NetworkX graph, a matrix or an array of edges; `method` a function of a `TracedNetwork` and
        the state vectors; `test` a pair (X, y) or a frame; `active` a probability for each agent; and `trace`
        True, to keep the errors in `Result.trace` alone.

    Warns
    -----
    ConvergenceWarning
        If the run ends short of its tolerance, or diverges.
    """
    result = run(X, y, options, Listener(progress, callback, callback_every))
    if (message := shortfall(result)) is not None:
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return result


def run(X: Any, y: Any, given: Mapping[str, object], listener: Listener) -> Result:
    """`solve` without its warning."""
    options = by_own_names("solve", given)
    method = options.get("method")
    recording = trace(method) if callable(method) else None
    if recording is not None:
        del options["method"]
    keeps_trace = isinstance(options.get("trace"), bool | np.bool_) and bool(options.pop("trace"))
    arguments, inputs = prepare("solve", X, y, options)
    with listener:
        output = _native.solve(arguments, inputs, recording, keeps_trace, listener)
    result = as_result(output)
    _raise_with_result(output["failure"], result)
    return result


def compare(
    X: Any = None,
    y: Any = None,
    *,
    callback: Callback | None = None,
    callback_every: int | None = None,
    progress: bool | None = None,
    **options: Unpack[CompareOptions],
) -> Comparison:
    """Runs several methods on one problem, and measures them against its centralized optimum.

    Parameters
    ----------
    X, y, callback, callback_every, progress
        As for `solve`. A callback that stops a run ends the comparison.
    **options
        The command line's, with underscores, and as for `solve`. `methods` is a list of names and of
        functions of your own.
    """
    listener = Listener(progress, callback, callback_every)
    named = by_own_names("compare", options)
    recordings: list[tuple[int, Recording]] = []
    if "methods" in named:
        named["methods"], recordings = _trace_own_methods(as_list(named["methods"]))
    arguments, inputs = prepare("compare", X, y, named)
    with listener:
        output = _native.compare(arguments, inputs, recordings, listener)
    comparison = as_comparison(output)
    _raise_with_result(output["failure"], comparison)
    return comparison


def _trace_own_methods(methods: list[object]) -> tuple[list[object], list[tuple[int, Recording]]]:
    """The built-in methods, and the user's own with their places among all."""
    if not methods:
        raise ValueError("methods= is empty")
    built_in = [method for method in methods if not callable(method)]
    names, recordings = set(map(str, built_in)), []
    for place, method in enumerate(methods):
        if callable(method):
            recording = trace(method)
            # Runs under one name would be taken for several seeds of one method.
            name = recording.name if recording.name not in names else f"{recording.name} #{place + 1}"
            names.add(name)
            recordings.append((place, replace(recording, name=name)))
    return built_in, recordings


def _raise_with_result(failure: Exception | None, result: Result | Comparison) -> None:
    """A file that could not be written must not cost the run."""
    if failure is not None:
        vars(failure)["result"] = result
        failure.add_note("The run itself has ended, and is this exception's attribute `result`.")
        raise failure


solve.__doc__ = documented("solve", solve.__doc__)
compare.__doc__ = documented("compare", compare.__doc__)
