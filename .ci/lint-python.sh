#!/usr/bin/env bash
# usage: .ci/lint-python.sh [--fix]
# Runs ruff on all Python, and mypy --strict on that outside tests/. It installs both under build/.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

venv=build/python-linters
if ! cmp -s .ci/requirements.txt "$venv/requirements.txt"; then
    apps/install-packages.sh venv
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check -r .ci/requirements.txt
    cp .ci/requirements.txt "$venv/"
fi

if [[ ${1:-} == --fix ]]; then
    "$venv/bin/ruff" check --fix-only --quiet
    "$venv/bin/ruff" format
fi
"$venv/bin/ruff" check
"$venv/bin/ruff" format --diff

find . \( -path './build*' -o -path './.*' -o -path ./tests \) -prune -o -name '*.py' -print0 |
    xargs -0 --no-run-if-empty "$venv/bin/mypy" --strict --cache-dir build/mypy-cache
