#!/usr/bin/env bash
# Checks that the library still has the public interface of the release. It needs the git history, and
# builds cargo-semver-checks under target/ unless that is installed.
set -euo pipefail
cd "$(dirname "$0")/.."
release=5baecf7

tools=${CARGO_TARGET_DIR:-$PWD/target}/semver-tools
export PATH=$PATH:$tools/bin
command -v cargo-semver-checks >/dev/null || cargo install --locked --debug --root "$tools" cargo-semver-checks
tests/install.sh libopenmpi-dev libclang-dev
cargo semver-checks --baseline-rev "$release" --release-type minor --all-features
