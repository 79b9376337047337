#!/bin/sh
# Usage: fuzz/run.sh data|graph|checkpoint [SECONDS]. Needs a C++ compiler, for libFuzzer.
# An input that fails is saved in fuzz/artifacts.
set -eu
target=${1:?name a target: data, graph or checkpoint}
cd "$(dirname "$0")"
mkdir -p "corpus/$target" artifacts
seeds=seeds/$target
[ "$target" != checkpoint ] || seeds=../tests/fixtures
# Fuzz the versions that the project ships with.
cp ../Cargo.lock .
RUSTC_WRAPPER="$PWD/instrument.sh" exec cargo run --bin "$target" -- "corpus/$target" "$seeds" \
    -dict=words.dict -max_total_time="${2:-300}" -timeout=10 -max_len=4096 -artifact_prefix=artifacts/
