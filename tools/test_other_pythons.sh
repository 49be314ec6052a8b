#!/usr/bin/env bash
# Runs the language's tests, with their fixed fingerprints, on each version of Python that is named.
# The language needs no compiled library, so this works before NumPy and numba support a version.
set -euo pipefail
cd "$(dirname "$0")/.."

test_on() {
    local version=$1 home=".venv/pythons/$1"
    if [[ ! -e $home/installed ]]; then
        rm -rf "$home"
        if "python$version" -c "" 2>/dev/null; then
            "python$version" -m venv "$home"
        elif command -v micromamba >/dev/null; then
            micromamba create --quiet --yes --prefix "$PWD/$home" --channel conda-forge "python=$version" pip
        else
            echo "Testing on Python $version needs python$version or micromamba on the PATH." >&2
            return 1
        fi
        "$home/bin/python" -m pip install --quiet --disable-pip-version-check \
            hypothesis networkx pytest pytest-timeout
        touch "$home/installed"
    fi
    "$home/bin/python" --version
    "$home/bin/python" -m pytest --quiet tests/language
}

for version in "$@"; do
    test_on "$version"
done
