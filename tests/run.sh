#!/usr/bin/env bash
# Runs all tests. Arguments go to `cargo test`.
#   DRUID_TEST_DATA=FOLDER  also run the tests on the public data in that folder
#   DRUID_SKIP_GPU=1        leave out whatever needs an adapter
set -euo pipefail
if [ -n "${DRUID_TEST_DATA:-}" ]; then
    DRUID_TEST_DATA=$(cd "$DRUID_TEST_DATA" && pwd)
fi
cd "$(dirname "$0")/.."
# Without a desktop, Mesa's layer that ranks devices prints an error that is none.
[ -n "${XDG_RUNTIME_DIR:-}" ] || export NODEVICE_SELECT=1

# The tests' own build of the binary; `cargo run` would compile another.
druid=$(cargo test --locked --no-run --message-format json-render-diagnostics "$@" |
    sed -n 's/.*"executable":"\([^"]*[/\\]druid\(\.exe\)\{0,1\}\)".*/\1/p')

if [ "${DRUID_SKIP_GPU:-}" = 1 ]; then
    echo "DRUID_SKIP_GPU=1: nothing is tested on the gpu backend." >&2
elif [ -n "$druid" ] && [[ $("$druid" devices --json) != *'"name"'* ]]; then
    if ! command -v apt-get >/dev/null; then
        echo "There is no GPU adapter. Install a Vulkan driver, or set DRUID_SKIP_GPU=1." >&2
        exit 1
    fi
    echo "There is no Vulkan adapter, so installing lavapipe, a software one." >&2
    tests/install.sh mesa-vulkan-drivers libvulkan1
fi
# tests/compilers.sh and tests/mock_driver.sh run the tests that are left out.
cargo test --locked --no-fail-fast "$@" -- --skip gpu::tests::compilers --skip mock_driver:: ${DRUID_TEST_DATA:+--include-ignored}
