"""Finding a voice, and telling its two kinds of file apart."""

import zipfile
from contextlib import suppress
from pathlib import Path

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.shipped import located
from hsmm_fst.formats.text import open_binary
from hsmm_fst.synthesis.htsvoice import read_htsvoice
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.synthesis.voice_file import read_voice_file


def find_voice(name: StrPath) -> Path:
    """The file of that name or, if there is none, the shipped voice of that name."""
    path = Path(located(name, ".voice"))
    if not path.exists():
        raise InputError("no such voice; name a voice file, an .htsvoice or `english`", name)
    return path


def is_htsvoice(path: StrPath) -> bool:
    with open_binary(path) as file:
        return b"[GLOBAL]" in file.read(16)


def read_voice(name: StrPath) -> VoiceModel:
    path = find_voice(name)
    return read_htsvoice(path) if is_htsvoice(path) else read_voice_file(path)


def is_voice(path: StrPath) -> bool:
    """Whether this is a file of either kind, as opposed to a model, say. It may yet be damaged."""
    if not Path(path).is_file():
        return False
    if is_htsvoice(path):
        return True
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return "spectrum.trees.npy" in archive.namelist()
    return False
