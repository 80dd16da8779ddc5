# shellcheck shell=bash
# Source this to install the checkout into .venv, if that is not yet done, and activate it.
# With `extra=test` it adds the test tools, most of whose modules are never imported and so are not
# compiled. PYTHON names the interpreter, and HSMM_FST_VENV another place for the environment.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${HSMM_FST_VENV:-$root/.venv}
installed=$venv/installed${extra:+-$extra}.toml

if ! cmp -s "$root/pyproject.toml" "$installed"; then
    echo "== installing into $venv" >&2
    "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
        echo "error: Python 3.11 or later is needed; set PYTHON to name one" >&2
        exit 1
    }
    [[ -x $venv/bin/pip ]] || "${PYTHON:-python3}" -m venv "$venv"
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        ${extra:+--no-compile} --editable ".${extra:+[$extra]}")
    cp "$root/pyproject.toml" "$installed"
    cp "$root/pyproject.toml" "$venv/installed.toml" # an extra includes the plain package
fi
export PATH=$venv/bin:$PATH
