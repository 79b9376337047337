import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import datasets, linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.utils.estimator_checks import check_estimator

from druid_solver import ElasticNet, Lasso, LogisticRegression, Ridge

EXACT = {"tol": 1e-13, "max_iter": 1_000_000}


def assert_same_model(ours, coefficients, intercept):
    assert np.shape(ours.coef_) == np.shape(coefficients)
    assert_allclose(ours.coef_, coefficients, rtol=0, atol=1e-5)
    assert_allclose(ours.intercept_, intercept, rtol=0, atol=1e-5)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [Lasso, Ridge, ElasticNet, LogisticRegression])
def test_scikit_learns_own_checks(estimator):
    checks = check_estimator(estimator())
    assert sum(check["status"] == "passed" for check in checks) > 40


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("alpha", [0.01, 0.1, 1.0])
@pytest.mark.parametrize("estimator", [Lasso, Ridge, ElasticNet])
@pytest.mark.parametrize("load", [datasets.load_diabetes, datasets.load_linnerud])
def test_regressors_match_scikit_learn(load, estimator, alpha, fit_intercept):
    X, y = load(return_X_y=True)
    theirs = getattr(linear_model, estimator.__name__)(alpha, fit_intercept=fit_intercept, **EXACT).fit(X, y)
    ours = estimator(alpha, fit_intercept=fit_intercept).fit(X, y)
    assert_same_model(ours, theirs.coef_, theirs.intercept_)
    assert_array_equal(ours.coef_ == 0, theirs.coef_ == 0)


@pytest.mark.parametrize("C", [0.1, 1.0, 10.0])
def test_logistic_regression_matches_scikit_learn_on_raw_columns(C):
    X, y = datasets.load_breast_cancer(return_X_y=True)
    theirs = linear_model.LogisticRegression(C=C, solver="newton-cholesky", tol=1e-12).fit(X, y)
    ours = LogisticRegression(C=C).fit(X, y)
    assert_same_model(ours, theirs.coef_, theirs.intercept_)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


@pytest.mark.parametrize("l1_ratio", [0.3, 1.0])
def test_logistic_regression_with_an_l1_term_matches_scikit_learn(l1_ratio):
    X, y = datasets.load_breast_cancer(return_X_y=True)
    theirs = linear_model.LogisticRegression(C=0.1, l1_ratio=l1_ratio, solver="saga", random_state=0, **EXACT)
    theirs.fit(scale(X), y)
    assert_same_model(
        LogisticRegression(C=0.1, l1_ratio=l1_ratio).fit(scale(X), y), theirs.coef_, theirs.intercept_
    )


@pytest.mark.parametrize("load", [datasets.load_iris, datasets.load_wine, datasets.load_digits])
def test_more_classes_are_each_set_against_the_rest(load):
    X, y = load(return_X_y=True)
    theirs = OneVsRestClassifier(linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12)).fit(
        X, y
    )
    ours = LogisticRegression().fit(X, y)
    each = theirs.estimators_
    assert_same_model(ours, np.vstack([it.coef_ for it in each]), np.hstack([it.intercept_ for it in each]))
    assert_array_equal(ours.predict(X), theirs.predict(X))
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


def test_a_pipeline_under_a_grid_search_picks_what_scikit_learns_does():
    X, y = datasets.load_diabetes(return_X_y=True, as_frame=True)
    grid = {"lasso__alpha": [0.1, 1.0, 10.0]}
    ours = GridSearchCV(
        make_pipeline(StandardScaler(), Lasso(graph=nx.petersen_graph())), grid, n_jobs=2
    ).fit(X, y)
    theirs = GridSearchCV(make_pipeline(StandardScaler(), linear_model.Lasso(**EXACT)), grid).fit(X, y)
    assert ours.best_params_ == theirs.best_params_
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"], atol=1e-7)
    restored = pickle.loads(pickle.dumps(ours))
    assert_array_equal(restored.predict(X), ours.predict(X))
    assert len(restored.best_estimator_[-1].results_[0].agents) == 10


def test_a_fit_that_falls_short_warns(data):
    with pytest.warns(ConvergenceWarning, match="raise max_iter="):
        assert Ridge(max_iter=2).fit(*data).n_iter_ == 2


def test_other_options_reach_the_run(data):
    assert Ridge(options={"penalty": "local"}).fit(*data).results_[0].variant == "local"


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (Lasso(-1), "alpha= must be finite and not negative"),
        (ElasticNet(l1_ratio=2), "l1_ratio= must be from 0 to 1"),
        (LogisticRegression(C=0), "C= must be positive"),
        (Ridge(max_iter=-1), "max_iter="),
        (Ridge(options={"max_rounds": 1}), "use max_iter="),
    ],
)
def test_a_bad_parameter_is_named(data, estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(data[0], data[1] > 0)
