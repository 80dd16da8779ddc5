"""One writer for each output. The system lets go of a lock when its process dies."""

import errno
import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from hsmm_fst.base.errors import InputError

_LOCK = ".hsmm-fst.lock"  # the file that stands for its folder's lock
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

log = logging.getLogger(__name__)


def lock_file(path: Path) -> AbstractContextManager[None]:
    """Hold the right to write a file, or fail at once."""
    if path.exists() and not path.is_file():  # a pipe or a device
        return nullcontext()
    real = path.resolve()
    return _locked(path, real.with_name(f".{zlib.crc32(os.fsencode(real.name)):08x}{_LOCK}"))


def lock_folder(path: Path) -> AbstractContextManager[None]:
    """Make a folder and hold the right to write in it, or fail at once."""
    if path.exists() and not path.is_dir():
        raise InputError("is a file; name a folder to write", path)
    return _locked(path, path / _LOCK)


@contextmanager
def holding(marker: Path) -> Iterator[bool]:
    """Lock the file `marker`, which is made if need be. Yields False where there are no locks.

    Raises `BlockingIOError` if another run holds the lock.
    """
    while True:
        with marker.open("ab") as file:
            locked = _flock(file.fileno())
            # The last holder may have deleted the file meanwhile, and then its lock guards nothing.
            try:
                named = marker.stat()
            except FileNotFoundError:
                continue
            if os.path.samestat(os.fstat(file.fileno()), named):
                yield locked
                return


def _flock(descriptor: int) -> bool:
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except (ImportError, OSError):
        return False
    return True


@contextmanager
def _locked(output: Path, marker: Path) -> Iterator[None]:
    try:
        marker.parent.mkdir(parents=True, exist_ok=True)
        with holding(marker) as locked:
            if not locked:
                log.warning("%s: this file system has no locks; start no second run on it", output)
            try:
                yield
            finally:
                with suppress(OSError):
                    if not marker.stat().st_size:  # ours is always empty
                        marker.unlink()
    except BlockingIOError:
        cause = "another run is writing here; wait for it to end, or name another output"
        raise InputError(cause, output) from None
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        cause = f"{error.strerror}; make room, and run the same command again"
        raise InputError(cause, error.filename or output) from None
