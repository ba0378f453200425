#!/usr/bin/env bash
# usage: tests/tools/prove.sh [FILE...]
# Proves the files of tests/proof: merges, immutable and counter. It fails on any unproved goal.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

apps/install-packages.sh build prove
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
export WHY3CONFIG=$scratch/why3.conf
why3 config detect >/dev/null 2>&1

# prove FILE OPTION...: Frama-C exits with 0 whatever it proves, so its count decides. Smoke tests
# fail if the assumptions of a proof turn out to contradict each other.
prove() {
    local log=$scratch/$1.log
    if frama-c -c11 -machdep gcc_x86_64 \
        -cpp-extra-args="-I. -Istorage/include -Iengine/include -D_GNU_SOURCE" \
        -wp -wp-rte -wp-smoke-tests -wp-smoke-timeout 1 -wp-par "$(nproc)" \
        -wp-timeout "${PROVER_SECONDS:-60}" "${@:2}" "tests/proof/$1.c" >"$log" 2>&1 &&
        grep -Eq 'Proved goals: +([1-9][0-9]*) / \1$' "$log"; then
        echo "$1: $(grep -Eo 'Proved goals:.*' "$log")"
    else
        cat "$log"
        echo "$1: not proved" >&2
        exit 1
    fi
}

(($# > 0)) || set -- merges immutable counter
for file in "$@"; do
    if [[ $file == merges ]]; then
        prove merges -wp-prover z3,cvc4 \
            -wp-fct merge_immutable,pl_adds_extend,pl_adds_merge_add,pl_adds_merge_removal
    else
        prove "$file" -wp-prover z3
    fi
done
