# The extension module, which src/python implements.

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict, final

from ._inputs import Floats, Inputs
from ._listener import Listener
from ._tracing import Recording

VERSION: str

class Description(TypedDict):
    name: str
    aliases: list[str]
    flag: str
    kind: Literal["switch", "boolean", "count", "number", "path", "text"]
    takes_list: bool
    placeholder: str | None
    default: str | None
    help: str

class SolveOutput(TypedDict):
    json: str
    text: str
    iterates: Floats
    agent_names: list[str] | None
    trace: str | None
    failure: Exception | None

class CurveAsCsv(TypedDict):
    label: str
    style: tuple[int, int]
    runs: list[tuple[str, bool]]

class CompareOutput(TypedDict):
    json: str
    text: str
    curves: list[CurveAsCsv]
    failure: Exception | None

@final
class Network:
    def __new__(cls, arguments: list[str], inputs: Inputs, listener: Listener) -> Network: ...
    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def notes(self) -> list[str]: ...
    def gradient(self, x: Floats) -> Floats: ...
    def mix(self, v: Floats) -> Floats: ...
    def disagreement(self, v: Floats) -> Floats: ...
    def laplacian(self, v: Floats) -> Floats: ...
    def prox(self, step: float, v: Floats) -> Floats: ...
    def objective(self, x: Floats) -> float: ...

def main(arguments: list[str]) -> int: ...
def describe_options(function: str) -> list[Description]: ...
def solve(
    arguments: list[str], inputs: Inputs, method: Recording | None, keeps_trace: bool, listener: Listener
) -> SolveOutput: ...
def compare(
    arguments: list[str], inputs: Inputs, methods: list[tuple[int, Recording]], listener: Listener
) -> CompareOutput: ...
def save_figure(path: str, picture: bytes) -> list[str]: ...
def draw_trace(name: str, trace: Mapping[str, list[float]], against: list[str], file: str) -> bytes: ...
def draw_comparison(
    curves: Sequence[tuple[str, tuple[int, int], list[tuple[dict[str, list[float]], bool]]]],
    against: list[str],
    file: str,
) -> bytes: ...
