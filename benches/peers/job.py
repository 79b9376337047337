"""Logistic regression with l1 on a regular graph, with agent 0 as the anchor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import-untyped]

Floats = NDArray[np.float64]

DEGREE = 4


@dataclass(frozen=True)
class Job:
    features: Floats  # agents, rows, d
    labels: Floats  # agents, rows
    neighbours: NDArray[np.int64]  # agents, DEGREE
    gamma: float
    mu_z: float
    mu_theta: float
    epsilon: float
    newton: bool

    def shifts(self) -> Floats:
        """Each agent's c = mu_z * degree + epsilon, plus mu_theta for the anchor."""
        shifts = np.full(len(self.labels), self.mu_z * DEGREE + self.epsilon)
        shifts[0] += self.mu_theta
        return shifts

    def edges(self) -> NDArray[np.int64]:
        """A row for each edge, with the smaller agent first."""
        owners = np.repeat(np.arange(len(self.labels)), DEGREE)
        arcs = np.stack([owners, self.neighbours.ravel()], axis=1)
        return arcs[arcs[:, 0] < arcs[:, 1]]

    def adjacency(self) -> Any:
        """As a sparse matrix."""
        starts = DEGREE * np.arange(len(self.labels) + 1)
        ones = np.ones(self.neighbours.size)
        return sparse.csr_array((ones, self.neighbours.ravel(), starts))


def regular_graph(agents: int, random: np.random.Generator) -> NDArray[np.int64]:
    """Random cycles through all agents, redrawn until no two share an edge."""
    while True:
        columns = []
        for _ in range(DEGREE // 2):
            cycle = random.permutation(agents)
            place = np.argsort(cycle)
            columns += [np.roll(cycle, 1)[place], np.roll(cycle, -1)[place]]
        neighbours = np.sort(np.stack(columns, axis=1), axis=1)
        if (np.diff(neighbours, axis=1) > 0).all():
            return neighbours


def draw(agents: int, rows: int, d: int, newton: bool) -> Job:
    random = np.random.default_rng(0)
    features = random.standard_normal((agents, rows, d))
    margins = features @ (random.standard_normal(d) / np.sqrt(d))
    labels = (random.logistic(size=margins.shape) < margins).astype(np.float64)
    # Gradient steps need more than half of the largest local curvature.
    curvature = 0.25 * float(np.linalg.norm(features, 2, axis=(1, 2)).max()) ** 2
    return Job(
        features,
        labels,
        regular_graph(agents, random),
        gamma=1.0,
        mu_z=0.1 * rows,
        mu_theta=0.2 * rows,
        epsilon=0.01 if newton else 0.55 * curvature,
        newton=newton,
    )
