"""Decentralized optimization with up to millions of simulated agents, on the GPU or CPU.

Agents on a graph each hold some rows of data and talk only to their neighbours, yet together solve LASSO,
ridge or logistic regression. `solve` runs one method, which may be a function of your own, and `compare` runs
several. `Lasso`, `Ridge`, `ElasticNet` and `LogisticRegression` are estimators, and need scikit-learn.
"""

from typing import TYPE_CHECKING

from . import _native
from ._comparison import Comparison
from ._fields import Fields
from ._figure import Figure
from ._listener import Progress
from ._network import Network
from ._result import ConvergenceWarning, Result
from ._runs import compare, solve
from ._trace import Trace
from ._tracing import Scalar, TracedNetwork, TracingError, Vector

if TYPE_CHECKING:
    from ._estimators import ElasticNet as ElasticNet
    from ._estimators import Lasso as Lasso
    from ._estimators import LogisticRegression as LogisticRegression
    from ._estimators import Ridge as Ridge

__version__: str = _native.VERSION

# The estimators are left out, so that `import *` needs no scikit-learn.
__all__ = [
    "Comparison",
    "ConvergenceWarning",
    "Fields",
    "Figure",
    "Network",
    "Progress",
    "Result",
    "Scalar",
    "Trace",
    "TracedNetwork",
    "TracingError",
    "Vector",
    "compare",
    "solve",
]

_ESTIMATORS = ("ElasticNet", "Lasso", "LogisticRegression", "Ridge")

# Tracebacks and pickles then name the package, and not the file that a class happens to be in.
for _name in __all__:
    globals()[_name].__module__ = __name__

if not TYPE_CHECKING:

    def __getattr__(name: str) -> type:
        if name not in _ESTIMATORS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ._optional import require

        require("sklearn", f"druid_solver.{name}", package="scikit-learn")
        from . import _estimators

        return getattr(_estimators, name)
