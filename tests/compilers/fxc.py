"""Compiles the kernels with Microsoft's FXC, under Wine."""

import os
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from harness import run_test

# Where Debian puts them.
WINE = "/usr/lib/wine/wine64"
WINE_SERVER = "/usr/lib/wine/wineserver64"
# fxc.exe prints every verdict. On a busy machine Wine can end without one, and is then started again.
STARTS = 3


@dataclass
class Outcome:
    name: str
    seconds: float
    error: str | None


@contextmanager
def wine(prefix: Path) -> Iterator[dict[str, str]]:
    """The environment for a Wine of our own, which stays up between programs."""
    environment = os.environ | {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all", "WINESERVER": WINE_SERVER}
    prefix.mkdir()
    subprocess.run([WINE_SERVER, "--persistent"], env=environment, check=True)
    try:
        quiet = subprocess.DEVNULL
        subprocess.run([WINE, "wineboot"], env=environment, stdout=quiet, stderr=quiet, check=True)
        yield environment
    finally:
        subprocess.run([WINE_SERVER, "--kill"], env=environment, check=False)
        subprocess.run([WINE_SERVER, "--wait"], env=environment, check=False)


def write_hlsl(tests: Path, folder: Path, sizes: list[str]) -> list[Path]:
    """One file for each distinct text."""
    folder.mkdir()
    for size in sizes:
        environment = {"DRUID_KERNELS": size, "DRUID_HLSL": str(folder)}
        run_test(tests, "every_portable_variant_is_written_as_hlsl", environment)
    files = {file.read_text(): file for file in sorted(folder.iterdir())}
    if not files:
        raise RuntimeError("no HLSL was written")
    return list(files.values())


def compile_file(home: Path, environment: dict[str, str], file: Path) -> Outcome:
    started = time.monotonic()
    command = [WINE, str(home / "fxc.exe"), "fxc.dll", file.name]
    for _ in range(STARTS):
        done = subprocess.run(command, cwd=file.parent, env=environment, capture_output=True, text=True, check=False)
        if done.stdout:
            break
    compiled = done.returncode == 0 and re.fullmatch(r"[1-9]\d* bytes\s*", done.stdout)
    errors = [line for line in done.stdout.splitlines() if line and "warning X" not in line]
    error = None if compiled else "\n".join([f"FXC ended with {done.returncode}", *errors, done.stderr])
    return Outcome(file.stem, time.monotonic() - started, error)
