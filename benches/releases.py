#!/usr/bin/env python3
"""Times whole runs of two builds of druid in turn, and prints a table for docs/performance.md.

With --backend gpu it counts the processor time outside the driver instead. That and --measure serial need Linux's perf.
"""

import argparse
import json
import mmap
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

JOBS = {
    "logistic": "--synthetic 100x22 --agents 10000 --loss logistic --reg l1:1000",
    "million": "--synthetic 4x8 --agents 1000000 --graph regular:8 --loss squares --reg l1:100000 --tol 1e-4",
    "ten-million": "--synthetic 4x8 --agents 10000000 --graph regular:8 --reg l1:1000000 --tol 1e-4",
}
DEFAULT_JOBS = ["logistic", "million"]
# A little more than the jobs take.
BYTES_AN_AGENT = 1100
SAMPLES_A_SECOND = 499
# A software driver's worker threads, and its code on any thread.
DRIVER_THREADS = ("llvmpipe",)
DRIVER_LIBRARIES = ("libvulkan", "libLLVM", "libvk_", "[JIT]")
# Serial work is found as spans of this many seconds in which only one of so many threads runs.
SPAN_SECONDS = 0.01
MANY_THREADS = 16


class Run(NamedTuple):
    seconds: float
    mebibytes: float
    rounds: int


def touch_memory(command: list[str]) -> None:
    """Some virtual machines hand free memory back to their host. Fetching it again would be charged to the run."""
    agents = int(command[command.index("--agents") + 1])
    with mmap.mmap(-1, (2 << 30) + BYTES_AN_AGENT * agents, flags=mmap.MAP_PRIVATE) as memory:
        memory.madvise(mmap.MADV_HUGEPAGE)
        for page in range(0, len(memory), mmap.PAGESIZE):
            memory[page] = 1


def run(command: list[str], until_first_round: bool = False) -> Run:
    """The time from start to end, or to the end of the first round, and the peak resident memory."""
    if sys.platform == "linux":
        # In a process of its own, since a child starts with its parent's peak memory.
        toucher = multiprocessing.Process(target=touch_memory, args=[command])
        toucher.start()
        toucher.join()
    started = time.perf_counter()
    process = subprocess.Popen([*command, *(["--rounds", "1"] if until_first_round else [])], stdout=subprocess.PIPE)
    assert process.stdout is not None
    result = json.load(process.stdout)
    _, _, usage = os.wait4(process.pid, 0)
    if result["status"] != ("rounds-done" if until_first_round else "converged"):
        raise SystemExit(f"{command} ended as {result['status']}")
    parts = result["seconds"]
    seconds = parts["setup"] + parts["iterate"] if until_first_round else time.perf_counter() - started
    return Run(seconds, usage.ru_maxrss / 1024, result["rounds"])


def run_first_round(command: list[str]) -> Run:
    return run(command, until_first_round=True)


def sample(command: list[str], fields: str, until_first_round: bool) -> tuple[Run, list[str]]:
    """A run, and a line with these fields for each of perf's samples."""
    with tempfile.TemporaryDirectory() as folder:
        samples = str(Path(folder) / "perf.data")
        record = ["perf", "record", "--quiet", "-F", str(SAMPLES_A_SECOND), "-o", samples, "--"]
        whole = run([*record, *command], until_first_round)
        script = ["perf", "script", "-i", samples, "-F", fields]
        return whole, subprocess.check_output(script, text=True, stderr=subprocess.DEVNULL).splitlines()


def run_outside_driver(command: list[str]) -> Run:
    """The processor seconds of druid, its libraries and the system calls of its threads."""
    whole, lines = sample(command, "comm,tid,ip,dso", until_first_round=False)
    # The driver's queue has a thread that is named like druid's, but never runs druid's code.
    own_threads = {line.split()[1] for line in lines if line.rstrip().endswith(f"({Path(command[0]).resolve()})")}
    own = [line for line in lines if line.split()[1] in own_threads and not line.lstrip().startswith(DRIVER_THREADS)]
    count = sum(not any(library in line for library in DRIVER_LIBRARIES) for line in own)
    return whole._replace(seconds=count / SAMPLES_A_SECOND)


def run_serial(command: list[str]) -> Run:
    """The seconds up to the end of the first round in which one thread works alone, however many there are."""
    whole, lines = sample(["env", f"RAYON_NUM_THREADS={MANY_THREADS}", *command], "tid,time", until_first_round=True)
    samples = [(thread, float(moment.rstrip(":"))) for thread, moment in map(str.split, lines)]
    start, threads = min(moment for _, moment in samples), defaultdict(set)
    for thread, moment in samples:
        if moment - start < whole.seconds:
            threads[int((moment - start) / SPAN_SECONDS)].add(thread)
    return whole._replace(seconds=SPAN_SECONDS * sum(len(found) == 1 for found in threads.values()))


def describe(runs: list[Run]) -> str:
    seconds = [run.seconds for run in runs]
    memory = max(run.mebibytes for run in runs)
    median = statistics.median(seconds)
    return f"{median:.2f} s ({min(seconds):.2f}–{max(seconds):.2f}), {memory:,.0f} MiB, {runs[0].rounds} rounds"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", help="a druid binary")
    parser.add_argument("later", help="another")
    parser.add_argument("--backend", choices=["cpu", "gpu"], default="cpu")
    parser.add_argument("--job", choices=list(JOBS), action="append", help="by default, the two smaller")
    parser.add_argument("--measure", choices=["first-round", "serial"], help="in place of the whole run")
    parser.add_argument("--repeats", type=int, default=9)
    args = parser.parse_args()
    of_whole_run = run_outside_driver if args.backend == "gpu" else run
    measure = {"first-round": run_first_round, "serial": run_serial}.get(args.measure, of_whole_run)
    print("| Job | Earlier | Later | Median of the pairs' ratios |\n|---|---|---|--:|")
    for job in args.job or DEFAULT_JOBS:
        options = ["solve", *JOBS[job].split(), "--backend", args.backend, "--json"]
        pairs = [(measure([args.earlier, *options]), measure([args.later, *options])) for _ in range(args.repeats)]
        ratio = statistics.median(earlier.seconds / later.seconds for earlier, later in pairs)
        cells = [describe([pair[side] for pair in pairs]) for side in (0, 1)]
        print(f"| {job} | {cells[0]} | {cells[1]} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
