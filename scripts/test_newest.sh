#!/usr/bin/env bash
# Install a wheel of the checkout on the newest Python that pynini has wheels for, with the newest
# release of each dependency, and run the main jobs there. The environment is then removed.
set -euo pipefail
cd "$(dirname "$0")/.."
version=3.14
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH # the checkout must not stand in for the wheel

echo "== installing a wheel on Python $version"
if "python$version" -m venv "$work/env" 2>/dev/null; then
    :
elif command -v micromamba >/dev/null; then
    rm -rf "$work/env"
    micromamba create --quiet --yes --prefix "$work/env" --channel conda-forge "python=$version" pip
else
    echo "error: put python$version on PATH, or micromamba, which can install it" >&2
    exit 1
fi
export PATH=$work/env/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore
python -m pip wheel --quiet --no-deps --wheel-dir "$work" .
python -m pip install --quiet --no-compile --only-binary pynini "$work"/hsmm_fst-*.whl
python scripts/smoke_test.py
