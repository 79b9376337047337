#!/usr/bin/env python3
"""Times a grid of agents on one and on two single-thread ranks, and measures the cost of the cut.

Usage: benches/cluster.py [DRUID], with a druid built by `cargo build --release --features mpi`.
Needs Open MPI, on Linux.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
from pathlib import Path

GRID = "--synthetic 4x8 --agents 1000000 --graph grid --reg l1:100000 --rounds 100"
# Two agents on two ranks do next to no work, so a round is one message each way.
PAIR = "--agents 2 --paper --method gradient --mu-z 1 --epsilon 1e6"
SHORT, LONG = 8, 4_000
REPEATS = 3


def measured_rank(command: list[str]) -> None:
    """Runs one rank, then reports its peak memory in MiB on standard error."""
    subprocess.run(command, check=True)
    os.write(2, f"peak {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024}\n".encode())


def run(druid: str, ranks: int, job: str) -> tuple[float, float, float]:
    """The seconds of set-up and of one round, and the peak MiB of the largest rank."""
    launcher = f"mpirun --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader -n {ranks}"
    rank = [sys.executable, __file__, "--rank", druid, "solve", *job.split(), "--backend", "cpu", "--threads", "1", "--json"]
    done = subprocess.run([*launcher.split(), *rank], capture_output=True, text=True, check=True)
    result = json.loads(done.stdout)
    peak = max(float(line.split()[1]) for line in done.stderr.splitlines() if line.startswith("peak "))
    return result["seconds"]["setup"], result["seconds"]["iterate"] / result["rounds"], peak


def exchange_seconds(druid: str, features: int, rounds: int) -> float:
    """What a second rank adds to a round of two agents, which in one process share a vector at no cost."""
    job = f"{PAIR} --synthetic 1x{features} --rounds {rounds}"
    one, two = (min(run(druid, ranks, job)[1] for _ in range(REPEATS)) for ranks in (1, 2))
    return two - one


def main() -> None:
    if sys.argv[1:2] == ["--rank"]:
        measured_rank(sys.argv[2:])
        return
    druid = sys.argv[1] if len(sys.argv) > 1 else str(Path(__file__).parent.parent / "target/release/druid")
    runs = [[run(druid, ranks, GRID) for ranks in (1, 2)] for _ in range(REPEATS)]
    for index, ranks in enumerate((1, 2)):
        setup, each, peak = (statistics.median(pair[index][column] for pair in runs) for column in range(3))
        print(f"{ranks} rank(s): set-up {setup:.1f} s, {1e3 * each:.1f} ms a round, {peak:.0f} MiB a rank")
    speedups = sorted(one[1] / two[1] for one, two in runs)
    print(f"speed-up {statistics.median(speedups):.2f} ({speedups[0]:.2f} to {speedups[-1]:.2f})")
    print(f"memory of a rank: {100 * runs[0][1][2] / runs[0][0][2]:.0f}% of one process's")

    latency = exchange_seconds(druid, SHORT, 200_000)
    extra = exchange_seconds(druid, LONG, 10_000) - latency
    print(f"an exchange: {1e6 * latency:.1f} µs, plus {1e9 * extra / (8 * (LONG - SHORT)):.2f} ns a byte")


if __name__ == "__main__":
    main()
