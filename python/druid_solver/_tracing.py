"""Traces a Python function into a program.

The function is called once, on stand-ins that record what is done with them and hold no numbers.
`src/python/program.rs` replays the record.
"""

from __future__ import annotations

import functools
import inspect
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn, TypeVar, overload

import numpy as np

ARITHMETIC = {np.add: "add", np.subtract: "subtract", np.multiply: "multiply", np.divide: "divide"}


class TracingError(TypeError):
    """A method does something that needs its vectors' numbers, which are not there while it is traced."""


@dataclass(frozen=True)
class Step:
    operation: str
    operands: tuple[int, ...]
    number: float


@dataclass(frozen=True)
class Recording:
    """Values are numbered: the state vectors first, then the result of each step."""

    name: str
    steps: list[Step]
    next_state: list[int]


def _cannot_trace(what: str) -> NoReturn:
    raise TracingError(
        f"{what} cannot be traced: a method is recorded once, before there are any numbers, and may only combine "
        "vectors linearly and call the network. For anything else, loop over arrays with druid_solver.Network"
    )


def _refusal(what: str) -> Callable[..., NoReturn]:
    return lambda *_arguments, **_keywords: _cannot_trace(what)


class _Value:
    """What vectors and scalars share: a place in the record, and all that cannot be done with them."""

    def __init__(self, network: TracedNetwork, index: int) -> None:
        self._network = network
        self._index = index

    def __repr__(self) -> str:
        return f"<traced {type(self).__name__.lower()} {self._index}, which has no numbers yet>"

    __bool__ = _refusal("a branch on a value")
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refusal(
        "a comparison, such as a branch on a value,"
    )
    __float__ = __int__ = __index__ = __round__ = _refusal("turning a value into a number")
    __array__ = __array_function__ = _refusal("a NumPy function of a value")
    __getitem__ = __setitem__ = __iter__ = __len__ = _refusal("indexing a value")
    __matmul__ = __rmatmul__ = _refusal("a matrix product")
    __abs__ = _refusal("abs()")
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = _refusal("a remainder or a rounded quotient")
    __rpow__ = _refusal("a power with a traced exponent")

    def __getattr__(self, name: str) -> NoReturn:
        if not name.startswith("_") and hasattr(np.ndarray, name):
            _cannot_trace(f"the array attribute .{name}")
        raise AttributeError(f"a traced {type(self).__name__.lower()} has no attribute {name!r}")

    def __array_ufunc__(
        self, function: np.ufunc, method: str, *operands: object, **keywords: object
    ) -> object:
        """NumPy comes here for `np.float64(0.1) * vector` too."""
        if method == "__call__" and not keywords:
            if function in ARITHMETIC:
                return self._network._combine(ARITHMETIC[function], *operands)
            if function is np.sqrt and isinstance(self, Scalar):
                return self**0.5
        _cannot_trace(f"numpy.{function.__name__}")


