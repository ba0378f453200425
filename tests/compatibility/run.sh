#!/usr/bin/env bash
# usage: tests/compatibility/run.sh [CTEST_ARGUMENT...]
# Holds the finished build in ./build (or $BUILD_DIR) against each release in releases.txt. Those
# are built from git history, once, in ./build-releases.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
root=$(cd "$here/../.." && pwd)
build=${BUILD_DIR:-$root/build}
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

fail() {
    echo "tests/compatibility/run.sh: $*" >&2
    exit 1
}

# extract COMMIT FOLDER: the folder appears whole or not at all.
extract() {
    git -C "$root" cat-file -e "$1^{commit}" ||
        fail "the release $1 is not in this checkout's git history." \
            "Use a full clone, or run 'git fetch --unshallow'."
    rm -rf "$2.partial"
    mkdir -p "$2.partial"
    git -C "$root" archive "$1" | tar -x -C "$2.partial"
    mv "$2.partial" "$2"
}

[[ -x $build/bin/pleach && -e $build/libpleach.so.0 ]] ||
    fail "$build lacks bin/pleach or libpleach.so.0. Build it first, as tests/run.sh does."
build=$(cd "$build" && pwd)
"$root/apps/install-packages.sh" build test compatibility

mapfile -t releases < <(grep '^[^#]' "$here/releases.txt")
((${#releases[@]} > 0)) || fail "releases.txt names no release."
for release in "${releases[@]}"; do
    read -r version commit <<<"$release"
    folder=$root/build-releases/$commit
    echo "Against release $version"
    [[ -d $folder/source ]] || extract "$commit" "$folder/source"
    cmake -S "$here" -B "$folder/build" -DRELEASE_VERSION="$version" \
        -DRELEASE_SOURCE="$folder/source" -DNEW_BUILD="$build" >/dev/null
    cmake --build "$folder/build" --parallel "$jobs" >/dev/null
    ctest --test-dir "$folder/build" --label-regex compatibility --output-on-failure \
        --no-tests=error --parallel "$jobs" "$@"
done
