from pathlib import Path
from types import SimpleNamespace

import pytest

from hsmm_fst.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture
def kaldi_reference():
    folder = SHARED / "kaldi-reference"
    if not folder.is_dir():
        pytest.skip("needs the files written by Kaldi in ../shared/kaldi-reference")
    return folder


@pytest.fixture
def cli(capsys):
    """Run `hsmm-fst` in this process; the result has `status`, `out` and `err`."""

    def run(*arguments):
        capsys.readouterr()
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
