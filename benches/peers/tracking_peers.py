"""The mix and the gradient in NumPy, JAX and tvopt, for a method with three state vectors.

Under squared loss each takes the cheaper of an agent's rows and its Gram matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import sparse  # type: ignore[import-untyped]
from tvopt import costs, networks, sets  # type: ignore[import-untyped]

from job import DEGREE, Floats, Job

jax.config.update("jax_platforms", "cpu")  # type: ignore[no-untyped-call]
jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]

# On a regular graph all Metropolis weights are the same, an agent's own too.
WEIGHT = 1 / (DEGREE + 1)
TVOPT_MOST_AGENTS = 5000

Method = Callable[..., tuple[Any, ...]]


@dataclass(frozen=True)
class Network:
    mix: Callable[[Any], Any]
    gradient: Callable[[Any], Any]


def loop(method: Method, network: object, zeros: Floats, rounds: int) -> Floats:
    state: tuple[Floats, ...] = (zeros, zeros, zeros)
    for _ in range(rounds):
        state = method(network, *state)
    return state[0]


def local_gradient(
    job: Job, loss: str, xp: Any
) -> tuple[Callable[..., Any], Floats, Floats]:
    """A function of (a, b, x), for one agent or for all, and all agents' a and b."""
    a, b = job.features, job.labels
    if loss == "logistic":
        return (
            lambda a, b, x: xp.vecmat(1 / (1 + xp.exp(-xp.matvec(a, x))) - b, a),
            a,
            b,
        )
    if 2 * a.shape[1] < a.shape[2]:
        return lambda a, b, x: xp.vecmat(xp.matvec(a, x) - b, a), a, b
    return lambda a, b, x: xp.matvec(a, x) - b, a.mT @ a, np.vecmat(b, a)


def with_numpy(job: Job, loss: str, method: Method) -> Callable[[int], Floats]:
    """Batched, with a sparse mixing matrix."""
    agents, _, d = job.features.shape
    mixing = sparse.csr_array(WEIGHT * (job.adjacency() + sparse.eye_array(agents)))
    gradient, a, b = local_gradient(job, loss, np)
    network = Network(mixing.dot, lambda x: gradient(a, b, x))
    return lambda rounds: loop(method, network, np.zeros((agents, d)), rounds)


def with_jax(job: Job, loss: str, method: Method) -> Callable[[int], Floats]:
    """With the whole loop under one jit."""
    agents, _, d = job.features.shape
    gradient, *arrays = local_gradient(job, loss, jnp)

    @jax.jit
    def run(rounds: int, a: jax.Array, b: jax.Array, near: jax.Array) -> Any:
        network = Network(
            lambda v: WEIGHT * (v + v[near].sum(axis=1)), lambda x: gradient(a, b, x)
        )
        start = (jnp.zeros((agents, d)),) * 3
        end = jax.lax.fori_loop(0, rounds, lambda _, it: method(network, *it), start)
        return end[0]

    data = jax.device_put((*arrays, job.neighbours))
    return lambda rounds: np.asarray(run(rounds, *data))


class LocalLoss(costs.Cost):  # type: ignore[misc]
    """tvopt's own logistic loss loops over the rows in Python, which would be unfair to it."""

    def __init__(self, gradient: Callable[..., Floats], a: Floats, b: Floats) -> None:
        super().__init__(sets.R(a.shape[1]))
        self.smooth = 2
        self.gradient = lambda x: gradient(a, b, x)


def with_tvopt(job: Job, loss: str, method: Method) -> Callable[[int], Floats]:
    """With its network and its separable cost, which have the agents on the last axis."""
    agents, _, d = job.features.shape
    gradient, a, b = local_gradient(job, loss, np)
    cost = costs.SeparableCost(
        [LocalLoss(gradient, *own) for own in zip(a, b, strict=True)]
    )
    network = Network(
        networks.Network(job.adjacency().toarray()).consensus, cost.gradient
    )
    return lambda rounds: loop(method, network, np.zeros((d, agents)), rounds).T
