#!/usr/bin/env python3
"""Times druid's round beside the same round in NumPy and in JAX.

Builds druid, makes a virtual environment with the pinned packages, and hands
its arguments to compare.py. If the first is "tracking", it installs the Python
package instead, and the rest go to tracking.py. It needs Python 3.11 or newer.
"""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
PIP_INSTALL = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]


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
    subprocess.check_call([python, *PIP_INSTALL, "-r", HERE / "requirements.txt"])
    return python


if __name__ == "__main__":
    python = make_environment()
    if sys.argv[1:2] == ["tracking"]:
        subprocess.check_call([python, *PIP_INSTALL, HERE.parents[1]])
        script = [str(HERE / "tracking.py"), *sys.argv[2:]]
    else:
        script = [str(HERE / "compare.py"), build_druid(), *sys.argv[1:]]
    sys.exit(subprocess.call([python, *script]))
