#!/usr/bin/env python3
"""Prints the tables of docs/gpu-performance.md that need no GPU: driver calls, the longest submits, and `auto`'s forecasts.

The driver is tests/mock_driver.c, which is lavapipe posing as a card with bindings of 2 GiB.
"""

import argparse
import json
import os
import re
import subprocess
from pathlib import Path
from typing import Any

LARGEST_BINDING = 2**31 - 4
SMALL_AGENTS = "--synthetic 4x8 --graph regular:8 --tol 1e-4"
LOGISTIC = "--synthetic 100x22 --loss logistic"
COUNTED = {
    "20 × 50 × 10": "--reg l1:10",
    "10,000 × 100 × 22": f"{LOGISTIC} --agents 10000 --reg l1:1000",
    "1,000,000 × 4 × 8": f"{SMALL_AGENTS} --agents 1000000 --reg l1:100000",
    "Sparse Newton, 200 × 20 × 50": "--synthetic 20x50 --agents 200 --loss logistic --reg ridge:20 --storage sparse",
}
TEN_MILLION = f"{SMALL_AGENTS} --agents 10000000 --reg l1:1000000 --paper --precision f32"
LONG_DISPATCHES = [
    f"{SMALL_AGENTS} --agents 2000000 --reg l1:200000 --rounds 3",
    f"{LOGISTIC} --agents 30000 --reg l1:3000 --rounds 3",
    "--synthetic 40x150 --loss logistic --agents 300 --reg l1:100 --rounds 3",
]
# Each job's options, agents and rounds. A run that is over quickly gets no forecast, so small jobs have many rounds.
FORETOLD = [
    *((SMALL_AGENTS, 10**power, rounds) for power, rounds in [(3, 50_000), (4, 10_000), (5, 1000), (6, 60), (7, 45)]),
    *((LOGISTIC, 10**power, rounds) for power, rounds in [(3, 5000), (4, 500), (5, 70)]),
    (f"{LOGISTIC} --method bfgs --graph scale-free", 30_000, 200),
    ("--synthetic 8x12 --loss huber:1 --graph grid --method nids", 2_000_000, 60),
    ("--synthetic 20x6 --loss poisson --penalty local", 300_000, 50),
]


def solve(druid: str, options: str, environment: dict[str, str]) -> tuple[dict[str, Any], dict[str, int]]:
    """A run's result, and the driver's counts."""
    command = [druid, "solve", *options.split(), "--json"]
    ended = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=True)
    counts = re.findall(r"(submits|waits|dispatches|barriers|longest_submit_ms) (\d+)", ended.stderr)
    return json.loads(ended.stdout), {name: int(count) for name, count in counts}


def print_calls(builds: list[str], environment: dict[str, str]) -> None:
    print("| Job | Build | Submits | Waits | Dispatches | Barriers |\n|---|---|--:|--:|--:|--:|")
    for name, options in COUNTED.items():
        for druid in builds:
            _, counts = solve(druid, f"{options} --backend gpu", environment)
            print(f"| {name} | {druid} |", " | ".join(f"{count:,}" for count in list(counts.values())[:4]), "|", flush=True)
    for druid in builds:
        one, two = (solve(druid, f"{TEN_MILLION} --backend gpu --rounds {rounds}", environment)[1] for rounds in (1, 2))
        print(f"{druid}: a published round of ten million agents is {two['dispatches'] - one['dispatches']} dispatches")


def print_longest_submits(builds: list[str], environment: dict[str, str]) -> None:
    print("| Job | Build | Longest submit, ms |\n|---|---|--:|")
    for options in LONG_DISPATCHES:
        for druid in builds:
            # In the first run, lavapipe compiles each kernel within a submit.
            job, as_hardware = f"{options} --backend gpu", environment | {"MOCK_HARDWARE": "1"}
            counts = [solve(druid, job, as_hardware)[1] for _ in range(2)][-1]
            print(f"| `{options}` | {druid} | {counts['longest_submit_ms']:,} |", flush=True)


def print_forecasts(druid: str, environment: dict[str, str]) -> None:
    print("| Job | Agents | Foretold, ms | Taken, ms | Ratio |\n|---|--:|--:|--:|--:|")
    for options, agents, rounds in FORETOLD:
        job = f"{options} --agents {agents} --reg l1:{agents // 10} --rounds {rounds}"
        result, _ = solve(druid, job, environment | {"MOCK_HARDWARE": "1"})
        found = re.search(r"a round on cpu takes ([\d.]+) ms", " ".join(result["notes"]))
        if not found or result["backend"] != "cpu":
            print(f"| `{options}` | {agents:,} | no forecast for a run on cpu | | |")
            continue
        foretold, taken = float(found[1]), 1e3 * result["seconds"]["rounds"] / rounds
        print(f"| `{options}` | {agents:,} | {foretold:.3g} | {taken:.3g} | {foretold / taken:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["calls", "submits", "forecasts"])
    parser.add_argument("builds", nargs="+", help="druid binaries; the forecasts are the last one's")
    args = parser.parse_args()
    script = Path(__file__).resolve().parents[1] / "tests/mock_driver.sh"
    manifest = subprocess.check_output([script, "--manifest"], text=True).strip()
    environment = {"VK_DRIVER_FILES": manifest, "VK_ICD_FILENAMES": manifest, "MOCK_BINDING": str(LARGEST_BINDING)}
    if args.table == "calls":
        print_calls(args.builds, environment)
    elif args.table == "submits":
        print_longest_submits(args.builds, environment)
    else:
        print_forecasts(args.builds[-1], environment)


if __name__ == "__main__":
    main()
