"""Times gradient tracking: traced from Python, built into druid, and in other libraries.

All but the built-in method run the same Python function, each on a network of its own.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import druid_solver
import numpy as np

import tracking_peers
from job import Floats, Job, draw

CHECKED_ROUNDS = 25
TOLERANCE = 1e-10
SAMPLE_SECONDS = 0.5
# The step, as a share of 1/M, where M bounds the curvature of every agent's loss.
STEP_SHARE = 0.1

# Runs some rounds from zero, and returns the iterates and the seconds in rounds.
Runner = Callable[[int], tuple[Floats, float]]


def tracking(net: Any, x: Any, y: Any, old: Any, *, step: float) -> tuple[Any, ...]:
    x = net.mix(x) - step * y
    new = net.gradient(x)
    return x, net.mix(y) + new - old, new


def timed(run: Callable[[int], Floats]) -> Runner:
    def runner(rounds: int) -> tuple[Floats, float]:
        started = time.perf_counter()
        return run(rounds), time.perf_counter() - started

    return runner


def contenders(job: Job, loss: str, backend: str) -> dict[str, Callable[[], Runner]]:
    """By name, what sets each one up."""
    step = STEP_SHARE / float(np.linalg.norm(job.features, 2, axis=(1, 2)).max()) ** 2
    method = partial(tracking, step=step)
    problem: dict[str, Any] = {
        "X": job.features,
        "y": job.labels,
        "loss": loss,
        "graph": job.edges(),
    }

    def solve(rounds: int, **options: Any) -> tuple[Floats, float]:
        result = druid_solver.solve(
            **problem, **options, rounds=rounds, backend=backend, precision="f64"
        )
        return result.agents, result.seconds.iterate

    def on_arrays() -> Runner:
        network = druid_solver.Network(**problem)
        return timed(partial(tracking_peers.loop, method, network, network.zeros()))

    return {
        "built-in": lambda: partial(solve, method="gradient-tracking", step=step),
        "traced": lambda: partial(solve, method=method),
        "Network": on_arrays,
        "NumPy": lambda: timed(tracking_peers.with_numpy(job, loss, method)),
        "JAX": lambda: timed(tracking_peers.with_jax(job, loss, method)),
        "tvopt": lambda: timed(tracking_peers.with_tvopt(job, loss, method)),
    }


def compare(job: Job, loss: str, args: argparse.Namespace) -> None:
    runners, set_up, errors, lengths = {}, {}, {}, {}
    expected = None
    for name, prepare in contenders(job, loss, args.backend).items():
        if name == "tvopt" and args.agents > tracking_peers.TVOPT_MOST_AGENTS:
            print(f"{loss:9}{name:9} left out: its graph is a dense matrix")
            continue
        started = time.perf_counter()
        runners[name] = prepare()
        runners[name](2)
        set_up[name] = time.perf_counter() - started
        # The built-in method starts with the first gradient, which takes the others a round.
        rounds = CHECKED_ROUNDS - 1 if name == "built-in" else CHECKED_ROUNDS
        iterates, seconds = runners[name](rounds)
        expected = iterates if expected is None else expected
        errors[name] = np.abs(iterates - expected).max() / np.abs(expected).max()
        if not errors[name] <= TOLERANCE:
            sys.exit(f"{name} differs from the built-in method by {errors[name]:.1e}")
        lengths[name] = max(
            CHECKED_ROUNDS, int(SAMPLE_SECONDS * CHECKED_ROUNDS / seconds)
        )
    # The two that are closest do the same number of rounds.
    lengths["traced"] = lengths["built-in"]

    times: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(args.repeats):
        for name, runner in runners.items():
            _, seconds = runner(lengths[name])
            times[name].append(1e3 * seconds / lengths[name])
    for name, samples in times.items():
        ratio = statistics.median(np.divide(samples, times["built-in"]))
        print(
            f"{loss:9}{name:9}{statistics.median(samples):11.3f}{min(samples):9.3f}"
            f"{max(samples):9.3f}{ratio:12.2f}{set_up[name]:11.3f}{errors[name]:12.0e}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, default=1000)
    parser.add_argument("--rows", type=int, default=100, help="for each agent")
    parser.add_argument("--features", type=int, default=22)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument(
        "--backend", default="cpu", help="druid's; the rest use the CPU"
    )
    args = parser.parse_args()
    if args.agents < 10 or min(args.rows, args.features, args.repeats) < 1:
        parser.error("there must be at least 10 agents, and at least 1 of the rest")
    job = draw(args.agents, args.rows, args.features, newton=False)
    print(
        "loss     code      ms a round    least     most  × built-in  set-up, s  difference"
    )
    for loss in ["logistic", "squares"]:
        compare(job, loss, args)


if __name__ == "__main__":
    main()