class Vector(_Value):
    """A vector of d numbers at every agent. It has + and -, and * and / with a number or a `Scalar`."""

    def __add__(self, other: Vector) -> Vector:
        return _as(Vector, self._network._combine("add", self, other))

    def __radd__(self, other: Vector | int) -> Vector:
        return _as(Vector, self._network._combine("add", other, self))

    def __sub__(self, other: Vector) -> Vector:
        return _as(Vector, self._network._combine("subtract", self, other))

    def __rsub__(self, other: Vector) -> Vector:
        return _as(Vector, self._network._combine("subtract", other, self))

    def __mul__(self, factor: Scalar | float) -> Vector:
        return _as(Vector, self._network._combine("multiply", self, factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar | float) -> Vector:
        return _as(Vector, self._network._combine("divide", self, divisor))

    def __neg__(self) -> Vector:
        return -1.0 * self

    def __pos__(self) -> Vector:
        return self

    __pow__ = _refusal("a power of a vector")
    __rtruediv__ = _refusal("dividing by a vector")


class Scalar(_Value):
    """A coefficient, with +, -, *, / and **. It may depend on the round or on the agent, but not on both."""

    def __add__(self, other: Scalar | float) -> Scalar:
        return _as(Scalar, self._network._combine("add", self, other))

    __radd__ = __add__

    def __sub__(self, other: Scalar | float) -> Scalar:
        return _as(Scalar, self._network._combine("subtract", self, other))

    def __rsub__(self, other: float) -> Scalar:
        return _as(Scalar, self._network._combine("subtract", other, self))

    @overload
    def __mul__(self, other: Vector) -> Vector: ...
    @overload
    def __mul__(self, other: Scalar | float) -> Scalar: ...
    def __mul__(self, other: Vector | Scalar | float) -> Vector | Scalar:
        return self._network._combine("multiply", self, other)

    def __rmul__(self, other: float) -> Scalar:
        return _as(Scalar, self._network._combine("multiply", other, self))

    def __truediv__(self, other: Scalar | float) -> Scalar:
        return _as(Scalar, self._network._combine("divide", self, other))

    def __rtruediv__(self, other: float) -> Scalar:
        return _as(Scalar, self._network._combine("divide", other, self))

    def __pow__(self, exponent: float) -> Scalar:
        return self._network._record(Scalar, "power", self, number=_as_number(exponent, "an exponent"))

    def __neg__(self) -> Scalar:
        return -1.0 * self

    def min(self, limit: float) -> Scalar:
        """The smaller of this and `limit`. `net.round().min(1)` is 0 in the first round and 1 after it."""
        return self._network._record(Scalar, "min", self, number=_as_number(limit, "a limit"))


Kind = TypeVar("Kind", Vector, Scalar)


def _as(kind: type[Kind], value: Vector | Scalar) -> Kind:
    if not isinstance(value, kind):
        raise TracingError(f"a {kind.__name__.lower()} is needed here")
    return value


def _as_number(value: object, role: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real):
        if not math.isfinite(value):
            raise ValueError(f"{role} must be finite, not {value}")
        return float(value)
    if inspect.ismethod(value) and isinstance(value.__self__, TracedNetwork):
        raise TracingError(f"net.{value.__name__} is a method; write net.{value.__name__}()")
    _cannot_trace(f"{role} of the type {type(value).__name__}")


class TracedNetwork:
    """The agents as a traced method sees them: all at once. It is the method's first argument.

    W is the Metropolis matrix. Each of the m agents has the share g/m of the regularizer. A method without a
    `prox` takes a ridge term into its gradient instead, and refuses any other regularizer.
    """

    def __init__(self, state_vectors: int) -> None:
        self._state_vectors = state_vectors
        self._steps: list[Step] = []

    def mix(self, v: Vector) -> Vector:
        """Wv: each agent's weighted mean of its own vector and its neighbours'."""
        return self._apply("mix", v)

    def disagreement(self, v: Vector) -> Vector:
        """(I − W)v, which is exactly zero where agents agree."""
        return self._apply("disagreement", v)

    def laplacian(self, v: Vector) -> Vector:
        """Σⱼ(vᵢ − vⱼ) over each agent's neighbours."""
        return self._apply("laplacian", v)

    def pull(self, v: Vector) -> Vector:
        """The mean of each agent's own vector and those that it receives. A directed graph allows it."""
        return self._apply("pull", v)

    def push(self, v: Vector) -> Vector:
        """Each agent shares its vector equally with those that it sends to. A directed graph allows it."""
        return self._apply("push", v)

    def compress(self, v: Vector) -> Vector:
        """Q(vᵢ), with the Q of `compress=`. Mixing the result costs only its compressed size."""
        return self._apply("compress", v)

    def compress_unbiased(self, v: Vector) -> Vector:
        """The same with `rand:K` scaled by d/K, so that its mean is vᵢ."""
        return self._apply("compress_unbiased", v)

    def gradient(self, x: Vector) -> Vector:
        """∇fᵢ(xᵢ), where fᵢ sums the losses of the agent's rows, or of its minibatch under `batch=`."""
        return self._apply("gradient", x)

    def solve(self, x: Vector, shift: Scalar | float, v: Vector) -> Vector:
        """(∇²fᵢ(xᵢ) + shift·I)⁻¹vᵢ."""
        operands = self._vector(x, "solve"), self._scalar(shift, "the shift"), self._vector(v, "solve")
        return self._record(Vector, "solve", *operands)

    def prox(self, step: Scalar | float, v: Vector) -> Vector:
        """The minimiser over u of step·g(u)/m + ½‖u − vᵢ‖²."""
        return self._record(Vector, "prox", self._scalar(step, "prox's step"), self._vector(v, "prox"))

    def step(self) -> Scalar:
        """The step size of `step=`, which `tune=` searches for. Unless it is given it is a cautious one."""
        return self._record(Scalar, "step")

    def round(self) -> Scalar:
        """The number of the round, counted from 0."""
        return self._record(Scalar, "round")

    def degree(self) -> Scalar:
        """The number of the agent's neighbours."""
        return self._record(Scalar, "degree")

    def max_degree(self) -> Scalar:
        """The largest degree in the graph."""
        return self._record(Scalar, "max_degree")

    def self_weight(self) -> Scalar:
        """wᵢᵢ, the weight that the agent gives its own vector."""
        return self._record(Scalar, "self_weight")

    def _record(self, kind: type[Kind], operation: str, *operands: _Value, number: float = 0.0) -> Kind:
        self._steps.append(Step(operation, tuple(map(self._index_of, operands)), number))
        return kind(self, self._state_vectors + len(self._steps) - 1)

    def _index_of(self, value: _Value) -> int:
        if value._network is not self:
            raise TracingError("a value has been kept from another trace; pass state on by returning it")
        return value._index

    def _apply(self, operation: str, v: Vector) -> Vector:
        return self._record(Vector, operation, self._vector(v, operation))

    def _vector(self, value: object, operation: str) -> Vector:
        if not isinstance(value, Vector):
            raise TracingError(f"net.{operation} takes a traced vector, not {type(value).__name__}")
        return value

    def _scalar(self, value: object, role: str) -> Scalar:
        return (
            value
            if isinstance(value, Scalar)
            else self._record(Scalar, "constant", number=_as_number(value, role))
        )

    def _combine(self, operation: str, *operands: object) -> Vector | Scalar:
        """Records `left operation right`."""
        left, right = operands
        if operation in ("add", "subtract") and (isinstance(left, Vector) or isinstance(right, Vector)):
            if isinstance(left, Vector) and isinstance(right, Vector):
                return self._record(Vector, operation, left, right)
            # sum() starts from 0.
            if operation == "add" and isinstance(left, int) and left == 0 and isinstance(right, Vector):
                return right
            _cannot_trace("a sum of a vector and something that is no traced vector")
        if isinstance(right, Vector):
            if operation == "divide" or isinstance(left, Vector):
                _cannot_trace("a product of two vectors, or a division by one,")
            left, right = right, left
        if operation == "divide" and isinstance(right, Real) and right == 0:
            raise ZeroDivisionError("a method divides by zero")
        factor = self._scalar(right, "a coefficient")
        if isinstance(left, Vector):
            return self._record(Vector, operation, left, factor)
        return self._record(Scalar, operation, self._scalar(left, "a coefficient"), factor)


def trace(method: Callable[..., Any]) -> Recording:
    name = _name_of(method)
    count = _count_state_vectors(method, name)
    network = TracedNetwork(count)
    returned = method(network, *(Vector(network, index) for index in range(count)))
    next_state = list(returned) if isinstance(returned, tuple | list) else [returned]
    for vector in next_state:
        if not isinstance(vector, Vector):
            raise TracingError(
                f"{name} must return its next state as traced vectors, not {type(vector).__name__}"
            )
    if len(next_state) != count:
        raise TracingError(f"{name} takes {count} state vectors, but returns {len(next_state)}")
    return Recording(name, network._steps, [network._index_of(vector) for vector in next_state])


def _name_of(method: Callable[..., Any]) -> str:
    """It heads a column of a table, so it has no commas or quotes."""
    if isinstance(method, functools.partial) and not hasattr(method, "__name__"):
        name = " ".join(
            [_name_of(method.func), *(f"{key}={value}" for key, value in method.keywords.items())]
        )
    else:
        name = str(getattr(method, "__name__", type(method).__name__)).strip("<>")
    return re.sub(r'[\s,"]+', " ", name)


def _count_state_vectors(method: Callable[..., Any], name: str) -> int:
    """They are the positional parameters after the first that have no default."""
    parameters = inspect.signature(method).parameters.values()
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    count = sum(it.kind in positional and it.default is it.empty for it in parameters) - 1
    if count < 1 or any(it.kind is it.VAR_POSITIONAL for it in parameters):
        raise TracingError(
            f"{name} must take the network and then each state vector by name, as in {name}(net, x, y)"
        )
    return count
