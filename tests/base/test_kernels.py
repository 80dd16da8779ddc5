import importlib.util
import subprocess
import sys

import numba
import pytest

from hsmm_fst.base.kernels import kernel

KERNEL = "from hsmm_fst.base.kernels import compiled\n@compiled\ndef first(p):\n    return p.x\n"
RECORD = "from typing import NamedTuple\nclass Point(NamedTuple):\n    x: int\n"


@pytest.fixture(autouse=True)
def caches_beside_their_source(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")


def test_a_cache_from_before_a_type_moved_is_made_again(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    for home in ("old", "new"):
        (tmp_path / f"{home}.py").write_text(RECORD)
        program = f"import kernel, {home}; print(kernel.first({home}.Point(7)))"
        run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
        assert run.stdout == b"7\n", run.stderr
        (tmp_path / f"{home}.py").unlink()
    assert [*tmp_path.rglob("*.nbi")]


def test_an_edit_to_a_part_is_compiled_and_only_compiling_is_announced(tmp_path):
    head = "from hsmm_fst.base.kernels import inline, kernel\n"
    whole = "from part import SIZE, part\n@kernel\ndef whole():\n    return part() + SIZE\n"
    (tmp_path / "whole.py").write_text(head + whole)
    program = (
        "from hsmm_fst.cli.main import show_messages; import sys, whole; show_messages(); "
        "print(whole.whole(), 'numba.np.arraymath' in sys.modules)"
    )

    def run(value):
        (tmp_path / "part.py").write_text(f"{head}SIZE = 10\n@inline\ndef part(): return {value}\n")
        command = [sys.executable, "-B", "-c", program]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.split(), [line.split()[0] for line in done.stderr.splitlines()]

    assert run(1) == (["11", "True"], ["compiling"])
    assert run(1) == (["11", "False"], [])
    assert run(2) == (["12", "True"], ["compiling"])


def garbled(data):
    """Change only the machine code, so that the file still unpickles."""
    start = data.find(b"\x7fELF") + 64
    return data[:start] + bytes(200) + data[start + 200 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[: len(data) // 2], garbled])
def test_a_damaged_cache_is_made_again(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "one.py").write_text("def one():\n    return 1\n")

    def is_compiled():
        spec = importlib.util.spec_from_file_location(__name__, tmp_path / "one.py")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        one = kernel(module.one)
        assert one() == 1
        return not one.stats.cache_hits

    assert is_compiled()
    (file,) = tmp_path.rglob(f"one.*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [is_compiled(), is_compiled()] == [True, False]
