"""Has both compilers go over the kernels, prints the figures of docs/gpu.md, and fails on any fault.

Usage: main.py TESTS COMPILERS WORK. tests/compilers.sh prepares the test binary and the two folders.
"""

import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import amd
import fxc

# Precision and d: the largest of each layout and team, and the smallest and largest of all.
AMD_SIZES = [f"f32-{d}" for d in (1, 8, 12, 16, 22, 25, 32, 48, 70, 100, 216, 300, 512, 1000)]
AMD_SIZES += [f"f64-{d}" for d in (1, 5, 8, 16, 22, 32, 48, 70, 152, 1000)]
# FXC has no f64 in wgpu, and takes seconds for a kernel.
FXC_SIZES = [f"f32-{d}" for d in (3, 22, 70)]
# It is slowest at the middle size, where it is spared the variants that the other two have as well.
FXC_SPARED = re.compile(r"-22-.*-(anchor|draws|apart)")

TABULATED = [
    "primal-f32-8-thread-fused-gradient",
    amd.GRADIENT,
    "primal-f32-100-team-fused-gradient-subgroups",
    "primal-f32-8-thread-fused-newton",
    "primal-f32-8-thread-fused-newton-anchor",
    "primal-f32-12-thread-fused-newton",
    *amd.TEAM_NEWTON,
    "primal-f32-22-team-fused-newton-anchor-subgroups",
    "primal-f64-22-team-fused-newton-subgroups",
    amd.LANES_NEWTON,
    "primal-f32-100-tile-fused-newton",
    "primal-f32-216-tile-fused-newton",
    "primal-f32-300-split-split-newton",
    "primal-f32-22-lanes4-fused-bfgs-subgroups",
    "anchor-f32-22-team-gram-gradient-draws",
    "local-step-f32-22-split-split-local",
    "local-dual-f32-22-team-gram-local",
]
STATISTICS = ["VGPRs", "LDS size", "Subgroups per SIMD"]


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def print_amd_figures(kernels: dict[str, amd.Kernel]) -> None:
    print(f"AMD's driver compiled {len(kernels)} kernels.")
    print_row("Kernel", *STATISTICS)
    for name in TABULATED:
        print_row(name, *(kernels[name].statistics[key] for key in STATISTICS))
    for name in (amd.GRADIENT, amd.LANES_NEWTON, *amd.TEAM_NEWTON):
        counts, team = amd.counts_of_round(kernels[name]), kernels[name].constants["TEAM"]
        print(f"{name}, each of {team} threads, {amd.ROWS} rows:")
        print("   ", ", ".join(f"{kind} {count:.0f}" for kind, count in counts.items()))


def main() -> int:
    tests, home, work = map(Path, sys.argv[1:])
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        compiled = pool.map(partial(amd.compile_all, tests, home / "amd"), AMD_SIZES)
        kernels = {kernel.name: kernel for batch in compiled for kernel in batch}
        print_amd_figures(kernels)
        faults = [fault for kernel in kernels.values() for fault in amd.faults(kernel)]
        if not any(kernel.constants["SHARED_READS"] for kernel in kernels.values()):
            faults.append("no kernel was checked for coherent loads")

        files = [file for file in fxc.write_hlsl(tests, work / "hlsl", FXC_SIZES) if not FXC_SPARED.search(file.stem)]
        with fxc.wine(work / "wine") as environment:
            outcomes = list(pool.map(partial(fxc.compile_file, home, environment), files))
    print(f"FXC was given {len(outcomes)} kernels. The slowest:")
    for outcome in sorted(outcomes, key=lambda outcome: -outcome.seconds)[:8]:
        print(f"    {outcome.name}: {outcome.seconds:.1f} s")
    faults += [f"{outcome.name}: {outcome.error}" for outcome in outcomes if outcome.error]

    for fault in faults:
        print("FAULT", fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
