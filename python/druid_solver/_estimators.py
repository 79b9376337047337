"""scikit-learn estimators that are fitted by a network of agents."""

import math
import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_expit, log_softmax  # type: ignore[import-untyped]
from sklearn.base import BaseEstimator, ClassifierMixin, MultiOutputMixin, RegressorMixin  # type: ignore[import-untyped]
from sklearn.exceptions import ConvergenceWarning  # type: ignore[import-untyped]
from sklearn.utils import Tags, check_random_state  # type: ignore[import-untyped]
from sklearn.utils.multiclass import check_classification_targets  # type: ignore[import-untyped]
from sklearn.utils.validation import check_is_fitted, validate_data  # type: ignore[import-untyped]

from ._inputs import Floats
from ._listener import Listener
from ._options import as_boolean, as_count
from ._result import shortfall
from ._runs import run

# A relative distance from the optimum, unlike the tolerances of scikit-learn's own solvers.
TOLERANCE = 1e-8
MAX_ROUNDS = 100_000

# The options that an estimator sets itself, and the parameters that it sets them from.
PARAMETERS = {
    "intercept": "fit_intercept",
    "tol": "tol",
    "max_rounds": "max_iter",
    "seed": "random_state",
    "agents": "agents",
    "graph": "graph",
    "method": "method",
    "backend": "backend",
}

SHARED_DOCSTRING = """
    fit_intercept : bool
        Whether to fit an intercept, which is not penalised.
    tol : float
        The relative distance from the optimum, and the relative objective gap, at which to stop.
    max_iter : int
        The most rounds. A run that falls short warns.
    random_state : int, RandomState or None
        The seed of the graph, the partition and the schedule. None is 0.
    agents, graph, method, backend
        As for `solve`.
    options : dict or None
        Any other options of `solve`, such as ``{"penalty": "local"}``.

    Attributes
    ----------
    coef_, intercept_, n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn. `n_iter_` counts rounds.
    results_ : list of Result
        The runs: one for each target, or for each class that is set against the rest.
"""


class _NetworkModel(BaseEstimator):  # type: ignore[misc]
    """A linear model. Subclasses say which problem it solves."""

    def __init__(
        self,
        fit_intercept: bool,
        tol: float,
        max_iter: int,
        random_state: Any,
        agents: int | None,
        graph: Any,
        method: Any,
        backend: str,
        options: Mapping[str, Any] | None,
    ) -> None:
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.agents = agents
        self.graph = graph
        self.method = method
        self.backend = backend
        self.options = options

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.__module__ == __name__ and not cls.__name__.startswith("_"):
            cls.__module__ = __package__ or __name__
            cls.__doc__ = (cls.__doc__ or "").rstrip() + SHARED_DOCSTRING

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _fit_each(self, X: Any, targets: list[Any], loss: str, l1: float, ridge: float) -> None:
        """Minimises the sum of the losses + l1·‖w‖₁ + ridge·‖w‖², once for each of the targets."""
        options = {**self._solve_options(), "loss": loss, "reg": _regularizer(l1, ridge)}
        self.results_ = [run(X, y, options, Listener(progress=None)) for y in targets]
        for message in filter(None, map(shortfall, self.results_)):
            warnings.warn(message.replace("max_rounds=", "max_iter="), ConvergenceWarning, stacklevel=3)
        self.coef_: Any = np.array([result.x for result in self.results_])
        self.intercept_: Any = np.array([result.intercept or 0.0 for result in self.results_])
        self.n_iter_: Any = np.array([result.rounds for result in self.results_])

    def _solve_options(self) -> dict[str, Any]:
        others = {} if self.options is None else self.options
        if not isinstance(others, Mapping):
            raise TypeError(f"options= must be a dict, not {type(others).__name__}")
        for option in others.keys() & {*PARAMETERS, "loss", "reg"}:
            hint = f"; use {PARAMETERS[option]}=" if option in PARAMETERS else ""
            raise ValueError(f"options= cannot have {option!r}, which the estimator sets itself{hint}")
        own = {option: getattr(self, parameter) for option, parameter in PARAMETERS.items()}
        own["intercept"] = as_boolean(self.fit_intercept, "fit_intercept")
        own["max_rounds"] = None if "rounds" in others else as_count(self.max_iter, "max_iter")
        if isinstance(self.random_state, Integral):
            own["seed"] = as_count(self.random_state, "random_state")
        elif self.random_state is not None:
            own["seed"] = check_random_state(self.random_state).randint(np.iinfo(np.int32).max)
        return {**others, **own}

    def _margins(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)


class _Regressor(MultiOutputMixin, RegressorMixin, _NetworkModel):  # type: ignore[misc]
    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        tol: float = TOLERANCE,
        max_iter: int = MAX_ROUNDS,
        random_state: Any = None,
        agents: int | None = None,
        graph: Any = None,
        method: Any = "newton",
        backend: str = "auto",
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(fit_intercept, tol, max_iter, random_state, agents, graph, method, backend, options)
        self.alpha = alpha

    def _weights(self, alpha: float, rows: int) -> tuple[float, float]:
        """Those of ‖w‖₁ and ‖w‖² beside ½‖y − Xw‖²."""
        raise NotImplementedError

    def fit(self, X: Any, y: Any) -> Self:
        """Deals the rows out to the agents, and solves. Each column of a 2-D y is a run of its own."""
        X, y = validate_data(self, X, y, accept_sparse="csr", y_numeric=True, multi_output=True)
        weights = self._weights(_in_range(self.alpha, "alpha", 0.0, np.finfo(float).max), len(y))
        self._fit_each(X, list(y.reshape(len(y), -1).T), "squares", *weights)
        if y.ndim == 1:
            self.coef_, self.intercept_, self.n_iter_ = (
                self.coef_[0],
                self.intercept_.item(),
                self.n_iter_.item(),
            )
        return self

    def predict(self, X: Any) -> Floats:
        """Xw + b."""
        return self._margins(X)


