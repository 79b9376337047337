import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from druid_solver import solve


def unaligned(X):
    array = np.ndarray(X.shape, np.float64, buffer=bytearray(X.nbytes + 1), offset=1)
    array[:] = X
    return array


def read_only(X):
    array = X.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "reversed": lambda X: X[::-1].copy()[::-1],
    "unaligned": unaligned,
    "read-only": read_only,
    "lists": np.ndarray.tolist,
    "frame": pd.DataFrame,
    "nullable frame": lambda X: pd.DataFrame(X).astype("Int64"),
    **{kind: lambda X, kind=kind: X.astype(kind) for kind in ["f2", "f4", ">f8", "g", "i1", "i8", "u2", "O"]},
    **{
        kind: lambda X, kind=kind: sparse.coo_array(X).asformat(kind)
        for kind in ["csr", "csc", "coo", "lil", "dok"]
    },
    "integer csr_matrix": lambda X: sparse.csr_matrix(X.astype(int)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_gives_the_same_run(data, form):
    X, y = np.abs(np.round(3 * data[0])), data[1]
    assert_array_equal(solve(FORMS[form](X), y).agents, solve(X, y).agents)


def test_the_answer_is_the_least_squares_one(data):
    X, y = data
    result = solve(X, y, intercept=True, tol=1e-10)
    expected = np.linalg.lstsq(np.column_stack([X, np.ones(len(y))]), y)[0]
    assert_allclose([*result.x, result.intercept], expected, atol=1e-9)
    assert_allclose(result.agents, np.tile(expected, (20, 1)), atol=1e-8)


def test_inputs_are_not_modified(data):
    X, y = data
    # Unsorted and repeated entries, which SciPy would tidy in place.
    untidy = sparse.csr_array((X.ravel(), np.tile([3, 0, 0, 1], 120), 4 * np.arange(121)), shape=X.shape)
    edges = np.array([[2, 1], [1, 0], [0, 0]])
    arrays = [X, y, untidy.data, untidy.indices, untidy.indptr, edges]
    before = [array.copy() for array in arrays]
    for matrix in [X, untidy]:
        result = solve(
            matrix, y, graph=edges, reg="ridge:1", standardize=True, intercept=True, partition="sorted"
        )
    for array, copy in zip(arrays, before, strict=True):
        assert_array_equal(array, copy)
        assert array.flags.writeable
    dense = solve(
        untidy.toarray(), y, graph=edges, reg="ridge:1", standardize=True, intercept=True, partition="sorted"
    )
    assert_array_equal(result.x, dense.x)


def test_wide_sparse_rows_stay_sparse():
    X = sparse.random_array((200, 5000), density=0.002, rng=0, format="csr")
    y = np.random.default_rng(0).standard_normal(200)
    result = solve(X, y, reg="ridge:1", agents=4)
    assert result.storage == "sparse"
    assert_allclose(result.x, X.T @ np.linalg.solve((X @ X.T).toarray() + 2 * np.eye(200), y), atol=1e-5)
    assert "the attribute x has them all" in repr(result)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in Linux's units")
@pytest.mark.parametrize(
    ("order", "loss", "copies"), [("C", "squares", 0), ("C", "logistic", 1), ("F", "squares", 1)]
)
def test_a_contiguous_array_is_copied_at_most_once(order, loss, copies):
    script = f"""
import resource, numpy as np, druid_solver
X = np.empty((500_000, 64), order="{order}")
np.random.default_rng(0).standard_normal(out=X)
y = (X[:, 0] + X[::-1, 1] > 0).astype(float)
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
before = peak()
druid_solver.solve(X, y, loss="{loss}", method="gradient-tracking", rounds=1, backend="cpu", threads=2)
print((peak() - before) / X.nbytes)
"""
    assert float(subprocess.check_output([sys.executable, "-c", script])) < copies + 0.5


def test_a_frame_keeps_its_names_and_equals_its_file(data_file):
    frame = pd.read_csv(data_file)
    from_file = solve(data_file, target="price")
    for result in [solve(frame), solve(frame, "price"), solve(frame.iloc[:, :4], frame.price)]:
        assert (result.names, result.target) == (["a", "b", "c", "d"], "price")
        assert_array_equal(result.x, from_file.x)
    assert solve(frame, target="b", ignore=["a", "d"]).names == ["c", "price"]


def test_a_column_of_a_frame_names_the_owners(data_file):
    frame = pd.read_csv(data_file).assign(clinic=["west", "east", "north"] * 40)
    result = solve(frame, "price", partition="column:clinic", method="dgd", rounds=1, step=1.0)
    assert result.agent_names == ["east", "north", "west"]
    east = frame[frame.clinic == "east"]
    assert_allclose(result.agents_frame().loc["east"], east[["a", "b", "c", "d"]].T @ east.price)


def test_each_agent_keeps_its_own_rows(data):
    X, y = data
    parts = [(X[:10], y[:10]), (X[:0], y[:0]), (X[10:], y[10:])]
    # DGD's first step is along the agent's own gradient.
    expected = [own_X.T @ own_y for own_X, own_y in parts]
    for form in [np.asarray, sparse.csr_array, pd.DataFrame]:
        result = solve([(form(own_X), own_y) for own_X, own_y in parts], method="dgd", rounds=1, step=1.0)
        assert_allclose(result.agents, expected)
    matrices, targets = zip(*parts, strict=True)
    for arguments in [(matrices, targets), (iter(parts),)]:
        assert_allclose(solve(*arguments, method="dgd", rounds=1, step=1.0).agents, expected)


def test_agents_frames_are_matched_by_name(data):
    X, y = data
    frame = pd.DataFrame(X, columns=list("abcd"))
    result = solve([(frame[:60], y[:60]), (frame[60:][list("dcba")], y[60:])])
    assert_array_equal(result.x, solve(X, y, agents=2).x)


def test_a_three_dimensional_array_has_the_agents_first(data):
    X, y = data
    assert_array_equal(solve(X.reshape(6, 20, 4), y.reshape(6, 20)).agents, solve(X, y, agents=6).agents)


@pytest.mark.parametrize("form", [np.asarray, pd.Series, pd.Categorical, list])
def test_text_labels_are_classes(data, form):
    X, y = data
    labels = np.where(y > 0, "yes", "no")
    result = solve(X, form(labels), reg="ridge:1", test=(X[y > 0], form(labels[y > 0])))
    assert (result.loss, result.positive_class) == ("logistic", "yes")
    assert_array_equal(result.x, solve(X, y > 0, reg="ridge:1").x)
    assert result.test.accuracy == np.mean(X[y > 0] @ result.x > 0)


def test_a_test_frame_is_matched_by_name(data, data_file):
    frame = pd.read_csv(data_file)
    result = solve(frame[:100], "price", test=frame[100:].iloc[:, ::-1])
    X, y = data
    assert result.test.rmse == pytest.approx(np.sqrt(np.mean((X[100:] @ result.x - y[100:]) ** 2)))
