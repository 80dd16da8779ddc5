"""A sample of LibriSpeech under many recording conditions, as a data directory with its lexicon.

Each reader gives a session to each of four conditions. A session counts as a speaker of its own,
since normalisation and adaptation meet one voice in one room.
"""

import argparse
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import signal

from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.factors.noises import GENERATED, Noise, Recorded, power
from hsmm_fst.formats.audio import read_audio
from hsmm_fst.text.lexicon import Lexicon

PARTS = "train-clean-5", "dev-other", "test-other"
CONDITIONS = {"clean": 35, "speed": 12, "noise": 12, "channel": 12}  # seconds of each reader
RATE, TELEPHONE_RATE = 16_000, 8_000


def room(rng: np.random.Generator) -> np.ndarray:
    """An impulse response: the direct sound, then noise that falls 60 dB in 0.15 to 0.5 s."""
    length = int(rng.uniform(0.15, 0.5) * RATE)
    tail = rng.standard_normal(length) * np.logspace(0, -3, length)
    return np.append(1.0, tail * 10 ** (-rng.uniform(3, 15) / 20) / np.linalg.norm(tail))


def session(
    utterances: Sequence[Utterance], condition: str, babble: Noise, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, int]]:
    """The samples and the rate of each utterance."""
    speed = rng.choice([0.9, 1.1]) if condition == "speed" else 1.0
    noise = [*GENERATED.values(), *[babble] * 4][rng.integers(len(GENERATED) + 4)]
    ratio = rng.uniform(10, 30)
    echo = room(rng) if condition == "channel" and rng.random() < 0.35 else None
    telephone = condition == "channel" and echo is None
    band = signal.butter(4, (300, 3400), "bandpass", fs=RATE, output="sos")
    narrow = telephone and rng.random() < 0.5  # or else only sampled at the telephone's rate
    for utterance in utterances:
        assert utterance.audio
        x = soxr.resample(read_audio(utterance.audio, RATE)[0], RATE * speed, RATE)
        if condition == "noise":
            added = noise(len(x), RATE, rng, utterance)
            x = x + added * np.sqrt(power(x) / power(added) / 10 ** (ratio / 10))
        if echo is not None:
            x = signal.fftconvolve(x, echo)[: len(x)]
        if narrow:
            x = signal.sosfilt(band, x)
        yield (soxr.resample(x, RATE, TELEPHONE_RATE), TELEPHONE_RATE) if telephone else (x, RATE)


def sessions(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """Deal utterances to the emptiest session, until all are full or none is left."""
    dealt: list[list[Utterance]] = [[] for _ in CONDITIONS]
    filled, seconds = np.zeros(len(dealt)), list(CONDITIONS.values())
    for utterance in utterances:
        if filled[n := filled.argmin()] < 1:
            assert utterance.audio
            dealt[n].append(utterance)
            filled[n] += soundfile.info(utterance.audio.location).duration / seconds[n]
    return dealt


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder that holds " + ", ".join(PARTS))
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    out, known = arguments.out.resolve(), Lexicon.cmudict(stress=False).pronunciations
    readers = defaultdict(list)
    for part in PARTS:
        for utterance in read_corpus(arguments.corpus / part).transcribed().utterances:
            if all(word.lower() in known for word in utterance.words or ()):
                readers[utterance.speaker].append(utterance)
    babble = Recorded([utterance for own in readers.values() for utterance in own], voices=6)

    (out / "audio").mkdir(parents=True, exist_ok=True)
    tables: dict[str, list[str]] = defaultdict(list)
    words = set()
    for reader, own in sorted(readers.items()):
        rng = np.random.default_rng(zlib.crc32(reader.encode()))
        dealt = sessions([own[i] for i in rng.permutation(len(own))])
        for condition, some in zip(CONDITIONS, dealt, strict=True):
            for u, (x, rate) in zip(some, session(some, condition, babble, rng), strict=True):
                file, text = out / "audio" / f"{u.id}.wav", " ".join(u.words or ()).lower()
                x = x * min(1.0, 32767 / np.abs(x).max())
                soundfile.write(file, np.rint(x).astype(np.int16), rate)
                row = {"wav.scp": file, "text": text, "utt2spk": f"{reader}-{condition}"}
                for name, value in row.items():
                    tables[name].append(f"{u.id} {value}\n")
                words.update(text.split())
    tables["lexicon.txt"] = [f"{w}\t{' '.join(way.phones)}\n" for w in words for way in known[w]]
    for name, lines in tables.items():
        (out / name).write_text("".join(sorted(lines)), encoding="utf-8")


if __name__ == "__main__":
    main()
