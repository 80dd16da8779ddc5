"""Noises to mix into speech: generated, cut from recordings, or babble."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft

from hsmm_fst.base.errors import InputError, require, suggest
from hsmm_fst.corpus.corpus import Corpus, read_corpus
from hsmm_fst.corpus.utterance import ReadOptions, Utterance
from hsmm_fst.formats.audio import open_audio

BABBLE, CLEAN = "babble", "clean"

_CORNER = 100.0  # Hz; coloured noise is flat below it, or most of its power would be inaudible
_TALKERS = 6
_TRIES = 20  # at finding a stretch of a recording that is not digital silence

# (samples, rate, random numbers, the utterance that gets it) → noise at any level
Noise = Callable[[int, int, np.random.Generator, Utterance], np.ndarray]


def power(samples: np.ndarray) -> float:
    return float(np.mean(np.square(samples, dtype=np.float64)))


def _coloured(slope: int, size: int, rate: int, rng: np.random.Generator, *_: object) -> np.ndarray:
    """Power goes as frequency to the `slope`."""
    length = fft.next_fast_len(size, real=True)
    shape = np.maximum(fft.rfftfreq(length, 1 / rate), _CORNER) ** (slope / 2)
    return fft.irfft(fft.rfft(rng.standard_normal(length)) * shape, length)[:size]


def _modulated(size: int, rate: int, rng: np.random.Generator, *_: object) -> np.ndarray:
    """Pink noise that swells and fades 2 to 8 times a second, like a machine."""
    phase = 2 * np.pi * (rng.uniform(2, 8) * np.arange(size) / rate + rng.random())
    return _coloured(-1, size, rate, rng) * (1 + 0.8 * np.sin(phase))


def _hum(size: int, rate: int, rng: np.random.Generator, *_: object) -> np.ndarray:
    """The harmonics of 100 to 120 Hz over brown noise of the same power, like a fan."""
    period = round(rate / rng.uniform(100, 120))
    tone, rush = np.resize(_coloured(-1, period, rate, rng), size), _coloured(-2, size, rate, rng)
    return tone / np.sqrt(power(tone)) + rush / np.sqrt(power(rush))


GENERATED: dict[str, Noise] = {
    "white": partial(_coloured, 0),
    "pink": partial(_coloured, -1),
    "brown": partial(_coloured, -2),
    "modulated": _modulated,
    "hum": _hum,
}


@dataclass(frozen=True)
class Recorded:
    """The sum of `voices` random stretches of recordings, each at the same power."""

    sources: Sequence[Utterance]
    voices: int

    def __call__(
        self, size: int, rate: int, rng: np.random.Generator, target: Utterance
    ) -> np.ndarray:
        return np.sum([self._stretch(size, rate, rng, target) for _ in range(self.voices)], axis=0)

    def _stretch(
        self, size: int, rate: int, rng: np.random.Generator, target: Utterance
    ) -> np.ndarray:
        """Short recordings are joined until the stretch is long enough."""
        pieces, needed, failures, cause = [], size, 0, "it is silent"
        while needed > 0:
            require(failures < _TRIES, f"found no noise to add, since {cause}")
            source = self.sources[int(rng.integers(len(self.sources)))]
            try:
                require(source != target, "babble needs other utterances; use --noise babble=DATA")
                piece = _piece(source, needed, rate, rng)
                require(piece.any(), f"{source.id} is silent; name another recording")
            except InputError as error:
                failures, cause = failures + 1, str(error)
                continue
            pieces.append(piece / np.sqrt(power(piece)))
            needed, failures = needed - len(piece), 0
        return np.concatenate(pieces)[:size]


def _piece(source: Utterance, size: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    assert source.audio
    with open_audio(source.audio) as recording:
        end, seconds = min(source.end or np.inf, recording.seconds), size / rate + 0.01
        start = source.start + rng.random() * max(end - source.start - seconds, 0)
        blocks = recording.blocks(rate, start, min(start + seconds, end))
        piece = np.concatenate([np.empty(0, np.float32), *blocks])
    # Talkers who all began together would all begin with a pause.
    return np.roll(piece, rng.integers(len(piece))) if 0 < len(piece) < size else piece


def find_noise(name: str, speech: Corpus, options: ReadOptions) -> tuple[str, Noise]:
    """The label and the source for KIND, PATH or LABEL=PATH."""
    if name in GENERATED:
        return name, GENERATED[name]
    label, _, place = name.partition("=")
    if name != BABBLE and Path(name).exists():
        label, place = Path(name).resolve().stem, name
    if not place and name != BABBLE:
        remedy = suggest(name, [BABBLE, *GENERATED])
        raise InputError(f"{name!r} is neither a kind of noise nor a file; {remedy}")
    label = "_".join(label.split())
    require(label and label != CLEAN, f"the noise {name!r} needs a label; write LABEL=PATH")
    corpus = read_corpus(place, options) if place else speech
    if not (sources := [utterance for utterance in corpus.utterances if utterance.audio]):
        raise InputError("holds no audio to take noise from; name a recording", corpus.path)
    return label, Recorded(sources, _TALKERS if label == BABBLE else 1)
