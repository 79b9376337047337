#!/usr/bin/env python3
"""Prints the table of held-out cases in docs/local-penalty.md.

Usage: benches/held_out/run.py FOLDER [DRUID], where FOLDER holds the public test data. It needs the packages of
requirements.txt, which bring the other data sets.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cases import Case, cases

# As many settings as the test data's "paper_rounds" were chosen from.
PAPER_TRIALS = 45
MAX_ROUNDS = 20_000


class Effort(NamedTuple):
    """What it takes to reach distance 1e-6. The floats include those sent across the whole network."""

    rounds: int
    floats: int


def effort(job: list[str], options: str) -> Effort:
    command = [*job, *options.split(), "--accuracy", "1e-6", "--max-rounds", str(MAX_ROUNDS), "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    found = result["methods"][0]["milestones"][0]["effort"]
    if found is None or result["notes"]:
        sys.exit(f"{command} has not reached that distance: {result}")
    return Effort(found["rounds"], found["floats_sent"] + found["tuning_floats"])


def efforts(druid: str, folder: Path, case: Case) -> list[Effort]:
    """Of the tuned paper method, of the default variant and of the local penalty. The tuning is not counted."""
    graph_file = folder / "data/graphs" / case.graph
    network = [str(graph_file)] if graph_file.exists() else case.graph.split()
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch) / "table.npy"
        np.save(table, np.column_stack([case.features, case.targets]))
        job = [druid, "compare", str(table), *case.options, "--graph", *network]
        paper = effort(job, f"--methods paper:newton --tune --trials {PAPER_TRIALS}")
        return [paper, effort(job, "--methods newton"), effort(job, "--methods local:newton")]


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    druid = sys.argv[2] if len(sys.argv) == 3 else str(Path(__file__).parents[2] / "target/release/druid")

    print("| Case | Rows × features | Problem | Graph | Paper, tuned | Default | Local | Gain | Gain in floats |")
    print("|---|---|---|---|--:|--:|--:|--:|--:|")
    results = []
    for case in cases(folder):
        paper, default, local = found = efforts(druid, folder, case)
        results.append(found)
        rows, features = case.features.shape
        cells = [case.name, f"{rows:,} × {features}", f"{case.options[1]}, `{case.options[3]}`", f"`{case.graph}`"]
        cells += [f"{each.rounds:,}" for each in (paper, default, local)]
        cells += [f"{paper.rounds / local.rounds:.1f}", f"{paper.floats / local.floats:.2f}"]
        print("| " + " | ".join(cells) + " |", flush=True)

    print()
    for variant, name in ((1, "Default"), (2, "Local")):
        for measure, what in enumerate(Effort._fields):
            gains = [found[0][measure] / found[variant][measure] for found in results]
            mean, median = statistics.geometric_mean(gains), statistics.median(gains)
            print(f"{name}, gain in {what}: geometric mean {mean:.2f}, median {median:.2f}")


if __name__ == "__main__":
    main()
