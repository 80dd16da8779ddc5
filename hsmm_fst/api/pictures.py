"""Drawing alignments and durations."""

import unicodedata
from pathlib import Path

from hsmm_fst.alignment.pictures import alignment_figure, phone_durations
from hsmm_fst.api.sources import model_of
from hsmm_fst.base.errors import InputError, suggest
from hsmm_fst.formats.ctm import read_ctm
from hsmm_fst.formats.pictures import write_picture
from hsmm_fst.formats.textgrid import read_textgrid


def draw_alignment(
    audio: Path,
    textgrid: Path,
    out: Path,
    start: float | None,
    end: float | None,
    encoding: str | None,
) -> None:
    tiers = read_textgrid(textgrid, encoding)
    if not tiers:
        raise InputError("has no interval tier; name a TextGrid that `align` wrote", textgrid)
    write_picture(out, alignment_figure(audio, tiers, start, end))


def draw_durations(model_file: Path, phone: str, out: Path, ctm: Path | None) -> None:
    model, phone = model_of(model_file), unicodedata.normalize("NFC", phone)
    if phone not in model.phones:
        raise InputError(f"has no phone {phone!r}; {suggest(phone, model.phones)}", model_file)
    seconds = [entry.duration for entry in read_ctm(ctm) if entry.symbol == phone] if ctm else []
    if ctm and not seconds:
        raise InputError(f"has no {phone!r}; name the phones.ctm that `align` wrote", ctm)
    write_picture(out, phone_durations(model, phone, seconds))
