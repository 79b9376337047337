#!/usr/bin/env python3
"""Measures druid on this machine's GPU in about five minutes, and writes all results to one JSON file.

It runs `druid check`, times whole runs beside the cpu backend, and times single rounds in two layouts beside a plain
WGSL kernel (the package wgpu), JAX and PyTorch. A peer that this Python lacks, or that finds no GPU, is named and left out.
"""

import argparse
import importlib.util
import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
Json = dict[str, Any]

# The options of each whole run, and its agents. The weight of l1 is a tenth of their number.
WHOLE_RUNS = [
    ("--synthetic 100x22 --loss logistic", 10_000),
    ("--synthetic 4x8 --graph regular:8 --tol 1e-4", 1_000_000),
    ("--synthetic 4x8 --graph regular:8 --tol 1e-4", 10_000_000),
]
# The timed rounds, which have logistic loss on a graph of degree 4. For each count of agents, rows and features, these are
# the methods, and for each of them the layout that is timed beside the one that `auto` chooses.
ROUNDS = {
    (100_000, 100, 22): {"gradient": "team", "newton": "lanes", "bfgs": "team", "gradient-tracking": "team"},
    (1_000_000, 4, 8): {"gradient": "lanes", "newton": "lanes", "bfgs": "lanes", "gradient-tracking": "lanes"},
    (2_000, 200, 100): {"gradient": "split", "newton": "split"},
    (1_000, 100, 22): {"gradient-tracking": "team"},
}
# Each peer's script, the package that it needs, and the rounds that it has.
PEERS = {
    "yardstick": ("yardstick.py", "wgpu", ["gradient-tracking"]),
    "JAX": ("peers.py", "jax", ["gradient", "newton", "gradient-tracking"]),
    "PyTorch": ("peers.py", "torch", ["gradient", "newton", "gradient-tracking"]),
}
# With --small, the agents are so many times fewer, but enough for the graph.
SMALL = 500
FEWEST_AGENTS = 10
STEP_SECONDS = 180


