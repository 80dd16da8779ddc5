"""The rule for every output: we replace only what we wrote and nobody has changed.

Each file that we write is stamped with a digest of its bytes. Anything else that is in the way
moves to a folder beside it. An output that is one of the run's inputs is refused outright.
"""

import hashlib
import itertools
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from hsmm_fst.base.errors import InputError, some

KEPT = "kept-by-hsmm-fst"  # the folder for files that were in the way
STAMPS = ".hsmm-fst"  # the folder for stamps, where a file system has no extended attributes
_ATTRIBUTE = "user.hsmm-fst.sha256"
_DATA_FILES = ("wav.scp", "feats.scp", "segments", "utt2spk", "spk2utt", "text")

log = logging.getLogger(__name__)


@dataclass
class _Run:
    """Files that exist, by device and inode, so that links and spellings make no difference."""

    inputs: set[tuple[int, int]] = field(default_factory=set)
    outputs: dict[tuple[int, int], Path] = field(default_factory=dict)
    kept: dict[tuple[Path, str], list[Path]] = field(default_factory=dict)  # by folder and cause
    visited: set[Path] = field(default_factory=set)

    def check(self) -> None:
        for file in self.outputs.keys() & self.inputs if self.outputs else ():
            cause = "is one of the inputs, and would be lost; change --out"
            raise InputError(cause, self.outputs[file])


_run: ContextVar[_Run | None] = ContextVar("run", default=None)


@contextmanager
def guarded(apart: bool = False) -> Iterator[None]:
    """One run, in which no input may be an output. It also serves as a decorator.

    Inside another run it is a part of that one, unless it is `apart`.
    """
    if _run.get() and not apart:
        yield
        return
    token = _run.set(run := _Run())
    try:
        yield
    finally:
        _run.reset(token)
        for (_, cause), files in run.kept.items():
            _tell(files, cause)


def note_inputs(paths: Iterable[str | os.PathLike[str]]) -> None:
    """Say that this run reads these files. Our readers do so for each file that they open."""
    if run := _run.get():
        run.inputs.update(filter(None, map(_identity, paths)))
        run.check()


def is_input(path: Path) -> bool:
    run = _run.get()
    return run is not None and _identity(path) in run.inputs


def is_first_visit(folder: Path) -> bool:
    """True the first time that a run asks about this folder, and never outside a run."""
    run = _run.get()
    if run is None or folder in run.visited:
        return False
    run.visited.add(folder)
    return True


def claim(path: Path, making_corpus: bool = False) -> None:
    """Refuse an output that this run reads, before or after now, or that is a part of a corpus."""
    if not (identity := _identity(path)):
        return
    if not making_corpus and _is_in_corpus(path.resolve()):
        raise InputError("belongs to a corpus, and would be lost; change --out", path)
    if run := _run.get():
        run.outputs[identity] = path
        run.check()


def _is_in_corpus(path: Path) -> bool:
    """Whether it is a table of a data directory. Features that we added to one are not."""
    if path.name not in _DATA_FILES or (path.name == "feats.scp" and was_written_here(path)):
        return False
    others = [path.with_name(name) for name in _DATA_FILES[:-1] if name != path.name]
    foreign = any(other.exists() and not was_written_here(other) for other in others)
    return path.with_name("wav.scp").exists() or (foreign and not was_written_here(path))


def _identity(path: str | os.PathLike[str]) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            status = os.stat(path)
            return status.st_dev, status.st_ino
    return None


def was_written_here(path: Path) -> bool:
    """Whether hsmm-fst wrote the file, though it may have been edited since."""
    return _stamp_of(path) is not None


def stamp(temporary: Path, path: Path) -> None:
    """Mark a whole file that is about to be named `path` as ours."""
    digest = _digest(temporary)
    try:
        os.setxattr(temporary, _ATTRIBUTE, digest)
    except (OSError, AttributeError):
        _stamp_file(path).parent.mkdir(exist_ok=True)
        _stamp_file(path).write_bytes(digest)


def forget(path: Path) -> None:
    """Remove the stamp of a file that is gone, if it was kept apart from the file."""
    with suppress(OSError):
        _stamp_file(path).unlink()
        (path.parent / STAMPS).rmdir()


def make_way(path: Path, new: Path | None = None) -> None:
    """Move the file `path` to safety, unless it is ours and unchanged, or the same as `new`."""
    if not (identity := _identity(path)):
        return
    if run := _run.get():
        run.check()
        run.outputs.pop(identity, None)
    with suppress(PermissionError):
        digest = _digest(path)
        if digest == _stamp_of(path) or not path.stat().st_size or (new and digest == _digest(new)):
            return
    set_aside(path, "that had been edited, or that this release did not write")


def set_aside(path: Path, cause: str) -> None:
    """Move a file into the folder `KEPT` beside it. A run warns of all such files at its end."""
    places = (path.parent / KEPT / str(number) / path.name for number in itertools.count(1))
    place = next(place for place in places if not os.path.lexists(place))
    place.parent.mkdir(parents=True, exist_ok=True)
    path.rename(place)
    if run := _run.get():
        run.kept.setdefault((place.parent, cause), []).append(place)
    else:
        _tell([place], cause)


def _tell(kept: list[Path], cause: str) -> None:
    count = "a file" if len(kept) == 1 else f"{len(kept)} files"
    log.warning("kept %s %s: %s", count, cause, some(map(str, kept)))


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest().encode()


def _stamp_file(path: Path) -> Path:
    return path.parent / STAMPS / hashlib.sha256(os.fsencode(path.name)).hexdigest()[:32]


def _stamp_of(path: Path) -> bytes | None:
    with suppress(OSError, AttributeError):
        return os.getxattr(path, _ATTRIBUTE)
    with suppress(OSError):
        return _stamp_file(path).read_bytes()
    return None
