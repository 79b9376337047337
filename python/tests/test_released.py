"""What a release has pickled. The fixture must never be made anew."""

import pickle
from pathlib import Path

from numpy.testing import assert_allclose, assert_array_equal

FIXTURE = Path(__file__).parents[2] / "tests/fixtures/version-2/python.pickle"


def test_a_stored_result_and_estimators_open_whole():
    stored = pickle.loads(FIXTURE.read_bytes())
    X, result, expected = stored["X"], stored["result"], stored["expected"]
    assert_array_equal(result.x, expected["x"])
    assert_array_equal(result.trace.distance, expected["distance"])
    assert (result.estimated_error, result.consensus_error, result.agent_test) == (None, None, None)
    assert repr(result).startswith("status      converged")
    assert len(result.trace.to_frame()) == len(expected["distance"])
    assert "<svg" in result.plot()._repr_svg_()
    assert_allclose(stored["lasso"].predict(X), expected["lasso"], rtol=1e-12)
    assert_allclose(stored["logistic"].predict_proba(X), expected["logistic"], rtol=1e-12)
