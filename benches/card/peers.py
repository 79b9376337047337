"""A round as a researcher would write it, in f32: JAX under jit, or PyTorch in a CUDA graph.

The first argument is jax or torch. JAX is timed with fused products and with batched ones, and the faster counts.
"""

import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from job import DEGREE, STEP, Job, median_of, report

ROUNDS = 10
# An array of either library.
Array = Any
Round = Callable[[Array, Array, Array], tuple[Array, Array, Array]]


@dataclass
class Problem:
    rows: Array
    labels: Array
    near: Array
    identity: Array
    sigmoid: Callable[[Array], Array]
    solve: Callable[[Array, Array], Array]
    # Whether products with the rows are batched matrix products, and not sums of entrywise ones.
    is_batched: bool

    def probabilities(self, x: Array) -> Array:
        rows = self.rows
        return self.sigmoid((rows @ x[:, :, None])[:, :, 0] if self.is_batched else (rows * x[:, None, :]).sum(2))

    def gradient(self, probabilities: Array) -> Array:
        rows, slopes = self.rows, probabilities - self.labels
        return (slopes[:, None, :] @ rows)[:, 0] if self.is_batched else (rows * slopes[:, :, None]).sum(1)

    def around(self, x: Array) -> Array:
        return sum((x[self.near[k]] for k in range(1, DEGREE)), x[self.near[0]])

    def round_of(self, method: str) -> Round:
        def tracking(x: Array, y: Array, old: Array) -> tuple[Array, Array, Array]:
            weight = 1 / (DEGREE + 1)
            x = weight * (x + self.around(x)) - STEP * y
            new = self.gradient(self.probabilities(x))
            return x, weight * (y + self.around(y)) + new - old, new

        def druid(x: Array, phi: Array, pull: Array) -> tuple[Array, Array, Array]:
            p = self.probabilities(x)
            h = self.gradient(p) + phi + pull
            if method == "newton":
                x = x - self.solve(self.rows.mT @ (self.rows * (p * (1 - p))[:, :, None]) + 40 * self.identity, h)
            else:
                x = x - h / 100
            pull = 5 * (DEGREE * x - self.around(x))
            return x, phi + pull, pull

        return tracking if method == "gradient-tracking" else druid


def seconds_a_round(run: Callable[[], Array]) -> float:
    """The first run compiles, and shows that the iterates stay finite."""
    if not 0 < float(abs(run()).max()) < np.inf:
        raise ArithmeticError("the iterates are zero or not finite")

    def sample() -> float:
        started = time.perf_counter()
        run()
        return (time.perf_counter() - started) / ROUNDS

    return median_of(sample)


def with_jax(job: Job) -> None:
    jax, linalg = importlib.import_module("jax"), importlib.import_module("jax.scipy.linalg")
    jax.config.update("jax_default_matmul_precision", "highest")
    job.require_gpu(jax.devices()[0].platform != "cpu")
    rows = jax.random.normal(jax.random.key(0), (job.agents, job.rows, job.features))
    labels = (jax.random.uniform(jax.random.key(1), rows.shape[:2]) < jax.nn.sigmoid(rows[:, :, 0])).astype(rows.dtype)
    near = jax.numpy.asarray(job.neighbours())

    def solve(hessians: Array, h: Array) -> Array:
        factors = jax.lax.linalg.cholesky(hessians, symmetrize_input=False)
        return linalg.cho_solve((factors, True), h[:, :, None])[:, :, 0]

    def timed(method: str, is_batched: bool) -> float:
        def loop(rows: Array, labels: Array, near: Array) -> Array:
            problem = Problem(rows, labels, near, jax.numpy.eye(job.features), jax.nn.sigmoid, solve, is_batched)
            one_round, zero = problem.round_of(method), jax.numpy.zeros((job.agents, job.features))
            return jax.lax.fori_loop(0, ROUNDS, lambda _, state: one_round(*state), (zero,) * 3)[0]

        compiled = jax.jit(loop)
        return seconds_a_round(lambda: compiled(rows, labels, near).block_until_ready())

    seconds = {method: min(timed(method, False), timed(method, True)) for method in job.methods}
    report(jax.devices()[0].device_kind, jax.__version__, seconds)


def with_torch(job: Job) -> None:
    torch = importlib.import_module("torch")
    has_cuda = torch.cuda.is_available()
    job.require_gpu(has_cuda)
    device = "cuda" if has_cuda else "cpu"
    rows = torch.randn(job.agents, job.rows, job.features, device=device)
    labels = (torch.rand(rows.shape[:2], device=device) < rows[:, :, 0].sigmoid()).to(rows.dtype)

    def solve(hessians: Array, h: Array) -> Array:
        lower = torch.linalg.cholesky_ex(hessians).L
        half_solved = torch.linalg.solve_triangular(lower, h[:, :, None], upper=False)
        return torch.linalg.solve_triangular(lower.mT, half_solved, upper=True)[:, :, 0]

    near, identity = torch.as_tensor(job.neighbours()).to(device), torch.eye(job.features, device=device)
    problem = Problem(rows, labels, near, identity, torch.sigmoid, solve, is_batched=True)

    def timed(method: str) -> float:
        def loop() -> Array:
            state = (torch.zeros(job.agents, job.features, device=device),) * 3
            for _ in range(ROUNDS):
                state = problem.round_of(method)(*state)
            return state[0]

        if not has_cuda:
            return seconds_a_round(loop)
        loop()
        graph = torch.cuda.CUDAGraph()
        with torch.cuda.graph(graph):
            x = loop()

        def replay() -> Array:
            graph.replay()
            torch.cuda.synchronize()
            return x

        return seconds_a_round(replay)

    seconds = {method: timed(method) for method in job.methods}
    report(torch.cuda.get_device_name() if has_cuda else "cpu", torch.__version__, seconds)


if __name__ == "__main__":
    asked = Job.from_command_line(__doc__)
    {"jax": with_jax, "torch": with_torch}[asked.first](asked)
