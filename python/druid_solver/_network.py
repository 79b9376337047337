"""A network that computes at once, for methods that cannot be traced."""

import math
from numbers import Real
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import as_floats
from ._hints import NetworkOptions
from ._inputs import Floats
from ._job import prepare
from ._listener import Listener
from ._options import by_own_names, documented

# Options of a problem that only a run has a use for.
REFUSED = ("test", "standardize", "directed")


class Network:
    """Agents with their data and their graph, and a method's operations on plain m × d arrays.

    Row i of an array is agent i's vector, with any intercept last. Each call computes at once, on the CPU in
    f64, and returns a new array. No link fails, and no traffic is counted. A ridge term is part of `gradient`,
    and the rest of the regularizer is in `prox`.

    Parameters
    ----------
    X, y, **options
        The problem and its graph, as for `solve`. The network keeps its own copy of the data.
    """

    def __init__(self, X: Any = None, y: Any = None, **options: Unpack[NetworkOptions]) -> None:
        named = by_own_names("Network", options)
        for name in REFUSED:
            if named.get(name, False) is not False:
                raise TypeError(f"Network() has no option {name}=")
        arguments, inputs = prepare("Network", X, y, named)
        with Listener(progress=None) as listener:
            self._native = _native.Network(arguments, inputs, listener)

    @property
    def shape(self) -> tuple[int, int]:
        """(m, d): the agents, and the length of each one's vector."""
        return self._native.shape

    @property
    def notes(self) -> list[str]:
        """What was decided or left out in taking the data and the graph."""
        return self._native.notes

    def zeros(self) -> Floats:
        """A state vector to start from."""
        return np.zeros(self.shape)

    def gradient(self, x: ArrayLike) -> Floats:
        """∇fᵢ(xᵢ), where fᵢ is the losses of the agent's rows and 1/m of any ridge term."""
        return self._native.gradient(as_floats(x, "x"))

    def mix(self, v: ArrayLike) -> Floats:
        """Wv, with the Metropolis matrix W."""
        return self._native.mix(as_floats(v, "v"))

    def disagreement(self, v: ArrayLike) -> Floats:
        """(I − W)v, which is exactly zero where agents agree."""
        return self._native.disagreement(as_floats(v, "v"))

    def laplacian(self, v: ArrayLike) -> Floats:
        """Σⱼ(vᵢ − vⱼ) over each agent's neighbours."""
        return self._native.laplacian(as_floats(v, "v"))

    def prox(self, step: float, v: ArrayLike) -> Floats:
        """The minimiser over u of step·h(u)/m + ½‖u − vᵢ‖², where h is the regularizer without a ridge term."""
        if not isinstance(step, Real):
            raise TypeError(f"prox's step must be a number, not {type(step).__name__}")
        if not 0 <= step < math.inf:
            raise ValueError(f"prox's step must be finite and not negative, not {step}")
        return self._native.prox(float(step), as_floats(v, "v"))

    def objective(self, x: ArrayLike) -> float:
        """The whole problem's objective at one vector of d numbers, such as the agents' mean."""
        return self._native.objective(as_floats(x, "x"))

    def __repr__(self) -> str:
        return "<Network of {} agents, with vectors of {} numbers>".format(*self.shape)


Network.__doc__ = documented("Network", Network.__doc__, leave_out=REFUSED)
