"""Paths that come from users' tables: where they point, and where output for an id goes."""

import hashlib
import os
import re
import unicodedata
from pathlib import Path
from urllib.parse import quote

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath

_UNSAFE = re.compile(r'^\.|[\x00-\x1f\x7f/\\:*?"<>|%]')
_SPECIFIER = re.compile(r"(?:\w{1,3},)*(ark|scp)(?:,\w{1,3})*:(.*)")
_MAX_NAME = 200  # bytes; most file systems allow 255


def output_path(folder: StrPath, key: str, suffix: str = "") -> Path:
    """A file directly inside `folder` for an id. Different ids get different names.

    Unsafe characters are written as in a URL, so `../x` becomes `%2E.%2Fx`.
    """
    name = _UNSAFE.sub(lambda found: quote(found[0], safe="").replace(".", "%2E"), key) or "%"
    if len(encoded := name.encode()) > _MAX_NAME:
        digest = hashlib.sha256(encoded).hexdigest()[:24]
        name = f"{encoded[:_MAX_NAME].decode(errors='ignore')}%%{digest}"
    return Path(folder) / (name + suffix)


def table_path(name: StrPath) -> tuple[Path, str]:
    """The file of a Kaldi table, and its kind as a suffix: `scp,p:a.txt` gives a.txt and `.scp`."""
    path = Path(name)
    if os.path.exists(path) or not (found := _SPECIFIER.fullmatch(os.fspath(name))):
        return path, path.suffix.lower()
    file = found[2].strip()
    if file in ("", "-") or file.endswith("|"):
        raise InputError("is a pipe or a command; write the archive to a file, and name that", name)
    return Path(file), "." + found[1]


def locate(name: str, folder: StrPath) -> str:
    """The absolute path of `name`, tried against the working directory and then `folder`."""
    if len(name) > 1 and name[0] == name[-1] and name[0] in "\"'":
        name = name[1:-1]
    for spelling in dict.fromkeys((name, name.replace("\\", "/"))):
        for base in ("", folder):
            path = _as_stored(Path(base, os.path.expanduser(spelling)))
            if os.path.exists(path):
                return str(path.absolute())
    return str(Path(name).absolute())


def _as_stored(path: Path) -> Path:
    """Tables are read in NFC, but a file or folder that was named on macOS may be in NFD."""
    if str(path).isascii() or os.path.exists(path):
        return path
    found = Path()
    for part in path.parts:
        found /= part if os.path.exists(found / part) else unicodedata.normalize("NFD", part)
    return found
