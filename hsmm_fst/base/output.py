"""Output that appears whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hsmm_fst.base.errors import InputError

StrPath = str | os.PathLike[str]


def _beside(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{secrets.token_hex(6)}.tmp{path.suffix[:12]}")


def check_file_target(path: StrPath) -> None:
    """Fail now, rather than after long work, if `path` cannot be written as a file."""
    path = Path(path)
    if path.is_dir():
        raise InputError("is a folder; name a file to write", path)
    probe = _beside(path)
    probe.touch()
    probe.unlink()


@contextmanager
def atomic_file(path: StrPath) -> Iterator[Path]:
    """Yield a temporary name, with the same suffix, that becomes `path` on success."""
    path = Path(path)
    if path.is_dir():
        raise InputError("is a folder; name a file to write", path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        yield path
        return
    path = path.resolve() if path.is_symlink() else path
    temporary = _beside(path)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text with Unix line ends, atomically."""
    with atomic_file(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def atomic_folder(path: StrPath, marker: str) -> Iterator[Path]:
    """Yield a temporary folder whose files move into `path` on success.

    The file `marker` says that the folder is whole: it is removed first and arrives last.
    Other files that the user keeps in `path` stay.
    """
    path = Path(path).resolve()
    if path.exists() and not path.is_dir():
        raise InputError("is a file; name a folder to write", path)
    temporary = _beside(path)
    temporary.mkdir()
    try:
        yield temporary
        path.mkdir(exist_ok=True)
        (path / marker).unlink(missing_ok=True)
        for file in sorted(temporary.iterdir(), key=lambda file: file.name == marker):
            shutil.move(file, path / file.name)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)
