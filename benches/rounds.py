#!/usr/bin/env python3
"""Prints the tables of rounds in docs/convergence.md.

Usage: benches/rounds.py FOLDER [DRUID], where FOLDER holds data/ and expected/optima.json.
"""

import csv
import json
import math
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

VARIANTS = {
    "`--paper`": "--paper",
    "Default": "",
    "`bfgs`": "--method bfgs",
    "`gradient`": "--method gradient",
    "`--active 0.5`": "--active 0.5",
    "`--penalty local`": "--penalty local",
}
ON_NETWORKS = ["`--paper`", "Default", "`--penalty local`"]
NETWORKS = [
    "regular:8 --agents 100",
    "regular:8 --agents 1000",
    "regular:8 --agents 9568",
    "as20000102.txt",
    "out.opsahl-powergrid",
]
MAX_ROUNDS = 20_000


def rounds(druid: str, folder: Path, case: dict[str, Any], graph: str, options: str) -> int | None:
    """The round at which the run stops, after checking its agents against the known optimum."""
    graph_file = folder / "data/graphs" / graph
    network = [str(graph_file)] if graph_file.exists() else graph.split()
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch) / "agents.csv"
        command = [druid, "solve", str(folder / case["data"]), *case["args"], "--graph", *network]
        command += [*options.split(), "--max-rounds", str(MAX_ROUNDS), "--json", "--save-agents", str(saved)]
        result = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
        agents = [[float(cell) for cell in row[1:]] for row in list(csv.reader(saved.read_text().splitlines()))[1:]]
    if result["status"] != "converged":
        return None
    optimum = case["x"] + ([] if case["intercept"] is None else [case["intercept"]])
    distance = math.sqrt(statistics.fmean(math.dist(agent, optimum) ** 2 for agent in agents)) / math.hypot(*optimum)
    if distance > 1e-6:
        sys.exit(f"{command} claims convergence at distance {distance}")
    return int(result["rounds"])


def show(*cells: object) -> None:
    texts = ("–" if cell is None else f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    druid = sys.argv[2] if len(sys.argv) == 3 else str(Path(__file__).parent.parent / "target/release/druid")
    cases = json.loads((folder / "expected/optima.json").read_text())

    show("Case", "Paper, tuned", *VARIANTS)
    print("|---" + "|--:" * (len(VARIANTS) + 1) + "|")
    gains = []
    for name, case in cases.items():
        found = {title: rounds(druid, folder, case, "random-20.edges", options) for title, options in VARIANTS.items()}
        tuned = case.get("paper_rounds", {}).get("rounds", "")
        show(name, tuned, *found.values())
        if tuned:
            gains.append(tuned / (found["Default"] or MAX_ROUNDS))
    print(f"\nTuned paper over default, geometric mean: {statistics.geometric_mean(gains):.1f}\n")

    show("ccpp-full on", *ON_NETWORKS)
    print("|---" + "|--:" * len(ON_NETWORKS) + "|")
    for graph in NETWORKS:
        show(f"`{graph}`", *(rounds(druid, folder, cases["ccpp-full"], graph, VARIANTS[title]) for title in ON_NETWORKS))


if __name__ == "__main__":
    main()
