import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from druid_solver import Network, compare, solve
from druid_solver._options import options_of

X, y = np.arange(24.0).reshape(8, 3) ** 2 % 7, np.arange(8.0)
WITH_NAN = np.where(np.arange(24).reshape(8, 3) == 7, np.nan, X)
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"max_round": 5}, TypeError, "solve() has no option max_round=; did you mean max_rounds=?"),
        ({"json": True}, TypeError, "no option json="),
        ({"max_rounds": "5"}, TypeError, "max_rounds= must be a whole number, not '5'"),
        ({"max_rounds": True}, TypeError, "max_rounds= must be a whole number"),
        ({"max_rounds": -1}, ValueError, "max_rounds= must be a whole number that is not negative"),
        ({"max_rounds": 2.5}, ValueError, "not 2.5"),
        ({"max_rounds": 2**40}, ValueError, "for max_rounds="),
        ({"max_rounds": 5, "rounds": 5}, ValueError, "max_rounds= cannot be used with rounds="),
        ({"checkpoint_every": 5}, ValueError, "checkpoint="),
        ({"tol": -1}, ValueError, "tol= must be a positive number"),
        ({"intercept": "no"}, TypeError, "intercept= must be True or False"),
        ({"reg": "l3:1"}, ValueError, "for reg="),
        ({"reg": ["l1", 1]}, TypeError, "reg= must be a string"),
        ({"method": "nids", "mu_z": 1}, ValueError, "mu_z="),
        ({"method": "choco", "consensus_step": -1}, ValueError, "consensus_step= must be"),
        ({"penalty": "local", "method": "bfgs"}, ValueError, 'penalty="local" needs'),
        ({"anchor": 99}, ValueError, "anchor=99 is no agent"),
        ({"threads": 0}, ValueError, "threads= must be"),
        ({"header": False}, ValueError, "header= is for reading a data file"),
        ({"synthetic": "3x3"}, ValueError, "synthetic= makes data"),
        ({"graph": 3}, TypeError, "graph= must be"),
        ({"graph": nx.Graph()}, ValueError, "at least one agent"),
        ({"graph": [(0, 1, 2)]}, ValueError, "two nodes in each row"),
        ({"graph": [(0, 1), (1, 2), (2, None)]}, ValueError, "its row 2"),
        ({"graph": sparse.eye_array(3, 4)}, ValueError, "must be square"),
        ({"graph": nx.path_graph(3), "agents": 4}, ValueError, "agents= is 4, but the graph has 3 agents"),
        ({"graph": nx.cycle_graph(3, nx.DiGraph)}, ValueError, "give directed=False"),
        ({"graph": [[0, 1, 2], [1, 2, 0]]}, ValueError, "transpose"),
        ({"active": [0.5, 0.5]}, ValueError, "20"),
        ({"test": (X[:, :2], y)}, ValueError, "the test data has 2 features"),
        ({"test": "held-out.csv"}, TypeError, "test= must be"),
        ({"resume": "no-such-file"}, FileNotFoundError, "no-such-file"),
        ({"callback": 3}, TypeError, "callback= must be a function"),
        ({"callback_every": 3}, ValueError, "a callback="),
        ({"adapter": "no such card"}, RuntimeError, "no such card"),
        ({"agents": 10**12}, MemoryError, "limit"),
    ],
)
def test_a_bad_option_is_named_in_pythons_spelling(options, kind, message):
    with pytest.raises(kind, match=re.escape(message)) as caught:
        solve(X, y, **options)
    assert not re.search("--|`", str(caught.value))


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ((X,), TypeError, "y is missing"),
        ((None, y), TypeError, "y needs an array X"),
        ((3, y), TypeError, "X must be an array, not int"),
        ((X[:, 0], y), ValueError, "reshape(-1, 1)"),
        (([[1, 2], [3]], [1, 2]), ValueError, "rows differ in length"),
        ((X, y[:5]), ValueError, "X has 8 rows, but y has 5 targets"),
        ((X, X), ValueError, "one target for each row"),
        ((X[:0], y[:0]), ValueError, "no rows"),
        ((X[:, :0], y), ValueError, "no features"),
        ((WITH_NAN, y), ValueError, "X[2, 1] is nan"),
        ((sparse.csc_array(WITH_NAN), y), ValueError, "X[2, 1] is nan"),
        (
            (pd.DataFrame(WITH_NAN, columns=list("abc")), y),
            ValueError,
            "nan at the index 2 of the column 'b'",
        ),
        ((X, WITH_NAN[:, 1]), ValueError, "y[2] is nan"),
        ((X, ["a", None] * 4), ValueError, "y[1] is None"),
        ((np.ma.masked_greater(X, 3), y), ValueError, "masked"),
        ((X + 1j, y), TypeError, "real numbers, not complex128"),
        ((X.astype(str), y), TypeError, "real numbers, not text"),
        ((FRAME.assign(city="Oslo"), y), TypeError, "do not hold numbers: 'city'"),
        ((FRAME, "price"), ValueError, "columns are 'a', 'b', 'c'"),
        (([(X, y), (X[:, :2], y)],), ValueError, "agent 1's X has 2 features"),
        (([(X, y), (WITH_NAN, y)],), ValueError, "agent 1's X[2, 1] is nan"),
        (("no-such-file.csv",), FileNotFoundError, "no-such-file.csv"),
    ],
)
@pytest.mark.parametrize("function", [solve, compare, Network])
def test_bad_data_is_refused_with_its_place(function, arguments, kind, message):
    with pytest.raises(kind, match=re.escape(message)):
        function(*arguments)


