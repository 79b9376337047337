#!/usr/bin/env bash
# Runs the tests that need tests/mock_driver.c: the calls that a run makes, and a lost device. Arguments go to
# `cargo test`. With --manifest it only builds the driver, and prints the value for VK_ICD_FILENAMES.
set -euo pipefail
cd "$(dirname "$0")/.."
tests/install.sh gcc mesa-vulkan-drivers libvulkan1 >&2
mkdir -p "${CARGO_TARGET_DIR:-target}/mock-driver"
home=$(cd "${CARGO_TARGET_DIR:-target}/mock-driver" && pwd)
cc -Wall -Werror -shared -fPIC tests/mock_driver.c -o "$home/libmock.so"
echo '{"file_format_version": "1.0.0", "ICD": {"library_path": "./libmock.so", "api_version": "1.3.0"}}' >"$home/mock.json"
if [ "${1:-}" = --manifest ]; then
    echo "$home/mock.json"
    exit
fi
# Newer Vulkan loaders read the first variable and older ones the second.
VK_DRIVER_FILES=$home/mock.json VK_ICD_FILENAMES=$home/mock.json \
    cargo test --locked --test it "$@" -- mock_driver:: --ignored
