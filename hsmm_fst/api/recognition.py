"""Decoding and tuning."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.weights import Weights
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.memory import Data, open_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.evaluation.tuning import tune_weights
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.data import prepared
from hsmm_fst.recognition.output import Outcome, warn_of_skipped
from hsmm_fst.recognition.recogniser import Recogniser
from hsmm_fst.search.options import LATTICE_BEAM, SearchOptions


def decode(
    model: Model,
    graph: Graph,
    data: Data,
    *,
    weights: Weights | None = None,
    beam: float = SearchOptions.beam,
    max_active: int = SearchOptions.max_active,
    adapt: bool | None = None,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    allow_commands: bool = False,
) -> dict[str, tuple[str, ...]]:
    """The words of each utterance of a data directory, a folder of recordings or one recording.

    Utterances that cannot be decoded are left out, with a warning in the log. `adapt` asks for or
    against a second pass adapted to each speaker; by default a model trained for one gets it.
    """
    graph.check_model(model)
    recogniser = Recogniser(graph, weights or graph.weights, SearchOptions(beam, max_active), adapt)
    with (
        open_corpus(data, ReadOptions(encoding, allow_commands, channel)) as corpus,
        prepared(model, corpus, jobs) as (features, workers),
    ):
        outcome = Outcome(list(features.skipped))
        for result in recogniser.decode(model, features.items, workers):
            outcome.add(result)
    outcome.warn()
    warn_of_skipped(len(outcome.text), outcome.skipped)
    return outcome.text


def decode_scores(
    graph: Graph,
    log_likelihoods: ArrayLike,
    *,
    weights: Weights | None = None,
    beam: float = SearchOptions.beam,
    max_active: int = SearchOptions.max_active,
) -> tuple[str, ...]:
    """The words for a matrix (frames, output distributions), such as a neural network gives."""
    matrix = np.asarray(log_likelihoods, np.float32)
    require(
        matrix.ndim == 2 and matrix.shape[1] == graph.distributions,
        f"the matrix must have the shape (frames, {graph.distributions}), not {matrix.shape}",
    )
    require((matrix < np.inf).all(), "the log-likelihoods hold NaN or +infinity")
    recogniser = Recogniser(graph, weights or graph.weights, SearchOptions(beam, max_active))
    outcome = Outcome([])
    outcome.add(recogniser.decode_matrix(("the matrix", matrix)))
    outcome.warn()
    warn_of_skipped(len(outcome.text), outcome.skipped)
    return outcome.text["the matrix"]


def tune(
    model: Model,
    graph: Graph,
    data: StrPath,
    *,
    same: Mapping[str, str] | None = None,
    beam: float = SearchOptions.beam,
    max_active: int = SearchOptions.max_active,
    adapt: bool | None = None,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    allow_commands: bool = False,
) -> Graph:
    """The graph with the weights that give the fewest errors on `data`, as `decode` searches."""
    graph.check_model(model)
    options = SearchOptions(beam, max_active, LATTICE_BEAM)
    recogniser = Recogniser(graph, graph.weights, options, adapt)
    corpus = read_corpus(data, ReadOptions(encoding, allow_commands, channel)).transcribed()
    with prepared(model, corpus, jobs) as (features, workers):
        tuned = tune_weights(recogniser, model, features, same, workers)
    return replace(graph, weights=tuned.weights)
