#!/usr/bin/env bash
# usage: tests/tools/miniature.sh
# Runs the random tests on a library whose nodes, runs, messages, batches and caches are tiny (see
# storage/base/tuning.h), under ASan and UBSan, in ./build-miniature (or $BUILD_DIR).
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=${BUILD_DIR:-$root/build-miniature}
tests=(history-simulation history-promises spec-histories history-comebacks history-twins
    history-versions engine-bulk engine-sync engine-watch storage-tree types-forks types-lists
    types-merges)

"$root/apps/install-packages.sh" build test
cmake -S "$root" -B "$build" -DPLEACH_APPS=OFF -DPLEACH_TESTS=ON -DPLEACH_INSTALL=OFF \
    -DPLEACH_SANITIZE=address,undefined -DCMAKE_C_FLAGS=-DPL_MINIATURE >/dev/null
cmake --build "$build" --parallel "$(nproc)" --target "${tests[@]/#/test-}" >/dev/null
pattern=$(IFS='|' && echo "^(${tests[*]})(-[0-9]+)?$")
ctest --test-dir "$build" --output-on-failure --no-tests=error --tests-regex "$pattern" \
    --parallel "$(nproc)"
