"""Results do not depend on where the data's origin lies, and say truly what the agents have."""

from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse
from numpy.testing import assert_allclose
from sklearn import datasets, linear_model

from druid_solver import Ridge, compare, solve

HARD = Path(__file__).parents[2] / "tests/inputs/hard"


def test_a_shifted_target_leaves_the_objective_of_wide_data_within_the_tolerance():
    random = np.random.default_rng(0)
    X = scipy.sparse.random(500, 1500, 0.01, format="csr", random_state=0)
    y = X @ (random.standard_normal(1500) * (random.random(1500) < 0.05)) + 0.1 * random.standard_normal(500)
    lasso = linear_model.Lasso(0.1 / 500, tol=1e-12, max_iter=100_000).fit(X.toarray(), y)
    least = 0.5 * np.sum((lasso.predict(X) - y) ** 2) + 0.1 * np.abs(lasso.coef_).sum()
    result = solve(X, y + 1e6, intercept=True, reg="l1:0.1")
    assert result.status == "converged"
    assert_allclose(result.objective, least, rtol=1e-6)


def test_an_estimator_fits_slopes_beside_a_huge_intercept():
    table = pd.read_csv(HARD / "timestamp.csv")
    ours, theirs = (model().fit(table[["a", "b"]], table.y).coef_ for model in (Ridge, linear_model.Ridge))
    assert_allclose(ours, theirs, rtol=1e-6)


def test_agents_that_never_talk_are_scored_by_their_own_models():
    X, digit = datasets.load_digits(return_X_y=True)
    X, is_high = X / 16, digit > 4
    result = solve(
        X[::2],
        is_high[::2],
        method=lambda net, x: x - 0.003 * net.gradient(x),
        rounds=300,
        reg="ridge:1",
        intercept=True,
        partition="dirichlet:0.1",
        test=(X[1::2], is_high[1::2]),
        trace=True,
    )
    predictions = X[1::2] @ result.agents[:, :-1].T + result.agents[:, -1] > 0
    accuracies = (predictions == is_high[1::2, None]).mean(axis=0)
    scores = result.agent_test
    assert_allclose([scores.mean.accuracy, scores.worst.accuracy], [accuracies.mean(), accuracies.min()])
    assert scores.mean.accuracy == result.trace.mean_agent_test_accuracy[-1] < result.test.accuracy
    assert_allclose(result.consensus_error, np.sqrt(result.agents.var(axis=0).sum()))


def test_a_method_without_a_parameter_is_not_said_to_be_tuned(data):
    def literal(net, x):
        return net.mix(x) - 0.004 * net.gradient(x)

    comparison = compare(*data, methods=[literal], tune=True, max_rounds=200)
    assert comparison.trials is None
    assert "trials" not in str(comparison)
    assert "nothing to tune" in " ".join(comparison.notes)
