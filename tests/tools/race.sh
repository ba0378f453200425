#!/usr/bin/env bash
# usage: tests/tools/race.sh
# Runs the tests that have threads under ThreadSanitizer, in ./build-race (or $BUILD_DIR).
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=${BUILD_DIR:-$root/build-race}
tests=(net-threads engine-bulk engine-transactions engine-watch engine-slow_watches
    engine-closing net-embedding)

"$root/apps/install-packages.sh" build test
cmake -S "$root" -B "$build" -DPLEACH_APPS=OFF -DPLEACH_TESTS=ON -DPLEACH_INSTALL=OFF \
    -DPLEACH_SANITIZE=thread >/dev/null
cmake --build "$build" --parallel "$(nproc)" --target "${tests[@]/#/test-}" >/dev/null
pattern=$(IFS='|' && echo "^(${tests[*]})$")
TSAN_OPTIONS=halt_on_error=1 ctest --test-dir "$build" --output-on-failure --no-tests=error \
    --tests-regex "$pattern" --parallel "$(nproc)"
