"""Finding a voice, and telling its two kinds of file apart."""

from pathlib import Path

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.text import open_binary
from hsmm_fst.synthesis.htsvoice import read_htsvoice
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.synthesis.voice_file import read_voice_file

_SHIPPED = Path(__file__).parents[1] / "data"


def find_voice(name: StrPath) -> Path:
    """The file of that name or, if there is none, the shipped voice of that name."""
    shipped = {file.stem: file for file in _SHIPPED.glob("*.voice")}
    path = Path(name) if Path(name).is_file() else shipped.get(str(name), Path(name))
    if not path.exists():
        others = "".join(f", or {each!r}" for each in sorted(shipped))
        raise InputError(f"no such voice; name a voice file or an .htsvoice{others}", name)
    return path


def is_htsvoice(path: StrPath) -> bool:
    with open_binary(path) as file:
        return b"[GLOBAL]" in file.read(16)


def read_voice(name: StrPath) -> VoiceModel:
    path = find_voice(name)
    return read_htsvoice(path) if is_htsvoice(path) else read_voice_file(path)
