#!/usr/bin/env python3
"""Times whole runs on sparse data, and prints the tables of docs/sparse.md."""

import argparse
import itertools
import json
import math
import os
import random
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROWS, FEATURES, IN_A_ROW = 20_000, 50_000, 75
# Word k is drawn in proportion to 1/(k + this): Zipf's law, without its few stop words.
STOP_WORDS = 10
# The share of the words that say something about the class, and the size of their coefficients.
TELLING, WEIGHT = 0.1, 10.0
TIMED_ROUNDS = 30


class Run(NamedTuple):
    seconds: float
    mebibytes: float
    rounds: int
    seconds_a_round: float


def write_text_like(path: Path, rows: int, features: int, seed: int) -> None:
    """Rows of unit length, in which a rare word weighs more, and labels from a logistic model."""
    rng = random.Random(seed)
    cumulative = list(itertools.accumulate(1 / (word + STOP_WORDS) for word in range(features)))
    model = [rng.gauss(0, WEIGHT) if rng.random() < TELLING else 0.0 for _ in range(features)]
    with path.open("w") as file:
        for _ in range(rows):
            words: set[int] = set()
            while len(words) < IN_A_ROW:
                words.update(rng.choices(range(features), cum_weights=cumulative, k=IN_A_ROW - len(words)))
            values = {word: math.log(word + STOP_WORDS) for word in sorted(words)}
            length = math.hypot(*values.values())
            margin = sum(model[word] * value for word, value in values.items()) / length
            label = 1 if rng.random() * (1 + math.exp(-margin)) < 1 else -1
            print(label, *(f"{word + 1}:{value / length:.5f}" for word, value in values.items()), file=file)


def run(druid: str, options: list[str]) -> Run:
    """The time from start to end, and the peak resident memory."""
    command = [druid, "solve", *options, "--backend", "cpu", "--json"]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    assert process.stdout is not None
    printed = process.stdout.read()
    _, _, usage = os.wait4(process.pid, 0)
    seconds, result = time.perf_counter() - started, json.loads(printed)
    if result["status"] not in ("converged", "rounds-done"):
        raise SystemExit(f"{command} ended as {result['status']}")
    in_rounds = result["seconds"].get("rounds", math.nan)
    return Run(seconds, usage.ru_maxrss / 1024, result["rounds"], in_rounds / result["rounds"])


def median(runs: list[Run]) -> Run:
    seconds = statistics.median(one.seconds for one in runs)
    a_round = statistics.median(one.seconds_a_round for one in runs)
    return Run(seconds, max(one.mebibytes for one in runs), runs[0].rounds, a_round)


def print_whole(name: str, runs: list[Run]) -> None:
    typical = median(runs)
    print(f"| {name} | {typical.rounds:,} | {typical.seconds:.1f} | {typical.mebibytes:,.0f} |", flush=True)


def public_cases(druid: str, folder: Path, repeats: int) -> None:
    for name, case in json.loads((folder / "expected/sparse.json").read_text()).items():
        options = [str(folder / case["data"]), *case["args"], "--graph", str(folder / "data/graphs/random-20.edges")]
        print_whole(name, [run(druid, options) for _ in range(repeats)])


def seeded_cases(druid: str, seed: int, repeats: int) -> None:
    sizes = [(ROWS, FEATURES), (10 * ROWS, FEATURES), (ROWS, 10 * FEATURES)]
    with tempfile.TemporaryDirectory() as folder:
        jobs = []
        for rows, features in sizes:
            path = Path(folder) / f"{rows}x{features}.svm"
            write_text_like(path, rows, features, seed)
            jobs.append([str(path), "--features", str(features), "--agents", "20", "--reg"])
        for regularizer in ("ridge:0.1", "l1:0.5"):
            print_whole(f"Text-like, `{regularizer}`", [run(druid, [*jobs[0], regularizer])])

        print("\n| Rows × features | A round, ms | Ratio | MiB | Ratio |\n|---|--:|--:|--:|--:|")
        short = ["ridge:0.1", "--rounds", str(TIMED_ROUNDS)]
        turns = [[run(druid, job + short) for job in jobs] for _ in range(repeats)]
    typical = [median(list(runs)) for runs in zip(*turns, strict=True)]
    for (rows, features), (_, memory, _, seconds) in zip(sizes, typical, strict=True):
        slower, larger = seconds / typical[0].seconds_a_round, memory / typical[0].mebibytes
        print(f"| {rows:,} × {features:,} | {1000 * seconds:.0f} | {slower:.1f} | {memory:,.0f} | {larger:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("druid", help="the binary")
    parser.add_argument("--data", type=Path, help="the folder of the public test data")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    print("| Case | Rounds | Seconds | MiB |\n|---|--:|--:|--:|")
    if args.data:
        public_cases(args.druid, args.data, args.repeats)
    seeded_cases(args.druid, args.seed, args.repeats)


if __name__ == "__main__":
    main()