def run_json(command: list[str]) -> Json:
    """What a command prints, or why it printed nothing. One step that fails does not cost the others."""
    try:
        ended = subprocess.run(command, capture_output=True, text=True, timeout=STEP_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        return {"left_out": f"it took over {STEP_SECONDS} s"}
    try:
        return dict(json.loads(ended.stdout))
    except ValueError:
        return {"left_out": (ended.stderr.strip().splitlines() or [f"exit status {ended.returncode}"])[-1]}


def build_druid() -> str:
    command = ["cargo", "build", "--release", "--bin", "druid", "--message-format", "json-render-diagnostics"]
    messages = map(json.loads, subprocess.check_output(command, cwd=HERE, text=True).splitlines())
    return str(next(message["executable"] for message in messages if message.get("executable")))


@dataclass
class Benchmark:
    druid: str
    adapter: Json
    is_small: bool

    def agents(self, in_full: int) -> int:
        return max(in_full // SMALL, FEWEST_AGENTS) if self.is_small else in_full

    def on_adapter(self, arguments: str) -> Json:
        return run_json([self.druid, *arguments.split(), "--adapter", str(self.adapter["index"]), "--json"])

    def check(self) -> Json:
        report = self.on_adapter("check")
        cases = report.get("cases", [])
        failed = [case for case in cases if not case["passed"]]
        print(f"druid check: {report.get('left_out') or f'{len(cases) - len(failed)} of {len(cases)} cases pass'}")
        return {"passed": report.get("passed", False), "cases": len(cases), "failed": failed or report.get("left_out", [])}

    def whole_run(self, options: str, agents: int) -> Json:
        job = f"solve {options} --agents {agents} --reg l1:{agents // 10}"
        print(f"\ndruid {job}")
        runs = {}
        # In the first run, the driver compiles the kernels.
        for name in ("gpu, first run", "gpu", "cpu", "auto"):
            backend, started = name.partition(",")[0], time.perf_counter()
            if backend == "gpu":
                result = self.on_adapter(f"{job} --backend gpu")
            else:
                result = run_json([self.druid, *job.split(), "--backend", backend, "--json"])
            kept = ("left_out", "status", "rounds", "backend", "precision", "objective", "seconds", "notes")
            runs[name] = {key: result[key] for key in kept if key in result} | {"wall": time.perf_counter() - started}
            print(f"  {name:15}{describe_run(runs[name])}", flush=True)
        return {"command": f"druid {job}", "runs": runs}

    def rounds(self, agents: int, rows: int, features: int, rival_layouts: dict[str, str]) -> Json:
        print(f"\nMilliseconds a round in f32, {agents:,} × {rows} × {features}")
        peers = {name: self.peer(name, [agents, rows, features], list(rival_layouts)) for name in PEERS}
        for name, peer in peers.items():
            if "left_out" in peer:
                print(f"  {name} is left out: {peer['left_out']}")
        bench = f"bench --agents {agents} --rows {rows} --features {features} --backend gpu --precision f32 --repeats 3"
        reports = {}
        for method, rival in rival_layouts.items():
            reports[method] = self.on_adapter(f"{bench} --method {method} --layout auto,{rival}")
            print(f"  {method:19}{describe_round(method, reports[method], peers)}", flush=True)
        return {"agents": agents, "rows": rows, "features": features, "druid": reports, "peers": peers}

    def peer(self, name: str, shape: list[int], wanted: list[str]) -> Json:
        script, package, known = PEERS[name]
        methods = [method for method in known if method in wanted]
        if not methods:
            return {"left_out": "it has none of these rounds"}
        if missing := [needed for needed in (package, "numpy") if not importlib.util.find_spec(needed)]:
            return {"left_out": f"the package {missing[0]} is not installed"}
        # The yardstick opens an adapter by name. The others take their own first GPU, and say which.
        first = self.adapter["name"] if package == "wgpu" else package
        options = ["--shape", *map(str, shape), *(["--any-device"] if self.is_small else [])]
        return run_json([sys.executable, str(HERE / script), first, *methods, *options])


def describe_run(run: Json) -> str:
    if "left_out" in run:
        return f"left out: {run['left_out']}"
    seconds = run["seconds"]
    return (
        f"{run['wall']:6.2f} s (set-up {seconds['setup']:.2f}, rounds {seconds['rounds']:.3f}); "
        f"{run['status']} after {run['rounds']} rounds on {run['backend']} in {run['precision']}"
    )


def describe_round(method: str, report: Json, peers: dict[str, Json]) -> str:
    """Each time comes with its share of the card's bandwidth, counting only the bytes that the mathematics needs."""
    if "left_out" in report:
        return f"left out: {report['left_out']}"
    chosen, rival = report["measurements"]
    times = {f"druid in {chosen['gpu']['layout']} (auto)": chosen["seconds"], f"in {rival['gpu']['layout']}": rival["seconds"]}
    times |= {name: peer["rounds"][method]["seconds"] for name, peer in peers.items() if method in peer.get("rounds", {})}
    least_seconds = chosen["share_of_bandwidth"] * chosen["seconds"]
    cells = [f"{name} {1e3 * seconds:.3f} ({least_seconds / seconds:.0%})" for name, seconds in times.items()]
    return f"{', '.join(cells)}; the card reads {chosen['gpu']['memory_bandwidth'] / 1e9:,.0f} GB/s"


def choose_adapter(druid: str, index: int, is_small: bool) -> Json:
    adapters = run_json([druid, "devices", "--json"]).get("adapters", [])
    if not 0 <= index < len(adapters):
        sys.exit(f"there is no adapter {index}; see `druid devices`")
    if adapters[index]["software"] and not is_small:
        sys.exit(f"{adapters[index]['name']} is a software adapter, whose times say nothing about a GPU; try --small")
    return dict(adapters[index])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--druid", help="a druid binary; by default one is built, which is not in the five minutes")
    parser.add_argument("--adapter", type=int, default=0, help="an index from `druid devices`")
    parser.add_argument("--output", type=Path, default=Path("card-results.json"), help="must not exist yet")
    parser.add_argument("--small", action="store_true", help="tiny jobs on any device, to try the script itself")
    args = parser.parse_args()
    if args.output.exists():
        sys.exit(f"{args.output} exists; move it, or give --output")
    druid = args.druid or build_druid()
    benchmark = Benchmark(druid, choose_adapter(druid, args.adapter, args.small), args.small)
    print(benchmark.adapter["name"], "(a software adapter, not a GPU)" if benchmark.adapter["software"] else "")

    version = subprocess.check_output([druid, "--version"], text=True).strip()
    results: Json = {"druid": version, "adapter": benchmark.adapter, "small": args.small, "whole_runs": [], "rounds": []}
    started = time.perf_counter()
    with args.output.open("x", encoding="utf-8") as file:
        try:
            results["check"] = benchmark.check()
            for options, agents in WHOLE_RUNS:
                results["whole_runs"].append(benchmark.whole_run(options, benchmark.agents(agents)))
            for (agents, rows, features), rival_layouts in ROUNDS.items():
                results["rounds"].append(benchmark.rounds(benchmark.agents(agents), rows, features, rival_layouts))
        finally:
            json.dump(results | {"seconds": time.perf_counter() - started}, file, indent=1)
            print(f"\nThe results are in {args.output}.")
    return 0 if results["check"]["passed"] else 1


if __name__ == "__main__":
    sys.exit(main())
