#!/usr/bin/env python3
"""Times whole runs with the default penalty beside `--penalty curvature` and `diagonal`, over seeded shapes of data.

It needs NumPy. Its seconds leave out the reading, and a dash is a run that was given up.
"""

import argparse
import json
import math
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# A run is given up once it has taken so many times as long as the fastest.
PATIENCE = 3.0


@dataclass(frozen=True)
class Shape:
    """`kind` is dense, correlated (five common factors), sparse (words by Zipf's law) or categorical (one category)."""

    kind: str
    rows: int
    features: int
    loss: str
    regularizer: str
    agents: int = 20

    def design(self, rng: np.random.Generator) -> Floats:
        n, d = self.rows, self.features
        if self.kind == "dense":
            return rng.standard_normal((n, d))
        if self.kind == "correlated":
            return 0.5 * rng.standard_normal((n, d)) + 0.4 * rng.standard_normal((n, 5)) @ rng.standard_normal((5, d))
        design = np.zeros((n, d))
        if self.kind == "sparse":
            frequencies = 1 / (np.arange(d) + 10)
            words = rng.choice(d, (n, 12), p=frequencies / frequencies.sum())
            design[np.arange(n)[:, None], words] = rng.uniform(0.2, 1, words.shape)
        else:
            design[:, :5] = rng.standard_normal((n, 5))
            design[np.arange(n), rng.integers(5, d, n)] = 1
        return design

    def write(self, path: Path, rng: np.random.Generator) -> None:
        """In LIBSVM's format. One feature in ten tells something of the target."""
        design = self.design(rng)
        margins = design @ (rng.standard_normal(self.features) * (np.arange(self.features) % 10 == 0))
        margins *= 2 / margins.std()
        noise = rng.logistic(size=self.rows)
        targets = np.sign(margins + noise) if self.loss == "logistic" else margins + 0.3 * noise
        with path.open("w") as file:
            for target, row in zip(targets, design, strict=True):
                print(f"{target:.5g}", *(f"{j + 1}:{row[j]:.4g}" for j in np.flatnonzero(row)), file=file)


SHAPES = [
    Shape("dense", 40_000, 50, "logistic", "l1:30", 100),
    Shape("dense", 7_000, 280, "squares", "l1:45"),
    Shape("dense", 6_000, 140, "logistic", "ridge:1"),
    Shape("correlated", 12_000, 90, "logistic", "l1:12"),
    Shape("correlated", 4_000, 300, "squares", "ridge:1"),
    Shape("dense", 50, 1_800, "squares", "ridge:1"),
    Shape("dense", 100, 500, "squares", "l1:7"),
    Shape("dense", 200, 800, "logistic", "ridge:1.5"),
    Shape("correlated", 250, 400, "squares", "l1:18"),
    Shape("sparse", 8_000, 500, "logistic", "ridge:1"),
    Shape("sparse", 20_000, 650, "squares", "l1:6"),
    Shape("sparse", 4_000, 1_300, "logistic", "l1:1.5"),
    Shape("categorical", 15_000, 180, "logistic", "ridge:1"),
    Shape("categorical", 9_000, 550, "squares", "ridge:0.5"),
    Shape("categorical", 10_000, 900, "squares", "l1:1"),
    Shape("categorical", 10_000, 1_100, "squares", "l1:1"),
]


def run(druid: str, path: Path, shape: Shape, penalty: list[str], limit: float) -> tuple[float, int, str]:
    """The seconds after the file has been read, the rounds and the penalty. The seconds of a failed run are infinite."""
    command = [druid, "solve", str(path), "--intercept", "--loss", shape.loss, "--reg", shape.regularizer, *penalty]
    command += ["--agents", str(shape.agents), "--backend", "cpu", "--json"]
    try:
        result = json.loads(subprocess.run(command, capture_output=True, timeout=limit, check=False).stdout)
    except subprocess.TimeoutExpired:
        return math.inf, 0, ""
    seconds = sum(result["seconds"][part] for part in ("setup", "iterate", "report"))
    return seconds if result["status"] == "converged" else math.inf, result["rounds"], result["parameters"]["penalty"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("druid")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    print("| Data | Problem | Curvature, s | Diagonal, s | The default takes | Over the better |")
    print("|---|---|--:|--:|---|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.svm"
        for shape in SHAPES:
            shape.write(path, np.random.default_rng(args.seed))
            times: dict[str, list[float]] = {"default": [], "curvature": [], "diagonal": []}
            for _ in range(args.repeats):
                started = time.perf_counter()
                seconds, _, chosen = run(args.druid, path, shape, [], 600)
                times["default"].append(seconds)
                limit = PATIENCE * (time.perf_counter() - started)
                for name in ("curvature", "diagonal"):
                    is_given_up = math.inf in times[name]
                    times[name].append(math.inf if is_given_up else run(args.druid, path, shape, ["--penalty", name], limit)[0])
            default, *others = map(statistics.median, times.values())
            cells = [f"{seconds:.2f}" if math.isfinite(seconds) else "–" for seconds in others]
            data = f"{shape.kind}, {shape.rows:,} × {shape.features:,}"
            print("|", " | ".join([data, f"{shape.loss}, `{shape.regularizer}`", *cells, chosen, f"{default / min(others):.2f}"]), "|", flush=True)


if __name__ == "__main__":
    main()
