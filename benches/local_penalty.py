#!/usr/bin/env python3
"""Prints the tables of docs/local-penalty.md on the cases that its constants were chosen on.

Usage: benches/local_penalty.py FOLDER [DRUID], where FOLDER holds data/ and expected/optima.json.
"""

import json
import math
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from rounds import MAX_ROUNDS, show

SCHEDULES = ["--active 0.5", "--link-failure 0.3"]
HEAVY_ROWS, HEAVY_FEATURES = 8, 8


def run(*command: str) -> Any:
    return json.loads(subprocess.run([*command, "--json"], capture_output=True, check=False).stdout)


def effort(druid: str, job: list[str], method: str) -> dict[str, int] | None:
    """What it takes to reach distance 1e-6."""
    result = run(druid, "compare", *job, "--methods", method, "--accuracy", "1e-6", "--max-rounds", str(MAX_ROUNDS))
    found: dict[str, int] | None = result["methods"][0]["milestones"][0]["effort"]
    return found


def rounds(druid: str, job: list[str], method: str) -> int | None:
    found = effort(druid, job, method)
    return None if found is None else found["rounds"]


def against_the_paper(druid: str, folder: Path) -> None:
    show("Case", "Paper, tuned", "Default", "Local", "Gain", "Gain in floats", *(f"`{each}`" for each in SCHEDULES))
    print("|---" + "|--:" * (5 + len(SCHEDULES)) + "|")
    gains: list[tuple[float, float]] = []
    for name, case in json.loads((folder / "expected/optima.json").read_text()).items():
        if "paper_rounds" not in case:
            continue
        job = [str(folder / case["data"]), *case["args"], "--graph", str(folder / "data/graphs/random-20.edges")]
        local = effort(druid, job, "local:newton") or sys.exit(f"{name} has not converged")
        paper = case["paper_rounds"]["rounds"]
        paper_floats = paper * run(druid, "solve", *job, "--paper", "--rounds", "1")["communication"]["floats_sent"]
        gains.append((paper / local["rounds"], paper_floats / (local["floats_sent"] + local["tuning_floats"])))
        unreliable = [rounds(druid, job + each.split(), "local:newton") for each in SCHEDULES]
        show(name, paper, rounds(druid, job, "newton"), local["rounds"], *(f"{g:.1f}" for g in gains[-1]), *unreliable)
    for what, column in zip(("rounds", "floats"), zip(*gains, strict=True), strict=True):
        mean, median = statistics.geometric_mean(column), statistics.median(column)
        print(f"\nGain in {what}: geometric mean {mean:.1f}, median {median:.1f}")


def write_heavy_tailed(path: Path, agents: int) -> None:
    """Features, coefficients and noise from Student's t with two degrees of freedom."""
    source = random.Random(0)

    def draw() -> float:
        uniform = source.uniform(-1, 1)
        return uniform * math.sqrt(2 / (1 - uniform * uniform))

    truth = [draw() for _ in range(HEAVY_FEATURES)]
    with path.open("w") as file:
        for _ in range(agents * HEAVY_ROWS):
            row = [draw() for _ in truth]
            print(*row, sum(a * x for a, x in zip(row, truth, strict=True)) + draw(), sep=",", file=file)


def where_agents_differ(druid: str, folder: Path, scratch: Path) -> None:
    graphs, ijcnn = folder / "data/graphs", str(folder / "data/tables/ijcnn1.val")
    authors = [str(graphs / "CA-GrQc.txt"), "--largest-component"]
    jobs = {}
    for name, graph, agents in [
        ("`scale-free`", ["scale-free", "--agents", "2000"], 2000),
        ("as20000102.txt", [str(graphs / "as20000102.txt")], 6474),
        ("CA-GrQc.txt", authors, 4158),
    ]:
        table = scratch / f"heavy-{agents}.csv"
        write_heavy_tailed(table, agents)
        jobs[f"Heavy tails on {name}, {agents:,} agents"] = [str(table), "--reg", "l1:100", "--graph", *graph]
    few = ["--rows", "2000", "--reg", "l1:1", "--graph", "regular:8", "--agents", "200"]
    jobs["ijcnn-logistic on `regular:8`, 200 agents"] = [ijcnn, *few]
    jobs["All of ijcnn1.val with `l1:8` on CA-GrQc.txt"] = [ijcnn, "--reg", "l1:8", "--graph", *authors]

    show("Case", "Default", "Local")
    print("|---|--:|--:|")
    for name, job in jobs.items():
        show(name, *(rounds(druid, job, method) for method in ("newton", "local:newton")))


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    druid = sys.argv[2] if len(sys.argv) == 3 else str(Path(__file__).parent.parent / "target/release/druid")
    against_the_paper(druid, folder)
    print()
    with tempfile.TemporaryDirectory() as scratch:
        where_agents_differ(druid, folder, Path(scratch))


if __name__ == "__main__":
    main()
