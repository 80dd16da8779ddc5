import errno
import fcntl
import shutil

from hsmm_fst.base import scratch
from hsmm_fst.base.locks import lock_folder
from hsmm_fst.base.scratch import remove_abandoned, scratch_folder


def test_only_folders_that_nobody_holds_are_removed(tmp_path, monkeypatch):
    with scratch_folder(tmp_path) as used:
        abandoned = shutil.copytree(used, used.with_name(f"{used.name[:-16]}{'0' * 12}.tmp"))
        with monkeypatch.context() as patch:
            patch.setattr(scratch, "_HOST", "0" * 8)
            remove_abandoned(tmp_path)
        assert {*tmp_path.iterdir()} == {used, abandoned}
        remove_abandoned(tmp_path)
        assert [*tmp_path.iterdir()] == [used]
    assert not [*tmp_path.iterdir()]


def test_a_file_system_without_locks_loses_nothing(tmp_path, monkeypatch, caplog):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    with lock_folder(tmp_path), scratch_folder(tmp_path) as used:
        remove_abandoned(tmp_path)
        assert used.exists() and "has no locks" in caplog.text
