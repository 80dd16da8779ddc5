import subprocess
import sys

KERNEL = "from hsmm_fst.base.kernels import compiled\n@compiled\ndef first(p):\n    return p.x\n"
RECORD = "from typing import NamedTuple\nclass Point(NamedTuple):\n    x: int\n"


def test_a_cache_from_before_a_type_moved_is_made_again(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    for home in ("old", "new"):
        (tmp_path / f"{home}.py").write_text(RECORD)
        program = f"import kernel, {home}; print(kernel.first({home}.Point(7)))"
        run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
        assert run.stdout == b"7\n", run.stderr
        (tmp_path / f"{home}.py").unlink()
    assert [*tmp_path.rglob("*.nbi")]
