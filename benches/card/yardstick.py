"""What plain WGSL reaches on an adapter: one whole round of gradient tracking, in f32, in one dispatch.

The first argument is the adapter's name. Some threads, the lanes, share an agent's rows, and each holds a whole row in
its registers. Every load is a vec4, and 32 neighbouring threads load 32 neighbouring ones. Before it is timed, a job of
few agents is checked against NumPy.
"""

import importlib
import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from job import DEGREE, STEP, Job, median_of, report

wgpu = importlib.import_module("wgpu")

GROUP = 128
GRID_SIDE = 65_535
ROUNDS = 50
CHECKED_AGENTS, CHECKED_ROUNDS, TOLERANCE = 200, 6, 1e-4
ENTRY = f"""@compute @workgroup_size({GROUP})
fn main(@builtin(global_invocation_id) at: vec3u, @builtin(num_workgroups) groups: vec3u) {{
    let thread = at.y * groups.x * {GROUP}u + at.x;"""


def ceil_div(count: int, size: int) -> int:
    return -(-count // size)


def each(count: int, line: str) -> str:
    """The line so many times, with its number in place of #."""
    return "\n".join(line.replace("#", str(k)) for k in range(count))


def drawing_source(quads: int, d: int) -> str:
    """Standard normal features from a hash of the position, and then a label."""
    return f"""
    @group(0) @binding(0) var<storage, read_write> data: array<vec4f>;
    fn uniform_of(seed: vec4u) -> vec4f {{
        var h = seed * 0x9e3779b9u;
        h = (h ^ (h >> vec4(16u))) * 0x7feb352du;
        h = (h ^ (h >> vec4(15u))) * 0x846ca68bu;
        return (vec4f((h ^ (h >> vec4(16u))) >> vec4(8u)) + 0.5) / 16777216.0;
    }}
    {ENTRY}
        if thread >= arrayLength(&data) {{ return; }}
        let seed = 8u * thread + vec4(0u, 1u, 2u, 3u);
        let normal = sqrt(-2.0 * log(uniform_of(seed))) * cos(6.2831853 * uniform_of(seed + 4u));
        let field = 4u * (thread / 32u % {quads}u) + vec4(0u, 1u, 2u, 3u);
        let label = select(vec4(0.0), step(vec4(0.0), normal), field == vec4({d}u));
        data[thread] = select(label, normal, field < vec4({d}u));
    }}"""


def round_source(m: int, n: int, d: int, lanes: int) -> str:
    """For m agents with n rows of d features. A vector is `wide` vec4s long, and a row with its label `quads`."""
    wide, quads, turns = ceil_div(d, 4), d // 4 + 1, ceil_div(n, lanes)

    def mixed(name: str, offset: int) -> str:
        own = each(wide, f"var {name}# = inbox[agent * {2 * wide}u + {offset}u + #u];")
        others = (each(wide, f"{name}# += inbox[near{j} * {2 * wide}u + {offset}u + #u];") for j in range(DEGREE))
        return own + "".join(others) + each(wide, f"{name}# *= {1 / (DEGREE + 1)};")

    folds = [1 << k for k in range(lanes.bit_length() - 1)]
    return f"""
    @group(0) @binding(0) var<storage, read> data: array<vec4f>;
    @group(0) @binding(1) var<storage, read> neighbours: array<u32>;
    @group(0) @binding(2) var<storage, read> inbox: array<vec4f>;
    @group(0) @binding(3) var<storage, read_write> outbox: array<vec4f>;
    @group(0) @binding(4) var<storage, read_write> old: array<vec4f>;
    {ENTRY}
        let agent = min(thread / {lanes}u, {m - 1}u);
        let lane = thread % {lanes}u;
        {each(DEGREE, f"let near# = neighbours[#u * {m}u + agent];")}
        {mixed("x", 0)}
        {each(wide, f"x# -= {STEP} * inbox[agent * {2 * wide}u + {wide}u + #u];")}
        {each(wide, "var g# = vec4f();")}
        let place = agent * {lanes}u + lane;
        for (var turn = 0u; turn < {turns}u; turn++) {{
            let at = (place / 32u * {turns}u + turn) * {32 * quads}u + place % 32u;
            {each(quads, "var row# = data[at + #u * 32u];")}
            let label = row{d // 4}[{d % 4}];
            row{d // 4}[{d % 4}] = 0.0;
            let margin = {" + ".join(f"dot(row{k}, x{k})" for k in range(wide))};
            let slope = select(0.0, 1.0 / (1.0 + exp(-margin)) - label, turn * {lanes}u + lane < {n}u);
            {each(wide, "g# += slope * row#;")}
        }}
        {"".join(each(wide, f"g# += subgroupShuffleXor(g#, {fold}u);") for fold in folds)}
        if lane == 0u && thread < {m * lanes}u {{
            {mixed("y", wide)}
            {each(wide, f"outbox[agent * {2 * wide}u + #u] = x#;")}
            {each(wide, f"outbox[agent * {2 * wide}u + {wide}u + #u] = y# + g# - old[#u * {m}u + agent];")}
            {each(wide, f"old[#u * {m}u + agent] = g#;")}
        }}
    }}"""


class Simulation:
    """A job on the device, with its rows drawn and its state at zero."""

    def __init__(self, device: Any, job: Job) -> None:
        m, n, d = job.agents, job.rows, job.features
        self.device, self.job, self.near = device, job, job.neighbours()
        self.lanes = 4 if n >= 32 else 1
        self.quads, self.turns, wide = d // 4 + 1, ceil_div(n, self.lanes), ceil_div(d, 4)
        self.data = self.buffer(ceil_div(m * self.lanes, 32) * self.turns * self.quads * 512)
        self.even, odd, old = self.buffer(32 * m * wide), self.buffer(32 * m * wide), self.buffer(16 * m * wide)
        neighbours = self.buffer(self.near.nbytes)
        device.queue.write_buffer(neighbours, 0, self.near)
        self.run(self.dispatches(drawing_source(self.quads, d), self.data.size // 16, [[self.data]]))
        in_turn = [[self.data, neighbours, *boxes, old] for boxes in ((self.even, odd), (odd, self.even))]
        self.two_rounds = self.dispatches(round_source(m, n, d, self.lanes), m * self.lanes, in_turn)

    def buffer(self, size: int) -> Any:
        usage = wgpu.BufferUsage
        return self.device.create_buffer(size=size, usage=usage.STORAGE | usage.COPY_SRC | usage.COPY_DST)

    def dispatches(self, source: str, threads: int, bindings: list[list[Any]]) -> list[tuple[Any, Any, tuple[int, int]]]:
        module = self.device.create_shader_module(code=source)
        pipeline = self.device.create_compute_pipeline(layout="auto", compute={"module": module})
        groups = ceil_div(threads, GROUP)
        height = ceil_div(groups, GRID_SIDE)

        def bind(buffers: list[Any]) -> Any:
            entries = [{"binding": k, "resource": {"buffer": buffer}} for k, buffer in enumerate(buffers)]
            return self.device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries)

        return [(pipeline, bind(buffers), (ceil_div(groups, height), height)) for buffers in bindings]

    def run(self, dispatches: list[tuple[Any, Any, tuple[int, int]]]) -> float:
        """The seconds from the submit to the end of the last dispatch."""
        encoder = self.device.create_command_encoder()
        compute = encoder.begin_compute_pass()
        for pipeline, bound, grid in dispatches:
            compute.set_pipeline(pipeline)
            compute.set_bind_group(0, bound)
            compute.dispatch_workgroups(*grid)
        compute.end()
        commands, started = encoder.finish(), time.perf_counter()
        self.device.queue.submit([commands])
        self.device.queue.read_buffer(self.even, 0, 16)
        return time.perf_counter() - started

    def read(self, buffer: Any) -> NDArray[np.float64]:
        return np.frombuffer(self.device.queue.read_buffer(buffer), np.float32).astype(np.float64)

    def error_against_numpy(self) -> float:
        self.run(self.two_rounds * (CHECKED_ROUNDS // 2))
        (m, n, d), turns, width = (self.job.agents, self.job.rows, self.job.features), self.turns, 4 * self.quads
        by_thread = self.read(self.data).reshape(-1, turns, self.quads, 32, 4).transpose(0, 3, 1, 2, 4)
        by_agent = by_thread.reshape(-1, self.lanes, turns, width).transpose(0, 2, 1, 3)
        records = by_agent.reshape(-1, turns * self.lanes, width)[:m, :n]
        rows, labels = records[..., :d], records[..., d]
        x = y = old = np.zeros((m, d))
        for _ in range(CHECKED_ROUNDS):
            x = (x + x[self.near].sum(0)) / (DEGREE + 1) - STEP * y
            new = np.einsum("mnd,mn->md", rows, 1 / (1 + np.exp(-np.einsum("mnd,md->mn", rows, x))) - labels)
            y, old = (y + y[self.near].sum(0)) / (DEGREE + 1) + new - old, new
        return float(np.linalg.norm(self.read(self.even).reshape(m, -1)[:, :d] - x) / np.linalg.norm(x))


def main() -> None:
    job = Job.from_command_line(__doc__)
    adapter = next((it for it in wgpu.gpu.enumerate_adapters_sync() if it.info["device"] == job.first), None)
    if adapter is None:
        sys.exit(f"the package wgpu does not find {job.first}")
    job.require_gpu(adapter.info["adapter_type"] != "CPU")
    limits = {name: adapter.limits[name] for name in ("max-buffer-size", "max-storage-buffer-binding-size")}
    device = adapter.request_device_sync(required_features=["subgroup"], required_limits=limits)
    error = Simulation(device, replace(job, agents=CHECKED_AGENTS)).error_against_numpy()
    if not error < TOLERANCE:
        sys.exit(f"its iterates are {error:.0e} off NumPy's")
    simulation = Simulation(device, job)
    simulation.run(simulation.two_rounds)
    seconds = median_of(lambda: simulation.run(simulation.two_rounds * (ROUNDS // 2))) / ROUNDS
    report(adapter.info["device"], wgpu.__version__, {"gradient-tracking": seconds})


if __name__ == "__main__":
    main()
