"""Corpora that a program holds in memory."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.scratch import scratch_folder
from hsmm_fst.corpus import utterance as listed
from hsmm_fst.corpus.corpus import Corpus, read_corpus
from hsmm_fst.corpus.markup import Said, without_comments
from hsmm_fst.corpus.utterance import ReadOptions, symbol
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.formats.audio import FULL_SCALE, MAX_RATE, MIN_RATE, AudioSource

_HEADROOM = 16  # floats may clip, but far larger ones are on some other scale


@dataclass(frozen=True, eq=False)
class Utterance:
    """Speech held in memory. Wherever data is asked for, give a dictionary from ids to these.

    Parameters
    ----------
    audio
        A file, or one channel of samples: 16-bit integers, or floats from −1 to 1.
    rate
        The sample rate in Hz, which samples need and a file does not.
    text
        The transcript, as a string or a list of words.
    speaker
        The speaker's name. Without it, each utterance is taken to have a speaker of its own.
    features
        A matrix (frames, coefficients) in place of `audio`: your own, or, together with `rate`, one
        that `compute_features` made.

    Examples
    --------
    >>> import soundfile
    >>> samples, rate = soundfile.read("corpus/ann/one.wav")
    >>> heard = hsmm_fst.decode("speech.mdl", "graph", {"one": hsmm_fst.Utterance(samples, rate)})
    """

    audio: ArrayLike | StrPath | None = None
    rate: int | None = None
    text: str | Sequence[str] | None = None
    speaker: str | None = None
    features: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class AnalysedUtterance(Utterance):
    """From `compute_features`. It remembers the settings, so that no others are taken for them."""

    analysis: str = ""


Data = StrPath | Mapping[str, Utterance]


@dataclass(frozen=True)
class HeldCorpus(Corpus):
    """`feature_rate` is the sample rate behind features that our own analysis made."""

    feature_rate: int | None = None
    analyses: frozenset[str] = frozenset()  # their settings, where known

    def transcribed(self) -> "HeldCorpus":
        kept = super().transcribed()
        return replace(self, utterances=kept.utterances, findings=kept.findings)


def scaled_samples(samples: ArrayLike) -> np.ndarray:
    """A caller's samples as float32 on the scale ±32768."""
    array = np.asarray(samples)
    require(array.dtype.kind in "if", "samples must be an array of 16-bit integers or of floats")
    require(array.ndim == 1, f"samples must be one channel, not of shape {array.shape}")
    scale, limit = (FULL_SCALE, _HEADROOM) if array.dtype.kind == "f" else (1, FULL_SCALE)
    require(
        (np.abs(array, dtype=float) <= limit).all(),
        "samples must be floats from −1 to 1, or integers within ±32768; check their scale",
    )
    return array.astype(np.float32) * np.float32(scale)


@contextmanager
def open_corpus(
    data: Data,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    shared: StrPath | None = None,
) -> Iterator[Corpus]:
    """The corpus at a path, or held in memory.

    Arrays are kept on disk meanwhile, so that every reader and worker treats them like files:
    in the folder `shared` if a cluster must see them.
    """
    if isinstance(data, str | PathLike):
        yield read_corpus(data, options)
        return
    require(
        isinstance(data, Mapping) and all(isinstance(u, Utterance) for u in data.values()),
        "data must be a path, or a dictionary from ids to hsmm_fst.Utterance(audio, rate, text)",
    )
    require(data, "the data is an empty dictionary")
    require(
        options.transcript is None and options.transcripts is None,
        "`transcript` and `transcripts` are for files; give each Utterance its text",
    )
    with scratch_folder(shared) as folder:
        yield _stored(data, folder.absolute(), options)


def _stored(data: Mapping[str, Utterance], folder: Path, options: ReadOptions) -> HeldCorpus:
    found, matrices = [], {}
    for number, (key, held) in enumerate(data.items()):
        try:
            require(isinstance(key, str) and key.split() == [key], "an id is text without spaces")
            require(held.audio is not None or held.features is not None, "give audio or features")
            if held.features is not None:
                matrices[key] = _matrix(held.features)
            source = None if key in matrices else _source(held, folder / f"{number}.wav", options)
            speaker = key if held.speaker is None else symbol(str(held.speaker))
            words, comments = (None, ()) if held.text is None else _said(held.text)
            found.append(listed.Utterance(key, speaker, words, source, key, comments=comments))
        except InputError as error:
            raise InputError(f"utterance {key!r}: {error}") from None
    require(len(matrices) in (0, len(found)), "give features for every utterance, or for none")
    rates = {held.rate for held in data.values()} if matrices else {None}
    require(len(rates) == 1, "features of different sample rates cannot go together")
    if matrices:
        refs = write_archive(folder / "feats.ark", matrices.items())
        found = [replace(utterance, matrix=refs[utterance.id]) for utterance in found]
    ordered = tuple(sorted(found, key=lambda utterance: utterance.id))
    analyses = frozenset(u.analysis for u in data.values() if isinstance(u, AnalysedUtterance))
    return HeldCorpus(Path("the data"), ordered, feature_rate=rates.pop(), analyses=analyses)


def _said(text: str | Sequence[str]) -> Said:
    parts = [text] if isinstance(text, str) or not isinstance(text, Sequence) else text
    require(all(isinstance(part, str) for part in parts), "text is a string or a list of words")
    return without_comments(unicodedata.normalize("NFC", " ".join(parts)))


def _matrix(features: ArrayLike) -> np.ndarray:
    matrix = np.asarray(features)
    require(
        matrix.ndim == 2 and matrix.dtype.kind in "iuf",
        f"features must be numbers (frames, coefficients), not {matrix.dtype} {matrix.shape}",
    )
    return matrix.astype(np.float32)


def _source(held: Utterance, path: Path, options: ReadOptions) -> AudioSource:
    if isinstance(held.audio, str | PathLike):
        return options.source(str(Path(fspath(held.audio)).absolute()))
    require(
        isinstance(held.rate, int | np.integer) and MIN_RATE <= held.rate <= MAX_RATE,
        f"samples need their `rate`, a whole number from {MIN_RATE} to {MAX_RATE} Hz",
    )
    assert held.audio is not None
    soundfile.write(path, scaled_samples(held.audio) / FULL_SCALE, held.rate, "FLOAT")
    return AudioSource(str(path))
