"""Recognising audio as it arrives: resampling, features and the search, a block at a time."""

import logging

import numpy as np
import soxr

from hsmm_fst.base.errors import require
from hsmm_fst.base.lanes import LANES
from hsmm_fst.features.stream import FeatureStream
from hsmm_fst.formats.audio import MAX_RATE, MIN_RATE
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.recognition.recogniser import Recogniser
from hsmm_fst.search.online import OnlineDecoder

log = logging.getLogger(__name__)


class OnlineRecogniser:
    """The work behind `hsmm_fst.Stream`. Samples are float32, on the scale ±32768."""

    _samples: np.ndarray  # too few for a block

    def __init__(self, model: AcousticModel, recogniser: Recogniser, rate: int | None) -> None:
        self._model, self._config, self._scorer = model, model.features, model.scorer()
        self._rate = self._config.rate if rate is None else rate
        require(MIN_RATE <= self._rate <= MAX_RATE, f"rate must be {MIN_RATE} to {MAX_RATE} Hz")
        self._names, self._options = recogniser.graph.words, recogniser.options
        search, network = recogniser.at_rate(model.stretch)
        self._decoder = OnlineDecoder(search, recogniser.weights, network)
        self._context = model.reach
        self._begin()

    def accept(self, samples: np.ndarray) -> tuple[str, ...]:
        self._add(samples, last=False)
        # Fixed blocks, so that not even the rounding depends on the sizes of the chunks
        block = LANES * self._config.shift_samples
        whole = len(self._samples) // block * block
        blocks, self._samples = self._samples[:whole], self._samples[whole:].copy()
        found = (self._search(each, self._context) for each in blocks.reshape(-1, block))
        return self._spelled([word for words in found for word in words])

    def guess(self) -> tuple[str, ...]:
        return self._spelled(self._decoder.guess())

    def finish(self) -> tuple[str, ...]:
        self._add(np.empty(0, np.float32), last=True)
        words = self._search(self._samples, 0)
        rest, complete = self._decoder.ending()
        if not complete:
            log.warning("the stream reached no final state, and got the best partial path")
        self._begin()
        return self._spelled(words + rest)

    def _begin(self) -> None:
        config = self._config
        self._features, self._samples = FeatureStream(config), np.empty(0, np.float32)
        self._frames, self._searched = np.empty((0, config.static_dimension), np.float32), 0
        self._resampler = None
        if self._rate != config.rate:
            self._resampler = soxr.ResampleStream(self._rate, config.rate, 1, dtype="float32")
        self._decoder.begin(self._options)

    def _add(self, samples: np.ndarray, last: bool) -> None:
        if self._resampler is not None:
            samples = self._resampler.resample_chunk(samples, last=last)
        self._samples = np.concatenate([self._samples, samples])

    def _search(self, samples: np.ndarray, held: int) -> list[int]:
        """Search all frames but the last `held`. `_frames` keeps those, and their left context."""
        frames = np.concatenate([self._frames, self._features.accept(samples)])
        end = max(len(frames) - held, self._searched)
        vectors = self._model.observations(frames)[self._searched : end]
        self._searched = min(end, self._context)
        self._frames, guess = frames[end - self._searched :], self._decoder.guess()
        self._decoder.advance(self._scorer(vectors))
        if self._decoder.alive:
            return self._decoder.take_certain()
        log.warning("the stream lost every path, and starts a new sentence; try a wider beam")
        self._decoder.begin(self._options)
        return guess

    def _spelled(self, words: list[int]) -> tuple[str, ...]:
        return tuple(self._names[word] for word in words)
