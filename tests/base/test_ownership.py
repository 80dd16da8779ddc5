"""We replace only what we wrote and nobody has changed."""

import errno
import hashlib
import os

import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import (
    atomic_file,
    atomic_folder,
    check_file_target,
    remove_output,
    write_text,
)
from hsmm_fst.base.ownership import KEPT, guarded
from hsmm_fst.formats.text import read_text


@pytest.fixture(autouse=True, params=["attributes", "no attributes"])
def file_system(request, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "not supported")

    for name in ("setxattr", "getxattr") if request.param == "no attributes" else ():
        monkeypatch.setattr(os, name, unsupported, raising=False)


def kept(folder):
    return sorted(file.read_text() for file in folder.glob(f"{KEPT}/*/*"))


def write_folder(path, text):
    with atomic_folder(path.parent, path.name) as folder:
        write_text(folder / path.name, text)


@pytest.mark.parametrize("write", [write_text, write_folder])
def test_only_edited_and_foreign_files_are_kept(tmp_path, caplog, write):
    path = tmp_path / "a.txt"
    for text in "one", "two":
        write(path, text)
    assert (path.read_text(), kept(tmp_path), caplog.text) == ("two", [], "")

    before = path.stat()
    path.write_text("TWO")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    write(path, "three")
    assert str(tmp_path / KEPT / "1/a.txt") in caplog.text
    for text in "foreign", "four":  # the second is what we are about to write
        path.unlink()
        path.write_text(text)
        write(path, "four")
    assert (path.read_text(), kept(tmp_path)) == ("four", ["TWO", "foreign"])


@pytest.mark.parametrize("write", [write_text, write_folder])
@pytest.mark.parametrize("mode", [0o600, 0o444, 0o664])
@pytest.mark.parametrize("edited", [False, True])
def test_a_replaced_file_keeps_its_permissions(tmp_path, write, mode, edited):
    write(path := tmp_path / "a.txt", "old")
    if edited:
        path.write_text("edited")
    path.chmod(mode)
    write(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", mode)


def test_stamps_of_the_first_version_are_known(tmp_path):
    def sha256(data):
        return hashlib.sha256(data).hexdigest()

    (tmp_path / "a").write_text("old")
    try:
        os.setxattr(tmp_path / "a", "user.hsmm-fst.sha256", sha256(b"old").encode())
    except (OSError, AttributeError):
        (tmp_path / ".hsmm-fst").mkdir()
        (tmp_path / ".hsmm-fst" / sha256(b"a")[:32]).write_text(sha256(b"old"))
    write_text(tmp_path / "a", "new")
    assert not kept(tmp_path)


def test_removing_an_old_result(tmp_path):
    for name in "ab":
        write_text(tmp_path / name, "ours")
    (tmp_path / "b").write_text("edited")
    for name in "abc":
        remove_output(tmp_path / name)
    assert (list(tmp_path.glob("?")), kept(tmp_path)) == ([], ["edited"])


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("order", [1, -1])
def test_an_input_is_no_output_under_any_name(tmp_path, link, order):
    write_text(tmp_path / "in", "ours")
    link(tmp_path / "in", tmp_path / "out")
    steps = [lambda: read_text(tmp_path / "in"), lambda: check_file_target(tmp_path / "out")]
    with guarded(), pytest.raises(InputError, match="out: is one of the inputs"):
        for step in steps[::order]:
            step()


def test_a_full_disk_names_the_output(tmp_path):
    write_text(tmp_path / "a", "old")
    with pytest.raises(OSError) as caught, atomic_file(tmp_path / "a"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert caught.value.filename == str(tmp_path / "a")
    assert (tmp_path / "a").read_text() == "old"
