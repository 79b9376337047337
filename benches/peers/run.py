#!/usr/bin/env python3
"""Times druid's round beside the same round in NumPy and in JAX.

Builds druid, makes a virtual environment with the pinned packages, and hands
its arguments to compare.py. It needs Python 3.11 or newer.
"""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent


def build_druid() -> str:
    command = ["cargo", "build", "--release", "--bin", "druid"]
    command += ["--message-format", "json-render-diagnostics"]
    output = subprocess.check_output(command, cwd=HERE, text=True)
    messages = [json.loads(line) for line in output.splitlines()]
    return str(next(m["executable"] for m in messages if m.get("executable")))


def make_environment() -> Path:
    folder = HERE / ".venv"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.check_call([python, *install, "-r", HERE / "requirements.txt"])
    return python


if __name__ == "__main__":
    compare = [str(make_environment()), str(HERE / "compare.py"), build_druid()]
    sys.exit(subprocess.call([*compare, *sys.argv[1:]]))
