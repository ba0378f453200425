#!/usr/bin/env bash
# usage: install-packages.sh GROUP...
# Installs the Debian packages that the groups need and this machine lacks. On other systems it
# names what is missing. The groups: build, test, package, compatibility, fuzz, prove, lint, venv.
set -euo pipefail

missing=()

# need PACKAGE PROBE...: the package is missing unless the probe succeeds. Probing, rather than
# asking dpkg, works on any system and accepts tools that were installed some other way.
need() {
    local package=$1
    shift
    "$@" >/dev/null 2>&1 || missing+=("$package")
}

has_compiler() {
    command -v make && echo '#include <stdio.h>' | "${CC:-cc}" -E -
}

has_libfuzzer() {
    compgen -G "$(clang -print-runtime-dir)/libclang_rt.fuzzer*"
}

find_missing() {
    missing=()
    for group in "$@"; do
        case $group in
        build)
            need build-essential has_compiler
            need cmake command -v cmake
            need pkg-config command -v pkg-config
            need protobuf-c-compiler command -v protoc-c
            need libsodium-dev pkg-config --exists libsodium
            need libzmq3-dev pkg-config --exists libzmq
            need liblmdb-dev pkg-config --exists lmdb
            need libprotobuf-c-dev pkg-config --exists libprotobuf-c
            need libzstd-dev pkg-config --exists libzstd
            need libutf8proc-dev pkg-config --exists libutf8proc
            need libjansson-dev pkg-config --exists jansson
            need zlib1g-dev pkg-config --exists zlib
            need libpng-dev pkg-config --exists libpng
            need libncurses-dev pkg-config --exists ncursesw
            ;;
        test)
            need iproute2 command -v ip
            need libcmocka-dev pkg-config --exists cmocka
            need python3 python3 -c 'import unittest'
            need tmux command -v tmux
            need ii command -v ii
            ;;
        package)
            need dpkg-dev command -v dpkg-shlibdeps
            need file command -v file
            need g++ command -v "${CXX:-c++}"
            need git command -v git
            need groff-base command -v groff
            ;;
        compatibility)
            need abigail-tools command -v abidw
            need git command -v git
            ;;
        fuzz)
            need clang command -v clang
            need libclang-rt-dev has_libfuzzer
            ;;
        prove)
            need frama-c-base command -v frama-c
            need why3 command -v why3
            need z3 command -v z3
            need cvc4 command -v cvc4
            ;;
        lint)
            need clang-format command -v clang-format
            need clang-tidy command -v clang-tidy
            need shellcheck command -v shellcheck
            need systemd command -v systemd-analyze
            ;;
        venv)
            need python3-venv python3 -c 'import ensurepip, venv'
            ;;
        *)
            echo "install-packages.sh: unknown group '$group'" >&2
            exit 2
            ;;
        esac
    done
}

give_up() {
    echo "$1 Install these, as Debian names them, and try again:" >&2
    echo "    ${missing[*]}" >&2
    exit 1
}

find_missing "$@"
((${#missing[@]} > 0)) || exit 0
command -v apt-get >/dev/null || give_up "Some packages are missing."

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
if ((EUID != 0)); then
    command -v sudo >/dev/null || give_up "Some packages are missing, and there is no sudo."
    apt=(sudo "${apt[@]}")
fi

echo "Installing ${missing[*]}" >&2
# One broken package source fails the update, while the others may have all that is needed.
"${apt[@]}" update >&2 || echo "Trying with the package lists as they are." >&2
"${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null ||
    give_up "The installation failed."

find_missing "$@"
((${#missing[@]} == 0)) || give_up "Some packages still cannot be found."
