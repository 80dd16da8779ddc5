"""One writer for each output. The system lets go of a lock when its process dies."""

import errno
import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from hsmm_fst.base.errors import InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

log = logging.getLogger(__name__)


def lock_file(path: Path) -> AbstractContextManager[None]:
    """Hold the right to write a file, or fail at once."""
    if path.exists() and not path.is_file():  # a pipe or a device
        return nullcontext()
    real = path.resolve()
    return _locked(path, real.with_name(f".{zlib.crc32(os.fsencode(real.name)):08x}.lock"))


def lock_folder(path: Path) -> AbstractContextManager[None]:
    """Make a folder and hold the right to write in it, or fail at once."""
    if path.exists() and not path.is_dir():
        raise InputError("is a file; name a folder to write", path)
    return _locked(path, path / ".lock")


def remove_leftovers(folder: Path) -> None:
    """Delete the temporary files of killed runs, from a folder that this run has locked."""
    for path in folder.glob(f".{'[0-9a-f]' * 12}.tmp*"):
        if path.is_file():
            path.unlink()


def _acquire(lock: BaseFileLock, marker: Path) -> bool:
    """False if the last holder deleted the marker meanwhile, so that its lock guards nothing."""
    with marker.open("ab") as opened:
        lock.acquire(blocking=False)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(opened.fileno()), marker.stat()):
                return True
    lock.release()
    return False


@contextmanager
def _locked(output: Path, marker: Path) -> Iterator[None]:
    marker.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(marker)
    try:
        while not _acquire(lock, marker):
            pass
    except Timeout:
        cause = "another run is writing here; wait for it to end, or name another output"
        raise InputError(cause, output) from None
    except NotImplementedError:
        log.warning("%s: this file system has no locks, so start no second run on it", output)
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        cause = f"{error.strerror}; make room, and run the same command again"
        raise InputError(cause, error.filename or output) from None
    finally:
        with suppress(OSError):
            marker.unlink()
        lock.release()
