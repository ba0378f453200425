#!/usr/bin/env bash
# usage: tests/run.sh [CMAKE_OPTION...]
# Installs what is missing, builds into ./build (or $BUILD_DIR), and runs every test.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${BUILD_DIR:-$root/build}

"$root/apps/install-packages.sh" build test
cmake -S "$root" -B "$build" -DPLEACH_APPS=ON -DPLEACH_TESTS=ON "$@"
cmake --build "$build" --parallel "$(nproc)"
ctest --test-dir "$build" --output-on-failure --no-tests=error --parallel "$(nproc)"
