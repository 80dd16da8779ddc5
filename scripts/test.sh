#!/usr/bin/env bash
# Install the test tools, then lint, type-check and test. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
extra="test"
# shellcheck source=scripts/environment.sh
source scripts/environment.sh

ruff check .
ruff format --check .
mypy & # beside the tests, which have idle moments
types=$!
pytest -n auto --maxprocesses 4 --dist loadfile "$@"
wait "$types"
