#!/usr/bin/env bash
# usage: tests/fuzz/run.sh [SECONDS [TARGET...]]
# Runs each libFuzzer target for SECONDS (by default 20), with $PLEACH_SEED (by default 1).
# The corpus, the stores and any failing input stay in build-fuzz/found/TARGET (or $BUILD_DIR).
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=${BUILD_DIR:-$root/build-fuzz}
seconds=${1:-20}
targets=("${@:2}")
if ((${#targets[@]} == 0)); then targets=(decoders edits session bundle command chat); fi

"$root/apps/install-packages.sh" build test fuzz
cmake -S "$root" -B "$build" -DCMAKE_C_COMPILER=clang -DPLEACH_APPS=ON -DPLEACH_INSTALL=OFF \
    -DPLEACH_SANITIZE=fuzzer-no-link,address,undefined >/dev/null
cmake --build "$build" --parallel "$(nproc)" --target fuzzers >/dev/null
build=$(cd "$build" && pwd)

if [[ -z ${TMPDIR:-} && -w /dev/shm ]]; then export TMPDIR=/dev/shm; fi
for target in "${targets[@]}"; do
    found=$build/found/$target
    mkdir -p "$found/corpus"
    echo "$target, with PLEACH_SEED=${PLEACH_SEED:-1}"
    if ! PLEACH_FUZZ_DIR=$found CMOCKA_TEST_ABORT=1 "$build/bin/fuzz-$target" "$found/corpus" \
        -seed="${PLEACH_SEED:-1}" -max_total_time="$seconds" -timeout=30 -close_fd_mask=1 \
        -artifact_prefix="$found/" >"$found/log" 2>&1; then
        tail -n 60 "$found/log"
        exit 1
    fi
    tail -n 2 "$found/log"
done