class Lasso(_Regressor):
    """Minimises ‖y − Xw − b‖²/2n + alpha·‖w‖₁ over n rows, as scikit-learn's Lasso does.

    Parameters
    ----------
    alpha : float
        The weight of the penalty.
    """

    def _weights(self, alpha: float, rows: int) -> tuple[float, float]:
        return rows * alpha, 0.0


class Ridge(_Regressor):
    """Minimises ‖y − Xw − b‖² + alpha·‖w‖², as scikit-learn's Ridge does.

    Parameters
    ----------
    alpha : float
        The weight of the penalty.
    """

    def _weights(self, alpha: float, rows: int) -> tuple[float, float]:
        return 0.0, alpha / 2


class ElasticNet(_Regressor):
    """Minimises ‖y − Xw − b‖²/2n + alpha·(l1_ratio·‖w‖₁ + (1 − l1_ratio)·‖w‖²/2), as scikit-learn's does.

    Parameters
    ----------
    alpha : float
        The weight of the penalty.
    l1_ratio : float
        From 0, which is a ridge term, to 1, which is LASSO.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        tol: float = TOLERANCE,
        max_iter: int = MAX_ROUNDS,
        random_state: Any = None,
        agents: int | None = None,
        graph: Any = None,
        method: Any = "newton",
        backend: str = "auto",
        options: Mapping[str, Any] | None = None,
    ) -> None:
        _NetworkModel.__init__(
            self, fit_intercept, tol, max_iter, random_state, agents, graph, method, backend, options
        )
        self.alpha = alpha
        self.l1_ratio = l1_ratio

    def _weights(self, alpha: float, rows: int) -> tuple[float, float]:
        return _split(rows * alpha, self.l1_ratio)


class LogisticRegression(ClassifierMixin, _NetworkModel):  # type: ignore[misc]
    """Minimises C·Σ log-loss + l1_ratio·‖w‖₁ + (1 − l1_ratio)·‖w‖²/2, as scikit-learn's does for two classes.

    With more than two, each class is set against the rest, where scikit-learn fits a multinomial model.

    Parameters
    ----------
    C : float
        The weight of the losses. Infinity leaves out the penalty.
    l1_ratio : float
        From 0, which is a ridge term, to 1, which is an l1 term.
    """

    def __init__(
        self,
        *,
        C: float = 1.0,
        l1_ratio: float = 0.0,
        fit_intercept: bool = True,
        tol: float = TOLERANCE,
        max_iter: int = MAX_ROUNDS,
        random_state: Any = None,
        agents: int | None = None,
        graph: Any = None,
        method: Any = "newton",
        backend: str = "auto",
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(fit_intercept, tol, max_iter, random_state, agents, graph, method, backend, options)
        self.C = C
        self.l1_ratio = l1_ratio

    def fit(self, X: Any, y: Any) -> Self:
        """Deals the rows out to the agents, and solves."""
        X, y = validate_data(self, X, y, accept_sparse="csr")
        check_classification_targets(y)
        weights = _split(1 / _in_range(self.C, "C", np.finfo(float).tiny, math.inf), self.l1_ratio)
        classes = np.unique(y)
        if len(classes) < 2:
            raise ValueError(
                f"logistic regression needs two classes or more, but y has only one class: {classes[0]}"
            )
        positives = classes[1:] if len(classes) == 2 else classes
        self._fit_each(X, [y == positive for positive in positives], "logistic", *weights)
        self.classes_ = classes
        return self

    def decision_function(self, X: Any) -> Floats:
        """Each row's margin: that of the second of two classes, or else one for each class."""
        margins = self._margins(X)
        return margins[:, 0] if margins.shape[1] == 1 else margins

    def predict(self, X: Any) -> NDArray[Any]:
        """Each row's likeliest class."""
        margins = self.decision_function(X)
        return np.asarray(
            self.classes_[(margins > 0).astype(int) if margins.ndim == 1 else margins.argmax(axis=1)]
        )

    def predict_log_proba(self, X: Any) -> Floats:
        """The logarithm of `predict_proba`."""
        margins = self.decision_function(X)
        if margins.ndim == 1:
            return np.asarray(log_expit(np.column_stack([-margins, margins])))
        return np.asarray(log_softmax(log_expit(margins), axis=1))

    def predict_proba(self, X: Any) -> Floats:
        """Each class's probability. Those of classes against the rest are scaled to add up to 1."""
        return np.exp(self.predict_log_proba(X))


def _in_range(value: object, name: str, least: float, most: float) -> float:
    if not isinstance(value, Real):
        raise TypeError(f"{name}= must be a number, not {type(value).__name__}")
    if not least <= float(value) <= most:
        wanted = "from 0 to 1" if most == 1 else "finite and not negative" if least == 0 else "positive"
        raise ValueError(f"{name}= must be {wanted}, not {value}")
    return float(value)


def _split(weight: float, l1_ratio: object) -> tuple[float, float]:
    """The weights of ‖w‖₁ and ‖w‖² in weight·(l1_ratio·‖w‖₁ + (1 − l1_ratio)·‖w‖²/2)."""
    ratio = _in_range(l1_ratio, "l1_ratio", 0.0, 1.0)
    return weight * ratio, weight * (1 - ratio) / 2


def _regularizer(l1: float, ridge: float) -> str:
    if l1 > 0 and ridge > 0:
        return f"elastic-net:{l1!r},{ridge!r}"
    return f"l1:{l1!r}" if l1 > 0 else f"ridge:{ridge!r}" if ridge > 0 else "none"