def test_a_files_fault_has_its_remedy_in_pythons_spelling(tmp_path):
    path = tmp_path / "gaps.csv"
    path.write_text("a,b,y\n1,2,3\n4,,6\n2,8,1\n7,5,4\n")
    with pytest.raises(ValueError, match="drop_incomplete=True"):
        solve(path)
    assert solve(path, drop_incomplete=True, header=True).rows == 3


HOSTILE = [
    0,
    -1,
    2**64,
    float("nan"),
    float("inf"),
    1e-320,
    "",
    "-",
    "\0",
    "é:\ud800",
    b"x",
    [],
    [[]],
    {},
    object(),
    1j,
]


@pytest.mark.filterwarnings("ignore::druid_solver.ConvergenceWarning")
@pytest.mark.parametrize("function", [solve, compare])
def test_no_value_of_any_option_gets_past_the_checks(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    base = {"max_rounds": 3} | ({"methods": "newton"} if function is compare else {})
    refused = 0
    # Any text is an adapter's name, and one that this machine lacks is the device's failure.
    for name in options_of(function.__name__).keys() - {"adapter"}:
        # For a graph, "-" is standard input.
        for value in (value for value in HOSTILE if (name, value) != ("graph", "-")):
            try:
                function(X, y, **(base | {name: value}))
            except (ValueError, TypeError, OSError, MemoryError):
                refused += 1
    assert refused > len(HOSTILE) * len(options_of(function.__name__)) / 2


def test_only_numpy_is_needed():
    script = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "pandas", "networkx", "sklearn", "matplotlib"]))
import druid_solver
from druid_solver import *
result = solve([[1, 0], [0, 1], [1, 1]], [1, 2, 3], graph=[(0, 1), (1, 2), (2, 0)], trace=True)
print(result.x.round(4), bool(result.plot()))
for missing in [result.to_frame, lambda: druid_solver.Lasso]:
    try:
        missing()
    except ImportError as error:
        print(error)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).splitlines() == [
        "[1. 2.] True",
        "to_frame() needs pandas: pip install pandas",
        "druid_solver.Lasso needs scikit-learn: pip install scikit-learn",
    ]
