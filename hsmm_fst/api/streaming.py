"""Recognising audio as it arrives."""

import logging

import numpy as np
import soxr
from numpy.typing import ArrayLike

from hsmm_fst.api.arguments import public
from hsmm_fst.api.recognition import graph_of
from hsmm_fst.api.sources import model_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.lanes import LANES
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.weights import Weights
from hsmm_fst.corpus.memory import scaled_samples
from hsmm_fst.features.stream import FeatureStream
from hsmm_fst.formats.audio import MAX_RATE, MIN_RATE
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.recogniser import Recogniser
from hsmm_fst.search.online import OnlineDecoder
from hsmm_fst.search.options import SearchOptions

log = logging.getLogger(__name__)


class Stream:
    """Recognises one channel of audio as it arrives, in memory that does not grow.

    A stream belongs to one thread.

    Parameters
    ----------
    model, graph, weights
        As in `decode`, but the model can be neither a CTC network nor one with an encoder.
    rate
        The audio's sample rate in Hz; by default, the model's.
    beam, max_active
        As in `decode`. The graph's are not used, since a stream cannot try again with wider ones.

    Examples
    --------
    >>> import soundfile
    >>> stream, words = hsmm_fst.Stream("speech.mdl", "graph", rate=16000), []
    >>> for chunk in soundfile.blocks("corpus/ann/one.wav", 1600):
    ...     words += stream.accept(chunk)
    ...     caption = " ".join([*words, *stream.partial])
    >>> words += stream.finish()
    """

    _samples: np.ndarray  # too few for a block

    @public
    def __init__(
        self,
        model: Model | StrPath,
        graph: Graph | StrPath,
        *,
        rate: int | None = None,
        weights: Weights | None = None,
        beam: float = SearchOptions.beam,
        max_active: int = SearchOptions.max_active,
    ) -> None:
        model, graph = model_of(model), graph_of(graph)
        graph.check_model(model)
        config, weights = model.features, weights or graph.weights
        self._rate = config.rate if rate is None else rate
        require(MIN_RATE <= self._rate <= MAX_RATE, f"rate must be {MIN_RATE} to {MAX_RATE} Hz")
        self._config = config
        self._model, self._names, self._scorer = model, graph.words, model.scorer()
        self._options = SearchOptions(beam, max_active)
        search, network = Recogniser(graph, weights, self._options).at_rate(model.stretch)
        self._decoder, self._context = OnlineDecoder(search, weights, network), model.reach
        self._begin()

    def accept(self, samples: ArrayLike) -> tuple[str, ...]:
        """Search the next chunk of audio.

        Parameters
        ----------
        samples
            Any number of 16-bit integers, or of floats from −1 to 1.

        Returns
        -------
        tuple of str
            The words that have just become certain. They are never revised.

        Examples
        --------
        >>> hsmm_fst.Stream("speech.mdl", "graph").accept([0.0] * 160)
        ()
        """
        self._add(scaled_samples(samples), last=False)
        # Fixed blocks, so that not even the rounding depends on the sizes of the chunks
        block = LANES * self._config.shift_samples
        whole = len(self._samples) // block * block
        blocks, self._samples = self._samples[:whole], self._samples[whole:].copy()
        found = (self._search(each, self._context) for each in blocks.reshape(-1, block))
        return self._spelled([word for words in found for word in words])

    @property
    def partial(self) -> tuple[str, ...]:
        """The best guess at the words after those returned so far. It may yet change."""
        return self._spelled(self._decoder.guess())

    def finish(self) -> tuple[str, ...]:
        """End the sentence. The stream then starts afresh.

        Returns
        -------
        tuple of str
            The words that `accept` has not returned.

        Examples
        --------
        >>> import soundfile
        >>> stream = hsmm_fst.Stream("speech.mdl", "graph")
        >>> words = stream.accept(soundfile.read("corpus/ann/one.wav")[0]) + stream.finish()
        """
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
