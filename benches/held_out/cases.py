"""The held-out cases: public data on which none of druid's constants may be chosen.

The columns are standardized and there is an intercept, which spares the published method the cost of bad scaling.
w8a, whose features are 0 or 1, is taken as it is. Rows stay in their order. The graphs are taken in turn from a list.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn import datasets as sklearn_data  # type: ignore[import-untyped]
from statsmodels import datasets as statsmodels_data  # type: ignore[import-untyped]

Array = NDArray[np.float64]
Table = tuple[Array, Array | NDArray[np.bool]]

# An l1 weight is this share of the least one that makes all coefficients zero.
L1_SHARE = 0.02
GRAPHS = ["erdos-renyi:0.2 --agents 20", "karate.mtx", "grid --agents 25", "regular:4 --agents 50"]


@dataclass
class Case:
    name: str
    features: Array
    targets: Array
    options: list[str]
    graph: str


def from_statsmodels(name: str, target: str, dropped: tuple[str, ...] = ()) -> tuple[Array, Array]:
    frame = getattr(statsmodels_data, name).load_pandas().data
    return frame.drop(columns=[target, *dropped]).to_numpy(float), frame[target].to_numpy(float)


def from_libsvm(path: Path) -> tuple[Array, Array]:
    features, targets = sklearn_data.load_svmlight_file(path)
    return features.toarray(), targets


def l1_weight(features: Array, targets: Array) -> float:
    spread = features.std(axis=0)
    standardized = (features - features.mean(axis=0)) / np.where(spread > 0, spread, 1)
    return L1_SHARE * float(np.abs(standardized.T @ (targets - targets.mean())).max())


def cases(folder: Path) -> Iterator[Case]:
    """`folder` holds the public test data."""
    digits, digit = sklearn_data.load_digits(return_X_y=True)
    pen, pen_digit = from_libsvm(folder / "data/tables/pendigits")
    web, web_label = from_libsvm(folder / "data/tables/w8a")
    fair, affairs = from_statsmodels("fair", "affairs")
    schools, above = from_statsmodels("star98", "NABOVE")
    problems: list[tuple[str, Table, str, str]] = [
        ("diabetes", sklearn_data.load_diabetes(return_X_y=True, scaled=False), "squares", "l1"),
        ("breast-cancer", sklearn_data.load_breast_cancer(return_X_y=True), "logistic", "ridge"),
        ("digits", (digits, digit >= 5), "logistic", "l1"),
        ("randhie", from_statsmodels("randhie", "mdvis"), "poisson", "ridge"),
        ("fair", (fair, affairs > 0), "logistic", "l1"),
        ("anes96", from_statsmodels("anes96", "vote", ("popul",)), "logistic", "l1"),
        ("star98", (schools[:, 1:], above / (above + schools[:, 0])), "squares", "ridge"),
        ("pendigits", (pen, pen_digit % 2), "logistic", "l1"),
        ("w8a", (web[::25], web_label[::25] > 0), "logistic", "ridge"),
    ]
    for (name, (features, labels), loss, regularizer), graph in zip(problems, cycle(GRAPHS), strict=False):
        targets = labels.astype(float)
        weight = l1_weight(features, targets) if regularizer == "l1" else 1.0
        scaling = [] if name == "w8a" else ["--standardize", "--intercept"]
        yield Case(name, features, targets, ["--loss", loss, "--reg", f"{regularizer}:{weight:.3g}", *scaling], graph)
