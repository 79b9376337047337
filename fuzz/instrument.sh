#!/bin/sh
# A rustc wrapper that adds coverage counters to this project's crates. Unlike cargo-fuzz it leaves
# the dependencies alone, so the fuzzer spends its time in our code, on a stable toolchain.
case "${CARGO_PKG_NAME:-}" in
druid-*)
    exec "$@" --cfg fuzzing -Cpasses=sancov-module \
        -Cllvm-args=-sanitizer-coverage-level=4 \
        -Cllvm-args=-sanitizer-coverage-inline-8bit-counters \
        -Cllvm-args=-sanitizer-coverage-pc-table \
        -Cllvm-args=-sanitizer-coverage-trace-compares
    ;;
*) exec "$@" ;;
esac
