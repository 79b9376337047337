#!/usr/bin/env bash
# Installs the Python package as a user would, from a wheel and from git, each into a fresh virtual environment
# outside the checkout, and tests it there. Arguments go to pytest. The variables are those of tests/run.sh.
set -euo pipefail
if [ -n "${DRUID_TEST_DATA:-}" ]; then
    DRUID_TEST_DATA=$(cd "$DRUID_TEST_DATA" && pwd)
fi
project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONDONTWRITEBYTECODE=1

# Makes the environment $1, and installs the rest of the arguments there.
install() {
    python3 -m venv "$1" 2>/dev/null || { "$project/tests/install.sh" python3-venv && python3 -m venv "$1"; }
    "$1/bin/pip" install numpy==2.4.6 pytest==9.2.0 "${@:2}"
}
pytest=(-m pytest -q -rs -p no:cacheprovider)

install builder
MATURIN_PEP517_ARGS="--profile dev" builder/bin/pip wheel --no-deps --wheel-dir wheels "$project"
install from-wheel wheels/druid_solver-*-abi3-*.whl
if [ "${DRUID_SKIP_GPU:-}" != 1 ] && [[ $(from-wheel/bin/druid devices --json) != *'"name"'* ]]; then
    echo "There is no Vulkan adapter, so installing lavapipe, a software one." >&2
    "$project/tests/install.sh" mesa-vulkan-drivers libvulkan1
fi
# First with NumPy alone.
from-wheel/bin/python "${pytest[@]}" "$project/python/tests/test_install.py"
from-wheel/bin/pip install -r "$project/python/tests/requirements.txt"
from-wheel/bin/python "${pytest[@]}" "$project/python/tests" "$@"

# What is tested is the packaging, so nothing is optimised, as in tests/package.sh.
export CARGO_TARGET_DIR=$project/target/package-test
export MATURIN_PEP517_ARGS="--profile dev --config profile.dev.opt-level=0 --config 'profile.dev.package.\"*\".opt-level=0'"
install from-git "git+file://$project"
from-git/bin/python "${pytest[@]}" "$project/python/tests/test_install.py"
