"""Output that appears whole or not at all, under the rule of `ownership`."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import permutations
from pathlib import Path

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.base.ownership import (
    STAMPS,
    claim,
    forget,
    is_input,
    make_way,
    set_aside,
    stamp,
    was_written_here,
)
from hsmm_fst.base.scratch import IN_USE, scratch_folder

StrPath = str | os.PathLike[str]

_ACL = "system.posix_acl_access"

log = logging.getLogger(__name__)


def check_file_target(path: StrPath) -> None:
    """Fail now, rather than after long work, if `path` cannot be written as a file."""
    path = Path(path)
    if path.is_dir():
        raise InputError("is a folder; name a file to write", path)
    claim(path)
    if path.is_file() or not path.exists():  # and so no pipe or device
        with _staging(path.parent, path):
            pass


def check_folder_target(folder: StrPath, names: Iterable[StrPath]) -> None:
    """As `check_file_target`, for a folder and the files that may be written in it."""
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError("is a file; name a folder to write", folder)
    for name in names:
        claim(folder / name)
    with _staging(folder, folder):
        pass


def check_distinct(*files: StrPath | None) -> None:
    """Refuse output files of which one would replace another, or stand where its folder must."""
    places = [(file, Path(os.path.realpath(file))) for file in files if file is not None]
    for (file, place), (_, other) in permutations(places, 2):
        if other.is_relative_to(place) and place != Path(os.devnull):
            raise InputError("is needed for two outputs; give each a path of its own", file)


def remove_output(path: StrPath) -> None:
    """Delete an earlier result that is out of date. If it was edited, it is kept elsewhere."""
    make_way(Path(path))
    Path(path).unlink(missing_ok=True)
    forget(Path(path))


def earlier_results(folder: Path, *patterns: str) -> set[Path]:
    """The matching files that hsmm-fst wrote, and that this run does not read."""
    found = (path for pattern in patterns for path in folder.glob(pattern))
    return {path for path in found if was_written_here(path) and not is_input(path)}


def remove_stale(folder: Path, *patterns: str) -> None:
    """Delete the `earlier_results` that this run has no new version of."""
    for path in earlier_results(folder, *patterns):
        remove_output(path)


def retire_results(earlier: set[Path], own: Iterable[Path], written: Iterable[Path]) -> None:
    """Clear away what is left of `earlier` results, of the kind with a file for each utterance.

    `own` are all the files that this run's utterances can have, and those not `written` are
    deleted. The files of other utterances are set aside if this run repeats an earlier one. If
    it replaced nothing, it is taken for a further batch, and they stay.
    """
    repeated = earlier.intersection(own)
    for path in repeated.difference(written):
        remove_output(path)
    others = sorted(earlier - repeated)
    if repeated:
        for path in others:
            set_aside(path, "that an earlier run wrote for other utterances")
    elif others:
        log.warning("these are from an earlier run on other data: %s", some(map(str, others), 3))


@contextmanager
def _staging(parent: Path, output: Path) -> Iterator[Path]:
    """Yield a temporary folder in `parent`. A failure to write in it is reported as `output`'s."""
    parent.mkdir(parents=True, exist_ok=True)
    with _naming(output, parent / ".hsmm-fst-"), scratch_folder(parent) as folder:
        yield folder


@contextmanager
def _naming(output: Path, temporary: Path) -> Iterator[None]:
    """Put `output` into errors that name no file, or one whose path starts as `temporary`."""
    try:
        yield
    except OSError as error:
        if error.errno and str(error.filename or temporary).startswith(str(temporary)):
            error.filename = str(output)
        raise


def _prepare_to_replace(new: Path, path: Path) -> None:
    """Make way at `path`, stamp the whole file `new`, and give it the old file's permissions."""
    old, access_list = path.stat() if path.is_file() else None, None
    with suppress(OSError, AttributeError):
        access_list = os.getxattr(path, _ACL)
    make_way(path, new)
    stamp(new, path)
    if old:  # each step goes as far as the system allows
        with suppress(OSError, AttributeError):
            os.chown(new, -1, old.st_gid)
            os.chown(new, old.st_uid, -1)
        with suppress(OSError):
            if access_list:
                os.setxattr(new, _ACL, access_list)
            new.chmod(old.st_mode & 0o777)


@contextmanager
def atomic_file(path: StrPath) -> Iterator[Path]:
    """Yield a temporary name, with the same suffix, that becomes `path` on success."""
    path = Path(path)
    if path.is_dir():
        raise InputError("is a folder; name a file to write", path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with _naming(path, path):
            yield path
        return
    path = path.resolve() if path.is_symlink() else path
    with _staging(path.parent, path) as folder:
        yield (temporary := folder / f"new{path.suffix[:12]}")
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        _prepare_to_replace(temporary, path)
        temporary.replace(path)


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
    check_folder_target(path, ())
    with _staging(path, path) as temporary:
        yield temporary
        files = sorted(file for file in temporary.iterdir() if file.name not in (STAMPS, IN_USE))
        for file in files:
            claim(path / file.name)
        for file in files:
            _prepare_to_replace(file, path / file.name)
        (path / marker).unlink(missing_ok=True)
        for file in sorted(files, key=lambda file: file.name == marker):
            file.replace(path / file.name)
