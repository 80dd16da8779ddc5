"""The stages that all recipes share, on a recipe that only copies a file."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
RECIPE = f"""
usage=none
source {shlex.quote(str(ROOT / "egs/common.sh"))}
start "$@"
step 0 data cp "$corpus/text" "$work/data"
step 1 result cp "$work/data" "$work/result"
cat "$work/result"
"""


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "run.sh").write_text(RECIPE)
    shutil.copy(ROOT / "pyproject.toml", tmp_path / "installed.toml")
    for name in ("first one", "second"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "text").write_text(name)
    environment = os.environ | {"HSMM_FST_VENV": str(tmp_path)}
    return lambda *flags: subprocess.run(
        ["bash", "run.sh", *flags], cwd=tmp_path, env=environment, capture_output=True, text=True
    )


def test_finished_steps_are_kept_until_a_stage_is_named(recipe, tmp_path):
    assert recipe("--corpus", "first one").stderr.count("== stage") == 2
    for flags in ((), ("--corpus", f"{tmp_path}/first one/")):
        again = recipe(*flags)
        assert (again.stdout, again.stderr) == ("first one", "")
    assert recipe("--stage", "1").stderr == "== stage 1: result\n"


def test_another_corpus_does_not_get_the_old_results(recipe, tmp_path):
    assert "there is no folder missing" in recipe("--corpus", "missing").stderr
    assert recipe("--corpus", "first one").stdout == "first one"
    refused = recipe("--corpus", "second")
    assert refused.returncode == 1 and "--stage 0" in refused.stderr
    assert (tmp_path / "work/result").read_text() == "first one"
    assert recipe("--corpus", "second", "--stage", "0").stdout == "second"
    assert recipe("--corpus", "second").stdout == "second"
