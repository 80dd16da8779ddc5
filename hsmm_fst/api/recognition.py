"""Decoding, from speech or from given scores."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from hsmm_fst.api.arguments import public
from hsmm_fst.api.sources import Source, any_model_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.locks import lock_folder
from hsmm_fst.base.output import StrPath, check_folder_target
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.archives import note_archives
from hsmm_fst.formats.stretches import read_stretches
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.ctc import NOT_ADAPTED, CtcModel
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.ctc import CtcRecogniser
from hsmm_fst.recognition.hot_words import read_phrases
from hsmm_fst.recognition.matrices import given_matrix, stored_matrices
from hsmm_fst.recognition.output import Outcome, ResultFolder
from hsmm_fst.recognition.recogniser import Recogniser, Result
from hsmm_fst.runner.run import open_run
from hsmm_fst.search.options import HOT_WORD_BOOST, SearchOptions


@dataclass(frozen=True)
class Search:
    """A graph or its folder, and how to search it."""

    graph: Graph | StrPath
    weights: Weights | Mapping[str, float] | None = None  # or changes to the graph's
    adapt: bool | None = None
    # The graph's beams were chosen as a pair, so they hold only if neither of these is given.
    beam: float | None = None
    max_active: int | None = None
    lattice_beam: float | None = None
    hot_words: StrPath | Sequence[str] | None = None
    hot_word_boost: float = HOT_WORD_BOOST
    timed: bool = False
    encoding: str | None = None

    @property
    def beams(self) -> Beams | None:
        return Beams.given(self.beam, self.max_active)

    def recogniser(self, model: Model | CtcModel | None = None) -> Recogniser:
        graph = self.graph if isinstance(self.graph, Graph) else Graph.load(self.graph)
        weights = self.weights
        if model is not None:
            graph.check_model(model)
        if isinstance(model, CtcModel):
            require(not self.adapt, NOT_ADAPTED)
            if graph.frame_shift != model.frame_shift:  # as it may be, if made from a token list
                graph = replace(graph, frame_shift=model.frame_shift)
        if not isinstance(weights, Weights):
            weights = replace(graph.weights, **(weights or {}))
        beams = self.beams or graph.beams_for(weights)
        options = SearchOptions(beams.beam, beams.max_active, self.lattice_beam)
        settings = self.adapt, self._phrases(), self.hot_word_boost, self.timed
        recogniser = (CtcRecogniser if graph.ctc else Recogniser)(
            graph, weights, options, *settings
        )
        if recogniser.hot_words:
            recogniser.layout()  # which warns of those that cannot be used, before any long work
        return recogniser

    def _phrases(self) -> tuple[str, ...]:
        require(0 <= self.hot_word_boost <= 100, "the boost of hot words must be from 0 to 100")
        if isinstance(self.hot_words, str | PathLike):
            return read_phrases(self.hot_words, self.encoding)
        return () if self.hot_words is None else tuple(self.hot_words)


def recognised(model: Model | CtcModel, recogniser: Recogniser, source: Source) -> Iterator[Result]:
    """The results that have a path. The others are warned of at the end."""
    with source.features(model) as (features, workers):
        outcome = Outcome(list(features.skipped))
        for result in recogniser.decode(model, features.items, workers):
            outcome.add(result)
            if result.id in outcome.text:
                yield result
    outcome.warn_of_all()


@public
def decode(
    model: Model | StrPath,
    graph: Graph | StrPath,
    data: Data,
    *,
    weights: Weights | None = None,
    beam: float | None = None,
    max_active: int | None = None,
    adapt: bool | None = None,
    hot_words: StrPath | Sequence[str] | None = None,
    hot_word_boost: float = HOT_WORD_BOOST,
    timed: bool = False,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> dict[str, tuple[str, ...]]:
    """Recognise the words in speech.

    Parameters
    ----------
    model
        A model, its file, "english", or a CTC network's name or folder.
    graph
        A graph for that model, or its folder.
    data
        A corpus on disk, one recording, or a dictionary from ids to `Utterance`.
    weights
        The weights of the costs, in place of the graph's.
    beam, max_active
        How far a token may fall behind the best, and the most tokens to keep in a frame. Larger is
        slower and more accurate. The graph's two limits were chosen as a pair, so if you give only
        one, the other is 20 or 7000.
    adapt
        Whether to search a second time, adapted to each speaker. By default a model that was
        trained on several speakers does. A CTC network cannot be adapted.
    hot_words
        Words and phrases to favour: a list, or a file with one on each line.
    hot_word_boost
        How much less each word of such a phrase costs, in the language model's units, up to 100.
    timed
        Return each word as a `TimedWord`, with its times and confidence.
    jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    dict
        For each utterance id, a tuple of words. Utterances that cannot be decoded are left out,
        with a warning in the log.

    Examples
    --------
    >>> heard = hsmm_fst.decode("speech.mdl", "graph", "corpus/ann/one.wav")
    >>> sentence = " ".join(heard["one"])
    """
    acoustics, extras = any_model_of(model), (hot_words, hot_word_boost, timed, encoding)
    recogniser = Search(graph, weights, adapt, beam, max_active, None, *extras).recogniser(
        acoustics
    )
    source = Source(data, ReadOptions(encoding, allow_commands, channel, track=track), jobs)
    return {each.id: each.timed_words() for each in recognised(acoustics, recogniser, source)}


def decode_to_folder(
    model: StrPath,
    search: Search,
    source: Source,
    out: Path,
    subtitles: Sequence[str],
    scheduler: str | None,
) -> None:
    acoustics = any_model_of(model)
    recogniser = replace(search, timed=True).recogniser(acoustics)
    with source.corpus() as corpus:
        source.spare_text(out)
        folder = ResultFolder(out, recogniser, subtitles, corpus.utterances)
        check_folder_target(out, folder.names())
        with open_run(acoustics, corpus, source.jobs, out, scheduler) as run:
            folder.write(recogniser.decode_run(run), run.features.skipped)


@public
def decode_scores(
    graph: Graph | StrPath,
    log_likelihoods: Any,
    *,
    weights: Weights | None = None,
    beam: float | None = None,
    max_active: int | None = None,
    hot_words: StrPath | Sequence[str] | None = None,
    hot_word_boost: float = HOT_WORD_BOOST,
    timed: bool = False,
) -> tuple[str, ...]:
    """Recognise the words in one utterance's scores, such as a neural network gives.

    Parameters
    ----------
    graph
        A graph, or its folder.
    log_likelihoods
        An array or a tensor (frames, output distributions). For a CTC graph it has a column for
        each token, and may hold logits, log-probabilities or probabilities.
    weights, beam, max_active, hot_words, hot_word_boost, timed
        As in `decode`.

    Returns
    -------
    tuple of str
        The words.

    Examples
    --------
    >>> import numpy as np
    >>> graph = hsmm_fst.compile_graph(["<blank>", "|", "n", "o"])
    >>> hsmm_fst.decode_scores(graph, np.eye(4)[[2, 2, 0, 3, 1, 3, 2]])
    ('no', 'on')
    """
    extras = hot_words, hot_word_boost, timed
    recogniser = Search(graph, weights, None, beam, max_active, None, *extras).recogniser()
    result = recogniser.decode_matrix(
        ("the matrix", given_matrix(recogniser.graph, log_likelihoods))
    )
    outcome = Outcome([])
    outcome.add(result)
    outcome.warn_of_all()
    return result.timed_words()


def decode_scores_to_folder(
    search: Search, scores: Path, out: Path, subtitles: Sequence[str], jobs: int | None
) -> None:
    recogniser = replace(search, timed=True).recogniser()
    note_archives(scores)
    folder = ResultFolder(out, recogniser, subtitles)
    check_folder_target(out, folder.names())
    matrices, stretches = stored_matrices(recogniser.graph, scores), read_stretches(scores)
    with lock_folder(out), local_workers(jobs) as workers:
        folder.write(recogniser.decode_matrices(matrices, workers, stretches), [])
