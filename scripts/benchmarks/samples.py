"""Part of a corpus, as inputs that every side can read."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import soundfile

from hsmm_fst.base.errors import require
from hsmm_fst.base.output import write_text
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.audio import read_audio

from .results import claim

RATE = 16_000  # that of the peers' models


def samples(utterance: Utterance) -> np.ndarray:
    require(utterance.audio, f"{utterance.id} has no audio")
    found = read_audio(utterance.audio or "", RATE, utterance.start, utterance.end)[0]
    return np.rint(found).clip(-32768, 32767).astype(np.int16)


def write_sample(utterances: Sequence[Utterance], minutes: float | None, out: Path) -> float:
    """Write a data directory of so many minutes, speaker by speaker. Returns its seconds.

    Each recording is out/audio/SPEAKER/ID.wav, with its words in ID.lab, as MFA reads them.
    """
    require(utterances, "the corpus has no transcribed utterance that every side can take")
    claim(out, None, redo=True)
    rows, seconds = [], 0.0
    for u in sorted(utterances, key=lambda u: (u.speaker, u.id)):
        if minutes and seconds >= 60 * minutes:
            break
        require("/" not in u.speaker + u.id and u.speaker != "..", f"{u.id} cannot name a file")
        file, text = out / "audio" / u.speaker / f"{u.id}.wav", " ".join(u.words or ()).lower()
        write_text(file.with_suffix(".lab"), text + "\n")
        soundfile.write(file, audio := samples(u), RATE)
        rows.append((u.id, file, text, u.speaker))
        seconds += len(audio) / RATE
    for column, name in enumerate(("wav.scp", "text", "utt2spk"), 1):
        write_text(out / name, "".join(f"{row[0]} {row[column]}\n" for row in rows))
    return seconds


def joined(utterances: Iterable[Utterance], minutes: float) -> tuple[np.ndarray, str]:
    """One recording of so many minutes, and its words."""
    pieces, words = list[np.ndarray](), list[str]()
    for utterance in utterances:
        pieces.append(samples(utterance))
        words += utterance.words or ()
        if sum(map(len, pieces)) >= 60 * minutes * RATE:
            break
    return np.concatenate(pieces), " ".join(words)
