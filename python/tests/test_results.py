import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from numpy.testing import assert_array_equal

import druid_solver
from druid_solver import ConvergenceWarning, Result, _hints, _network, compare, solve
from druid_solver._options import options_of


def test_a_result_has_the_command_lines_keys_and_values(druid, data_file, backend):
    expected = druid(
        "solve", data_file, "--reg", "l1:5", "--intercept", "--link-failure", 0.1, "--backend", backend
    )
    result = solve(data_file, reg="l1:5", intercept=True, link_failure=0.1, backend=backend)
    assert {field.name for field in dataclasses.fields(Result)} - {"agent_names", "trace", "_summary"} == set(
        expected
    )
    assert result.agents.shape == (expected.pop("agents"), 5)
    assert result.x.tolist() == expected.pop("x")
    assert set(result.seconds) == set(expected.pop("seconds"))
    assert {key: getattr(result, key) for key in expected} == expected


def test_a_comparison_has_the_command_lines_keys_and_rounds(druid, data, data_file):
    expected = druid("compare", data_file, "--reg", "l1:5", "--seeds", 2, "--accuracy", "1e-2,1e-5")
    comparison = compare(*data, reg="l1:5", seeds=2, accuracy=[1e-2, 1e-5])
    assert all(hasattr(comparison, key) for key in expected)
    frame = comparison.to_frame()
    assert frame.rounds.tolist() == [
        it["effort"]["rounds"] for m in expected["methods"] for it in m["milestones"]
    ]
    assert set(frame.columns) == {"method", "accuracy", *expected["methods"][0]["milestones"][0]["effort"]}
    assert [len(traces) for traces in comparison.traces.values()] == [2] * len(expected["methods"])


def test_traces_and_plots_are_those_of_the_files(data, tmp_path):
    result = solve(
        *data, trace=tmp_path / "trace.csv", plot=tmp_path / "errors.svg", against=["rounds", "bits"]
    )
    pd.testing.assert_frame_equal(result.trace.to_frame(), pd.read_csv(tmp_path / "trace.csv"))
    assert result.trace.distance[-1] < 1e-6
    result.plot(["rounds", "bits"]).save(tmp_path / "again.svg")
    assert (tmp_path / "again.svg").read_bytes() == (tmp_path / "errors.svg").read_bytes()

    comparison = compare(*data, methods=["newton", "nids"], seeds=3, plot=tmp_path / "methods.svg")
    assert comparison.plot()._repr_svg_() == (tmp_path / "methods.svg").read_text()


def test_a_notebook_shows_a_plot(data):
    shown, _ = DisplayFormatter().format(solve(*data, trace=True).plot())
    assert "<svg" in shown["image/svg+xml"]
    assert shown["image/png"]
    with pytest.raises(ValueError, match="trace=True"):
        solve(*data).plot()


def test_results_print_and_pickle(data_file):
    result = pickle.loads(pickle.dumps(solve(data_file, intercept=True, trace=True)))
    assert repr(result).startswith("status      converged")
    assert repr(result.trace).splitlines()[-1].split()[0] == str(result.rounds)
    assert result.to_frame().index.tolist() == ["a", "b", "c", "d", "intercept"]
    assert json.loads(json.dumps(dict(result.seconds))) == result.seconds
    assert "<svg" in result.plot()._repr_svg_()
    comparison = pickle.loads(pickle.dumps(compare(data_file, methods="nids")))
    assert "nids" in repr(comparison)
    assert "NIDS" in comparison.plot("floats")._repr_svg_()


def test_a_run_that_falls_short_warns(data):
    with pytest.warns(ConvergenceWarning, match="max-rounds after 3 rounds.*raise max_rounds= or tol="):
        assert solve(*data, max_rounds=3).status == "max-rounds"
    with pytest.warns(ConvergenceWarning, match="diverged.*smaller step="):
        result = solve(*data, method="dgd", step=1e3, intercept=True, trace=True)
    assert result.to_frame().shape == (5, 1)
    assert "<svg" in result.plot()._repr_svg_()


def test_a_resumed_run_equals_a_whole_one(data, tmp_path):
    solve(*data, rounds=7, checkpoint=tmp_path / "state")
    assert_array_equal(solve(*data, resume=tmp_path / "state").agents, solve(*data).agents)


def test_a_file_that_cannot_be_written_does_not_cost_the_result(data, tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    with pytest.raises(FileNotFoundError) as caught:
        solve(*data, save_agents=folder / "agents.csv", callback=lambda it: it.round == 0 and folder.rmdir())
    assert np.isfinite(caught.value.result.x).all()


@pytest.mark.parametrize(
    ("function", "hints", "refused"),
    [
        ("solve", _hints.SolveOptions, ()),
        ("compare", _hints.CompareOptions, ()),
        ("Network", _hints.NetworkOptions, _network.REFUSED),
    ],
)
def test_hints_and_docstrings_have_every_option(function, hints, refused):
    options, docstring = set(options_of(function)) - set(refused), getattr(druid_solver, function).__doc__
    assert hints.__optional_keys__ == options
    assert all(f"\n{name} : " in docstring for name in options)
    assert not [word for word in docstring.split() if word.startswith("--") and word.strip("-")]
