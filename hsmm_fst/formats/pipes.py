"""Pipes, named pipes and standard input. They give their bytes once, and a job reads them often."""

import hashlib
import io
import logging
import os
import re
import select
import shutil
import stat
import tempfile
import threading
import weakref
from contextlib import suppress
from typing import IO, Any

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.audio_headers import View

STDIN = "/dev/stdin"
_DESCRIPTOR = re.compile(r"/dev/stdin|/(?:dev|proc/self)/fd/(\d{1,9})")
_PATIENCE = 5  # seconds of silence from a pipe before the user is told what we wait for

log = logging.getLogger(__name__)


class _Copy:
    """All that came through a pipe. Its file has no name, so not even a crash leaves it behind."""

    def __init__(self, path: str) -> None:
        self._path, self._lock = path, threading.Lock()
        self._outcome: IO[bytes] | InputError | None = None

    def descriptor(self) -> int:
        with self._lock:
            if self._outcome is None:
                # Half of a recording is gone if this is interrupted, so there is no second try.
                self._outcome = InputError("was not read to its end; send it again", self._path)
                try:
                    self._outcome = self._filled()
                except InputError as error:
                    self._outcome = error
        if isinstance(self._outcome, InputError):
            raise self._outcome
        return self._outcome.fileno()

    def _filled(self) -> IO[bytes]:
        copy = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - it lives as long as `self`
        weakref.finalize(self, copy.close)
        with _opened(self._path) as pipe:
            try:
                with open(copy.fileno(), "wb", closefd=False) as writer:
                    shutil.copyfileobj(pipe, writer)
            except OSError as error:
                error.filename = tempfile.gettempdir()
                raise
        return copy


class _Reader(View):
    """Each reader has a position of its own, since threads read one copy at the same time."""

    def __init__(self, copy: _Copy) -> None:
        super().__init__(copy, 0, os.fstat(copy.descriptor()).st_size)

    def readinto(self, buffer: Any) -> int:
        count = os.preadv(self._file.descriptor(), [buffer], self._position)
        self._position += count
        return count


class Pipe(str):
    """The path of a pipe. It is read to its end when first needed, and what came through it is
    kept for as long as this object is."""

    __slots__ = ("_copy",)

    def __init__(self, path: str) -> None:
        self._copy: _Copy | None = _Copy(str(path))

    def __reduce__(self) -> tuple[Any, ...]:
        return Pipe, (str(self),), (None, {"_copy": None})

    def open(self) -> io.BufferedReader:
        if self._copy is None:  # it was pickled
            raise InputError("is a pipe, which a cluster cannot read; save it as a file", str(self))
        return io.BufferedReader(_Reader(self._copy))

    def digest(self) -> str:
        return hashlib.file_digest(self.open(), "sha256").hexdigest()


def with_pipe(location: str) -> str:
    """A `Pipe` if `location` names one, and otherwise `location` itself."""
    with suppress(OSError, ValueError):
        is_pipe = _DESCRIPTOR.fullmatch(location) or stat.S_ISFIFO(os.stat(location).st_mode)
        if is_pipe and not isinstance(location, Pipe):
            return Pipe(location)
    return location


def _opened(path: str) -> IO[bytes]:
    try:
        if own := _DESCRIPTOR.fullmatch(path):  # it may be a socket, which has no path to open
            descriptor = os.dup(int(own[1] or 0))
        else:
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror}", path) from None
    file = open(descriptor, "rb")  # noqa: SIM115 - the caller closes it
    if file.isatty():
        file.close()
        raise InputError("is the terminal; send a recording to it through a pipe", path)
    waiting = select.poll()
    waiting.register(descriptor, select.POLLIN)
    if not waiting.poll(1000 * _PATIENCE):
        log.warning("%s: waiting for a program to write a recording to this pipe", path)
        waiting.poll()
    os.set_blocking(descriptor, True)
    return file
