import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def data():
    """120 rows of 4 features, and their targets."""
    random = np.random.default_rng(0)
    X = random.standard_normal((120, 4))
    return X, X @ [1.0, -2.0, 0.0, 0.5] + 0.1 * random.standard_normal(120)


@pytest.fixture
def data_file(data, tmp_path):
    path = tmp_path / "data.csv"
    np.savetxt(path, np.column_stack(data), delimiter=",", header="a,b,c,d,price", comments="")
    return path


@pytest.fixture(params=["cpu", "gpu"])
def backend(request):
    if request.param == "gpu" and os.environ.get("DRUID_SKIP_GPU") == "1":
        pytest.skip("DRUID_SKIP_GPU=1")
    return request.param


@pytest.fixture
def public_data():
    if not os.environ.get("DRUID_TEST_DATA"):
        pytest.skip("DRUID_TEST_DATA names no folder of public data")
    return Path(os.environ["DRUID_TEST_DATA"])


@pytest.fixture
def druid():
    """Runs the command that the package has installed, and returns its JSON."""

    def run(*arguments):
        command = [Path(sys.executable).with_name("druid"), *map(str, arguments), "--json"]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    return run
