"""Checks that NumPy, JAX and druid give the same iterates, then times them in turn.

druid's time is that of `druid solve`, with its checks; the others make none.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import with_jax
import with_numpy
from job import Floats, Job, draw

CHECKED_ROUNDS = 25
TOLERANCE = 1e-10
SAMPLE_SECONDS = 0.5


class Druid:
    def __init__(self, binary: str, job: Job, folder: Path) -> None:
        data, graph = folder / "data.npy", folder / "graph.edges"
        self.saved = folder / "agents.csv"
        table = np.concatenate([job.features, job.labels[:, :, None]], axis=2)
        np.save(data, table.reshape(-1, table.shape[2]))
        np.savetxt(graph, job.edges(), fmt="%d")
        options = (
            f"--json --paper --backend cpu --precision f64 --loss logistic "
            f"--method {'newton' if job.newton else 'gradient'} --reg l1:{job.gamma} "
            f"--mu-z {job.mu_z} --mu-theta {job.mu_theta} --epsilon {job.epsilon}"
        )
        self.command = [binary, "solve", str(data), "--graph", str(graph)]
        self.command += [*options.split(), "--save-agents", str(self.saved)]

    def seconds(self, rounds: int) -> float:
        output = subprocess.check_output([*self.command, "--rounds", str(rounds)])
        return float(json.loads(output)["seconds"]["iterate"])

    def iterates(self, rounds: int) -> Floats:
        self.seconds(rounds)
        return np.loadtxt(self.saved, delimiter=",", skiprows=1)[:, 1:]


def seconds(run: Callable[[int], Floats], rounds: int) -> float:
    started = time.perf_counter()
    run(rounds)
    return time.perf_counter() - started


def compare(job: Job, druid: Druid, repeats: int) -> None:
    method = "newton" if job.newton else "gradient"
    timers: dict[str, Callable[[int], float]] = {"druid": druid.seconds}
    ours, errors = druid.iterates(CHECKED_ROUNDS), {"druid": 0.0}
    for name, prepare in [("NumPy", with_numpy.prepare), ("JAX", with_jax.prepare)]:
        run = prepare(job)
        errors[name] = np.abs(run(CHECKED_ROUNDS) - ours).max() / np.abs(ours).max()
        if not errors[name] <= TOLERANCE:
            sys.exit(f"{method} in {name} differs from druid by {errors[name]:.1e}")
        timers[name] = partial(seconds, run)

    lengths = {
        name: max(5, int(SAMPLE_SECONDS * CHECKED_ROUNDS / timer(CHECKED_ROUNDS)))
        for name, timer in timers.items()
    }
    rates: dict[str, list[float]] = {name: [] for name in timers}
    for _ in range(repeats):
        for name, timer in timers.items():
            rates[name].append(len(ours) * lengths[name] / timer(lengths[name]) / 1e6)
    for name, samples in rates.items():
        median = statistics.median(samples)
        print(
            f"{method:9}{name:6}{median:12.3f}{min(samples):8.3f}{max(samples):8.3f}"
            f"{statistics.median(rates['druid']) / median:14.1f}{errors[name]:12.0e}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("druid", help="the binary, which run.py supplies")
    parser.add_argument("--agents", type=int, default=1000)
    parser.add_argument("--rows", type=int, default=100, help="for each agent")
    parser.add_argument("--features", type=int, default=22)
    parser.add_argument("--repeats", type=int, default=7)
    args = parser.parse_args()
    if args.agents < 10 or min(args.rows, args.features, args.repeats) < 1:
        parser.error("there must be at least 10 agents, and at least 1 of the rest")
    print("method   code   M updates/s   least    most  druid's gain  difference")
    for newton in [False, True]:
        job = draw(args.agents, args.rows, args.features, newton)
        with tempfile.TemporaryDirectory() as folder:
            compare(job, Druid(args.druid, job, Path(folder)), args.repeats)


if __name__ == "__main__":
    main()
