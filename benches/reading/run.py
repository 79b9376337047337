#!/usr/bin/env python3
"""Times druid's readers against pandas and scikit-learn, on files of 10 and 100 MB.

The peers are installed into target/reading, where the files are made too. Each reader runs in a
process of its own. The time is processor time: druid's whole process, but only the peer's reading
call. The best of five runs counts.
"""

import argparse
import json
import os
import random
import subprocess
import venv
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target" / "reading"
FEATURES = 22
RUNS = 5
PEER = """
import sys, time
from {module} import {function} as read
start = time.process_time()
rows = {rows}
print(rows, time.process_time() - start)
"""


def dense_row(rng: random.Random) -> str:
    return ",".join(f"{rng.gauss(0, 1):.6f}" for _ in range(FEATURES + 1))


def sparse_row(rng: random.Random) -> str:
    indices = sorted(rng.sample(range(1, FEATURES + 1), 13))
    pairs = " ".join(f"{index}:{rng.gauss(0, 1):.6f}" for index in indices)
    return f"{rng.choice(('-1', '1'))} {pairs}"


def make_file(kind: str, megabytes: int, row: Callable[[random.Random], str]) -> Path:
    path = WORK / f"{megabytes}.{kind}"
    if not path.exists() or path.stat().st_size < megabytes * 1e6:
        rng = random.Random(0)
        with path.open("w") as file:
            size = 0
            while size < megabytes * 1e6:
                size += file.write(row(rng) + "\n")
    return path


def build_reader() -> str:
    command = ["cargo", "bench", "--bench=reading", "--no-run", "--message-format=json"]
    lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    built = [entry for entry in map(json.loads, lines) if entry.get("executable")]
    return next(
        str(it["executable"]) for it in built if it["target"]["name"] == "reading"
    )


def install_peers() -> str:
    python = WORK / "venv" / "bin" / "python"
    if not python.exists():
        venv.create(WORK / "venv", with_pip=True)
    subprocess.check_call(
        [python, "-m", "pip", "install", "-q", "pandas", "scikit-learn"]
    )
    return str(python)


def measure(command: list[str]) -> tuple[float, int, float]:
    """Returns the seconds, the rows and the process's peak memory in MB (Linux)."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        rows, *stated = process.stdout.read().split()
        usage = os.wait4(process.pid, 0)[2]
    seconds = float(stated[0]) if stated else usage.ru_utime + usage.ru_stime
    return seconds, int(rows), usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reader", help="an already built benches/reading/main.rs")
    reader = parser.parse_args().reader or build_reader()
    WORK.mkdir(parents=True, exist_ok=True)
    python = install_peers()
    print("| File | Reader | Seconds | Peak MB |\n|---|---|--:|--:|")
    for kind, row, module, function, rows in [
        ("csv", dense_row, "pandas", "read_csv", "len(read(sys.argv[1], header=None))"),
        (
            "libsvm",
            sparse_row,
            "sklearn.datasets",
            "load_svmlight_file",
            "len(read(sys.argv[1])[1])",
        ),
    ]:
        peer = [python, "-c", PEER.format(module=module, function=function, rows=rows)]
        for megabytes in (10, 100):
            path = str(make_file(kind, megabytes, row))
            # Taking turns spreads any other load on the machine over both.
            runs = [
                (measure([reader, path]), measure([*peer, path])) for _ in range(RUNS)
            ]
            ours, theirs = min(run[0] for run in runs), min(run[1] for run in runs)
            assert ours[1] == theirs[1], "the readers disagree on the number of rows"
            for name, (seconds, _, peak) in (("druid", ours), (function, theirs)):
                print(
                    f"| {megabytes} MB {kind} | {name} | {seconds:.3f} | {peak:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
