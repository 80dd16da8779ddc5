"""Drawing alignments and durations."""

import math
import unicodedata
from pathlib import Path

import numpy as np

from hsmm_fst.alignment.pictures import phone_durations, spectrogram
from hsmm_fst.api.sources import model_of
from hsmm_fst.base.errors import InputError, require, suggest
from hsmm_fst.formats.audio import open_audio
from hsmm_fst.formats.ctm import read_ctm
from hsmm_fst.formats.pictures import write_picture
from hsmm_fst.formats.textgrid import read_textgrid

_RATE = 16_000  # the highest that is drawn
_USUAL, _LONGEST = 10.0, 120.0  # seconds in one picture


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
    if start is None:
        start = max(min((each.start for each in tiers[0].intervals), default=0) - 0.3, 0)
    if end is None:
        last = max((each.end for each in tiers[0].intervals if each.end > start), default=math.inf)
        end = min(start + _USUAL, last + 0.3)
    with open_audio(audio) as recording:
        end, rate = min(end, recording.seconds), min(recording.rate, _RATE)
        require(
            0.01 <= end - start <= _LONGEST,
            f"--start and --end must mark 0.01 to {_LONGEST:g} s of {audio}, "
            f"which lasts {recording.seconds:.2f} s",
        )
        samples = np.concatenate(list(recording.blocks(rate, start, end)))
    write_picture(out, spectrogram(samples, rate, start, tiers))


def draw_durations(model_file: Path, phone: str, out: Path, ctm: Path | None) -> None:
    model, phone = model_of(model_file), unicodedata.normalize("NFC", phone)
    if phone not in model.phones:
        raise InputError(f"has no phone {phone!r}; {suggest(phone, model.phones)}", model_file)
    seconds = [entry.duration for entry in read_ctm(ctm) if entry.symbol == phone] if ctm else []
    if ctm and not seconds:
        raise InputError(f"has no {phone!r}; name the phones.ctm that `align` wrote", ctm)
    write_picture(out, phone_durations(model, phone, seconds))
