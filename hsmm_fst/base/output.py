"""Output that appears whole or not at all, under the rule of `ownership`."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.ownership import STAMPS, claim, make_way, stamp

StrPath = str | os.PathLike[str]


def _beside(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{secrets.token_hex(6)}.tmp{path.suffix[:12]}")


def check_file_target(path: StrPath) -> None:
    """Fail now, rather than after long work, if `path` cannot be written as a file."""
    path = Path(path)
    if path.is_dir():
        raise InputError("is a folder; name a file to write", path)
    claim(path)
    if path.is_file() or not path.exists():  # and so no pipe or device
        with _named(path, probe := _beside(path)):
            probe.touch()
            probe.unlink()


def check_folder_target(folder: StrPath, names: Iterable[StrPath]) -> None:
    """As `check_file_target`, for a folder and the files that may be written in it."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError("is a file; name a folder to write", folder)
    for name in names:
        claim(Path(folder, name))
    with _named(Path(folder), probe := _beside(Path(folder, "probe"))):
        probe.touch()
        probe.unlink()


def remove_output(path: StrPath) -> None:
    """Delete an earlier result that is out of date. If it was edited, it is kept elsewhere."""
    make_way(Path(path))
    Path(path).unlink(missing_ok=True)


@contextmanager
def _named(path: Path, temporary: Path) -> Iterator[None]:
    """Make a failure to write, as on a full disk, name the output and not its temporary twin."""
    try:
        yield
    except OSError as error:
        name = str(error.filename or temporary)
        if error.errno and name.startswith(str(temporary)):
            error.filename = str(path) + name.removeprefix(str(temporary))
        raise


@contextmanager
def atomic_file(path: StrPath) -> Iterator[Path]:
    """Yield a temporary name, with the same suffix, that becomes `path` on success."""
    path = Path(path)
    if path.is_dir():
        raise InputError("is a folder; name a file to write", path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with _named(path, path):
            yield path
        return
    path = path.resolve() if path.is_symlink() else path
    temporary = _beside(path)
    try:
        with _named(path, temporary):
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            make_way(path, temporary)
            stamp(temporary, path)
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
        with _named(path, temporary):
            yield temporary
            files = sorted(set(temporary.iterdir()) - {temporary / STAMPS})
            check_folder_target(path, (file.name for file in files))
            for file in files:
                make_way(path / file.name, file)
            (path / marker).unlink(missing_ok=True)
            for file in sorted(files, key=lambda file: file.name == marker):
                shutil.move(file, path / file.name)
                stamp(path / file.name, path / file.name)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)
