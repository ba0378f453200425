#!/usr/bin/env bash
# usage: tests/embedding/run.sh [UNITTEST_ARGUMENT...]
# Uses the finished build in ./build (or $BUILD_DIR) from outside the checkout: installed, as a
# .deb and through FetchContent. Also compiles the C in the docs. Nothing is installed system-wide.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
PLEACH_BIN=$(cd "${BUILD_DIR:-$root/build}/bin" && pwd)
export PLEACH_BIN PYTHONPATH=$root/tests/cli

"$root/apps/install-packages.sh" build test package
cd "$root/tests/embedding"
exec python3 -B -m unittest "$@"
