"""Compiles the kernels with RADV, for a Navi 31 that is not there, and judges the machine code."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import machine_code
from harness import run_test

# The job on which the loops over rows are judged.
ROWS = 100
DEGREE = 4
GRADIENT = "primal-f32-22-lanes4-fused-gradient-subgroups"
LANES_NEWTON = "primal-f32-22-lanes4-fused-newton-subgroups"
# What team Newton must reach on either path.
TEAM_NEWTON = ["primal-f32-22-team-fused-newton-subgroups", "primal-f32-22-team-fused-newton"]
LEAST_MULTIPLY_ADDS_A_READ = 4
MOST_REGISTERS = 128
MOST_BARRIERS = 49


@dataclass
class Kernel:
    name: str
    # The kernel's constants, and SHARED_READS: 1 if it reads a buffer that its threads share.
    constants: dict[str, int]
    statistics: dict[str, int]
    code: list[str]


def compile_all(tests: Path, root: Path, size: str) -> list[Kernel]:
    libraries = root / "usr/lib/x86_64-linux-gnu"
    manifest = str(root / "usr/share/vulkan/icd.d/radeon_icd.json")
    environment = {
        "DRUID_KERNELS": size,
        "LD_LIBRARY_PATH": str(libraries),
        "LD_PRELOAD": str(libraries / "libamdgpu_noop_drm_shim.so"),
        "VK_DRIVER_FILES": manifest,
        "VK_ICD_FILENAMES": manifest,
        "AMDGPU_GPU_ID": "navi31",
        "MESA_SHADER_CACHE_DISABLE": "true",
        "RADV_DEBUG": "shaderstats,asm,cs",
    }
    output = run_test(tests, "the_driver_compiles_every_variant", environment)
    kernels = [parse(report) for report in output.split("\nkernel ")[1:]]
    if not kernels:
        raise RuntimeError(f"AMD's driver compiled nothing for {size}")
    return kernels


def parse(report: str) -> Kernel:
    name, *constants = report.partition("\n")[0].split()
    parts = re.search(r"disasm:\n(.*)\*\*\* SHADER STATS \*\*\*\n(.*)", report, re.DOTALL)
    if not parts or "s_endpgm" not in parts[1]:
        raise RuntimeError(f"AMD's driver gave no machine code for {name}")
    lines = (line.partition(";")[0].strip() for line in parts[1].splitlines())
    return Kernel(
        name,
        {key: int(value) for key, value in (pair.split("=") for pair in constants)},
        {key: int(value) for key, value in re.findall(r"^(.+): (\d+)$", parts[2], re.MULTILINE)},
        [line for line in lines if line],
    )


def faults(kernel: Kernel) -> list[str]:
    found = [
        f"{key}: {kernel.statistics[key]}"
        for key in ("Spilled VGPRs", "Spilled SGPRs", "Scratch size")
        if kernel.statistics[key]
    ]
    coherent_loads = any(line.startswith("buffer_load") and " glc" in line for line in kernel.code)
    if kernel.constants["SHARED_READS"] and not coherent_loads:
        found.append("its threads share a buffer, but no load is coherent")
    if kernel.name in TEAM_NEWTON:
        counts = counts_of_round(kernel)
        if counts["multiply-adds"] < LEAST_MULTIPLY_ADDS_A_READ * counts["LDS numbers"]:
            found.append(f"under {LEAST_MULTIPLY_ADDS_A_READ} multiply-adds a number read from LDS")
        if kernel.statistics["VGPRs"] > MOST_REGISTERS:
            found.append(f"over {MOST_REGISTERS} vector registers")
        if counts["barriers"] > MOST_BARRIERS:
            found.append(f"over {MOST_BARRIERS} barriers")
    if kernel.name in (GRADIENT, LANES_NEWTON):
        row_loop = [kernel.code[at].split()[0] for at in machine_code.loops(kernel.code)[0]]
        if row_loop.count("buffer_load_b128") != kernel.constants["ROW_QUADS"]:
            found.append("its loop over rows does not load each quad at once")
        if "s_barrier" in kernel.code:
            found.append("a barrier")
    return [f"{kernel.name}: {fault}" for fault in found]


def counts_of_round(kernel: Kernel) -> dict[str, float]:
    """What a thread executes for an agent with ROWS rows and DEGREE neighbours."""
    dim, team = kernel.constants["D"], kernel.constants["TEAM"]
    if "-lanes" in kernel.name:
        over_rows_and_neighbours: list[float] = [ROWS / team, DEGREE / team]
    elif kernel.name.endswith("-subgroups"):
        over_rows_and_neighbours = [ROWS, DEGREE]
    else:
        batches = math.ceil(ROWS / kernel.constants["BATCH"])
        over_rows_and_neighbours = [batches, ROWS / batches, ROWS / batches, DEGREE]
    over_pivots = [min(team, dim - corner) for corner in range(0, dim, team) if "-newton" in kernel.name]
    in_finish = 2
    return machine_code.executed(kernel.code, [*over_rows_and_neighbours, *over_pivots, in_finish])
