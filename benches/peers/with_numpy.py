"""The published round in batched NumPy, with a sparse Laplacian."""

from collections.abc import Callable

import numpy as np
from scipy import sparse  # type: ignore[import-untyped]

from job import DEGREE, Floats, Job


def prepare(job: Job) -> Callable[[int], Floats]:
    """A function that runs some rounds from zero and returns the iterates."""
    agents, _, d = job.features.shape
    a, shifts = job.features, job.shifts()[:, None]
    laplacian = DEGREE * sparse.eye_array(agents) - job.adjacency()
    coupling = sparse.csr_array(0.5 * job.mu_z * laplacian)
    weighted, diagonal = np.empty_like(a), np.arange(d)
    threshold = job.gamma / job.mu_theta

    def run(rounds: int) -> Floats:
        x, phi, pull = (np.zeros((agents, d)) for _ in range(3))
        theta, lam = np.zeros(d), np.zeros(d)
        for _ in range(rounds):
            p = 1.0 / (1.0 + np.exp(-np.matvec(a, x)))
            h = np.vecmat(p - job.labels, a) + phi + pull
            h[0] += lam + job.mu_theta * (x[0] - theta)
            if job.newton:
                np.multiply(a, (p * (1.0 - p))[:, :, None], out=weighted)
                hessian = a.mT @ weighted
                hessian[:, diagonal, diagonal] += shifts
                x -= np.linalg.solve(hessian, h[:, :, None])[:, :, 0]
            else:
                x -= h / shifts
            pull = coupling @ x
            phi += pull
            v = x[0] + lam / job.mu_theta
            theta = v - np.clip(v, -threshold, threshold)
            lam += job.mu_theta * (x[0] - theta)
        return x

    return run
