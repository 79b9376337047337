#!/usr/bin/env bash
# Installs druid as a user would, from the packaged crate and from git, and runs it from elsewhere.
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# What is tested is the packaging, so nothing is optimised, and the two installs share their dependencies.
install=(cargo install --quiet --locked --debug --target-dir "$project/target/package-test"
    --config profile.dev.opt-level=0 --config 'profile.dev.package."*".opt-level=0')

job=(--synthetic 100x22)
if [ -n "${DRUID_TEST_DATA:-}" ]; then
    job=("$(cd "$DRUID_TEST_DATA" && pwd)/data/tables/ijcnn1.val" --rows 2000)
fi

cargo package --quiet --locked --no-verify --allow-dirty --target-dir "$work"
cd "$work"
tar -xf package/druid-solver-*.crate
"${install[@]}" --root from-crate --path druid-solver-*/
rm -r druid-solver-*/
"${install[@]}" --root from-git --git "file://$project" druid-solver

for root in from-crate from-git; do
    "$root/bin/druid" solve "${job[@]}" --loss logistic --reg l1:1 --paper --backend gpu | grep '^status *converged'
done
