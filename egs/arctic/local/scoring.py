"""Synthetic speech against natural: python -m egs.arctic.local.scoring DATA SPOKEN [LOW HIGH]

WORLD analyses both at 16 kHz every 5 ms, so the measure owes nothing to our own analysis: F0 by
DIO and StoneMask, and CheapTrick's envelope up to 7 kHz as 24 mel-cepstra without c0. Dynamic time
warping pairs the frames. Natural frames over 35 dB below their file's loudest do not count.
"""

import argparse
import json
import re
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import soundfile
from scipy.signal import resample_poly
from scipy.spatial.distance import cdist

import hsmm_fst

with warnings.catch_warnings(action="ignore"):  # both import pkg_resources
    import pysptk
    import pyworld

RATE, _BINS, _DEPTH = 16_000, 449, 35.0
Signal = tuple[np.ndarray, int]  # samples from −1 to 1, and their rate


class Analysed(NamedTuple):
    f0: np.ndarray
    cepstra: np.ndarray
    loud: np.ndarray


class Paired(NamedTuple):
    """One sentence. The first three have an element for each pair of frames."""

    distortion: np.ndarray  # dB
    natural_f0: np.ndarray
    spoken_f0: np.ndarray
    log_variance_ratio: float


def table(path: Path) -> dict[str, str]:
    return dict(line.split(maxsplit=1) for line in path.read_text("utf-8").splitlines())


@cache
def _warping() -> np.ndarray:
    """Mel-cepstra are linear in the log spectrum."""
    return np.array([pysptk.sp2mc(np.exp(row), 24, 0.42)[1:] for row in np.eye(_BINS)])


def analyse(signal: Signal, f0_range: tuple[float, float]) -> Analysed:
    x = np.ascontiguousarray(resample_poly(signal[0], RATE, signal[1]), float)
    rough, times = pyworld.dio(x, RATE, *f0_range)
    f0 = pyworld.stonemask(x, rough, times, RATE)
    envelope = pyworld.cheaptrick(x, f0, times, RATE)[:, :_BINS]
    power = envelope.sum(axis=1)
    return Analysed(f0, np.log(envelope) @ _warping(), power > power.max() / 10 ** (_DEPTH / 10))


@numba.njit(cache=True)
def _path(distances: np.ndarray) -> np.ndarray:
    """The cheapest warping path, as (pairs, 2), from the last pair to the first."""
    best, step = distances.copy(), np.zeros((*distances.shape, 2), np.int8)
    for i in range(len(best)):
        for j in range(i == 0, best.shape[1]):
            least = np.inf
            for up, left in ((1, 1), (1, 0), (0, 1)):
                if i >= up and j >= left and best[i - up, j - left] < least:
                    least, step[i, j, 0], step[i, j, 1] = best[i - up, j - left], up, left
            best[i, j] += least
    pairs = [(len(best) - 1, best.shape[1] - 1)]
    while pairs[-1] != (0, 0):
        i, j = pairs[-1]
        pairs.append((i - step[i, j, 0], j - step[i, j, 1]))
    return np.array(pairs)


class Reference:
    """The recordings and texts of a data directory. Each recording is analysed once."""

    def __init__(self, data: Path, f0_range: tuple[float, float] = (100, 400)) -> None:
        self.texts, self._range = table(data / "text"), f0_range
        files = table(data / "wav.scp").items()
        self.natural = {key: analyse(soundfile.read(file), f0_range) for key, file in files}

    def spoken_by(self, voice: hsmm_fst.Voice) -> dict[str, Signal]:
        return {key: (voice.speak(text) / 32768, voice.rate) for key, text in self.texts.items()}

    def paired(self, spoken: Mapping[str, Signal]) -> dict[str, Paired]:
        return {key: _pair(self.natural[key], analyse(spoken[key], self._range)) for key in spoken}

    def score(self, spoken: Mapping[str, Signal]) -> dict[str, float]:
        return summary(list(self.paired(spoken).values()))

    def word_errors(self, spoken: Mapping[str, Signal], sentences: int = 40) -> float:
        """The percentage of words that pocketsphinx's English model gets wrong."""
        import pocketsphinx

        decoder, heard = pocketsphinx.Decoder(samprate=RATE, loglevel="FATAL"), {}
        for key in sorted(spoken)[:sentences]:
            x = resample_poly(spoken[key][0], RATE, spoken[key][1])
            decoder.start_utt()
            decoder.process_raw(
                (32768 * x).clip(-32768, 32767).astype("<i2").tobytes(), False, True
            )
            decoder.end_utt()
            heard[key] = decoder.hyp().hypstr if decoder.hyp() else ""
        said = {key: re.findall(r"[a-z0-9']+", self.texts[key].lower()) for key in heard}
        return float(hsmm_fst.score(said, heard)["error_rate"])


def _pair(natural: Analysed, spoken: Analysed) -> Paired:
    distances = cdist(natural.cepstra, spoken.cepstra)
    path = _path(distances)
    i, j = path[natural.loud[path[:, 0]]].T
    variances = [side.cepstra[side.loud].var(axis=0) for side in (spoken, natural)]
    decibels = 10 * np.sqrt(2) / np.log(10) * distances[i, j]
    return Paired(decibels, natural.f0[i], spoken.f0[j], np.log(np.divide(*variances)).mean())


def summary(sentences: list[Paired]) -> dict[str, float]:
    distortion, natural, spoken = (np.concatenate([s[n] for s in sentences]) for n in range(3))
    both = (natural > 0) & (spoken > 0)
    cents = [1200 * np.log2(f0[both]) for f0 in (natural, spoken)]
    return {
        "distortion": float(distortion.mean()),
        "variance_ratio": float(np.exp(np.mean([s.log_variance_ratio for s in sentences]))),
        "f0_error": float(np.sqrt(np.square(cents[0] - cents[1]).mean())),
        "f0_correlation": float(np.corrcoef(*cents)[0, 1]),
        "voicing_error": float(100 * ((natural > 0) != (spoken > 0)).mean()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("spoken", type=Path, help="a folder of <id>.wav")
    parser.add_argument("f0_range", type=float, nargs="*", default=[100, 400])
    parser.add_argument("--words", action="store_true", help="also recognise the first 40")
    flags = parser.parse_args()
    reference = Reference(flags.data, tuple(flags.f0_range))
    spoken = {key: soundfile.read(flags.spoken / f"{key}.wav") for key in reference.texts}
    figures = reference.score(spoken)
    if flags.words:
        figures["word_errors"] = reference.word_errors(spoken)
    print(json.dumps({name: round(value, 3) for name, value in figures.items()}))


if __name__ == "__main__":
    main()
