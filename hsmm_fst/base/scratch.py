"""Temporary folders. Each is locked while in use, so a later run can tell one that is abandoned."""

import os
import platform
import secrets
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hsmm_fst.base.locks import holding
from hsmm_fst.base.ownership import is_first_visit

IN_USE = ".in-use"  # the file in each folder that holds its lock
_NAME = ".hsmm-fst-{host}-{token}.tmp"
_HOST = f"{zlib.crc32(os.fsencode(platform.node())):08x}"


@contextmanager
def scratch_folder(parent: str | os.PathLike[str] | None = None) -> Iterator[Path]:
    """Yield a new private folder in `parent`, by default the system's temporary folder."""
    parent = Path(tempfile.gettempdir() if parent is None else parent)
    parent.mkdir(parents=True, exist_ok=True)
    if is_first_visit(parent):
        remove_abandoned(parent)
    with ExitStack() as stack:
        while True:
            folder = parent / _NAME.format(host=_HOST, token=secrets.token_hex(6))
            folder.mkdir(0o700)
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            # Until it is locked, another run may take it for abandoned and delete it.
            with suppress(BlockingIOError, FileNotFoundError):
                stack.enter_context(holding(folder / IN_USE))
                break
        yield folder


def remove_abandoned(parent: Path, any_host: bool = False) -> None:
    """Delete the temporary folders that killed runs left in `parent`.

    Some network file systems do not show one machine's locks to another. So ask for `any_host`
    only in a folder that is this run's alone.
    """
    digit = "[0-9a-f]"
    pattern = _NAME.format(host=digit * 8 if any_host else _HOST, token=digit * 12)
    for folder in parent.glob(pattern):
        with suppress(OSError):
            if folder.is_symlink() or (folder / IN_USE).is_symlink():
                continue
            with holding(folder / IN_USE) as locked:
                if not locked:
                    continue
                shutil.rmtree(folder, ignore_errors=True)
            folder.rmdir()  # NFS keeps the lock's file in it until that is closed
