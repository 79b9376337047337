"""The published round in JAX on the CPU, with the whole loop under one jit."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import cho_solve

from job import DEGREE, Floats, Job

jax.config.update("jax_platforms", "cpu")  # type: ignore[no-untyped-call]
jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]

# x, phi, (mu_z / 2) L x, theta and lambda.
State = tuple[Array, Array, Array, Array, Array]


def prepare(job: Job) -> Callable[[int], Floats]:
    """A function that runs some rounds from zero and returns the iterates."""
    agents, _, d = job.features.shape
    threshold = job.gamma / job.mu_theta

    @jax.jit
    def loop(rounds: int, a: Array, labels: Array, near: Array, shifts: Array) -> Array:
        def one_round(_: int, state: State) -> State:
            x, phi, pull, theta, lam = state
            p = jax.nn.sigmoid(jnp.einsum("mnd,md->mn", a, x))
            h = jnp.einsum("mn,mnd->md", p - labels, a) + phi + pull
            h = h.at[0].add(lam + job.mu_theta * (x[0] - theta))
            if job.newton:
                hessian = a.mT @ (a * (p * (1.0 - p))[:, :, None])
                hessian += shifts[:, None, None] * jnp.eye(d)
                factor = jax.lax.linalg.cholesky(hessian, symmetrize_input=False)
                x -= cho_solve((factor, True), h[:, :, None])[:, :, 0]
            else:
                x -= h / shifts[:, None]
            pull = 0.5 * job.mu_z * (DEGREE * x - x[near].sum(axis=1))
            v = x[0] + lam / job.mu_theta
            theta = v - jnp.clip(v, -threshold, threshold)
            return x, phi + pull, pull, theta, lam + job.mu_theta * (x[0] - theta)

        zeros, zero = jnp.zeros((agents, d)), jnp.zeros(d)
        start = (zeros, zeros, zeros, zero, zero)
        end: State = jax.lax.fori_loop(0, rounds, one_round, start)
        return end[0]

    data = jax.device_put((job.features, job.labels, job.neighbours, job.shifts()))
    return lambda rounds: np.asarray(loop(rounds, *data))
