"""What the peers share: their command line, their graph and their report."""

import argparse
import json
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

DEGREE = 4
STEP = 0.001
SAMPLES = 3


@dataclass
class Job:
    # A package or an adapter, as the script says.
    first: str
    methods: list[str]
    agents: int
    rows: int
    features: int
    accepts_any_device: bool

    @staticmethod
    def from_command_line(description: str | None) -> "Job":
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("first")
        parser.add_argument("methods", nargs="+")
        parser.add_argument("--shape", type=int, nargs=3, required=True, metavar=("AGENTS", "ROWS", "FEATURES"))
        parser.add_argument("--any-device", action="store_true", help="also accept one that is no GPU")
        args = parser.parse_args()
        agents, rows, features = args.shape
        return Job(args.first, args.methods, agents, rows, features, args.any_device)

    def require_gpu(self, is_gpu: bool) -> None:
        if not (is_gpu or self.accepts_any_device):
            sys.exit("it finds no GPU")

    def neighbours(self) -> NDArray[np.int32]:
        """Each agent's neighbours on some random cycles, in a column."""
        rng, near = np.random.default_rng(0), np.empty((DEGREE, self.agents), np.int32)
        for k in range(0, DEGREE, 2):
            cycle = rng.permutation(self.agents)
            near[k, cycle], near[k + 1, cycle] = np.roll(cycle, 1), np.roll(cycle, -1)
        return near


def median_of(sample: Callable[[], float]) -> float:
    return statistics.median(sample() for _ in range(SAMPLES))


def report(device: str, version: str, seconds: dict[str, float]) -> None:
    rounds = {method: {"seconds": value} for method, value in seconds.items()}
    print(json.dumps({"device": device, "version": version, "rounds": rounds}))
