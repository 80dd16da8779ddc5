"""Decoding and tuning."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hsmm_fst.api.arguments import public
from hsmm_fst.api.scoring import matching_of
from hsmm_fst.api.sources import Source, model_of
from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.locks import lock_folder
from hsmm_fst.base.output import StrPath, check_folder_target
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.evaluation.errors import Matching
from hsmm_fst.evaluation.tuning import Tuned, Tuner
from hsmm_fst.formats.archives import note_archives, read_matrices
from hsmm_fst.formats.stretches import read_stretches
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.output import Outcome, result_files, write_results
from hsmm_fst.recognition.recogniser import Recogniser, Result
from hsmm_fst.runner.run import open_run
from hsmm_fst.search.options import LATTICE_BEAM, SearchOptions


def graph_of(graph: Graph | StrPath) -> Graph:
    return graph if isinstance(graph, Graph) else Graph.load(graph)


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

    @property
    def beams(self) -> Beams | None:
        given = {name: getattr(self, name) for name in vars(Beams())}
        given = {name: value for name, value in given.items() if value is not None}
        return Beams(**given) if given else None

    def recogniser(self, model: Model | None = None) -> Recogniser:
        graph, weights = graph_of(self.graph), self.weights
        if model is not None:
            graph.check_model(model)
        if not isinstance(weights, Weights):
            weights = replace(graph.weights, **(weights or {}))
        beams = self.beams or graph.beams_for(weights)
        options = SearchOptions(beams.beam, beams.max_active, self.lattice_beam)
        return Recogniser(graph, weights, options, self.adapt)


def recognised(model: Model, recogniser: Recogniser, source: Source) -> Iterator[Result]:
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
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> dict[str, tuple[str, ...]]:
    """The words of each utterance of a data directory, recordings, or speech in memory.

    Utterances that cannot be decoded are left out, with a warning in the log. `adapt` asks for or
    against a second pass adapted to each speaker; by default a model trained for one gets it.
    The graph has the default weights, and the beams unless `beam` or `max_active` is given.
    """
    model = model_of(model)
    recogniser = Search(graph, weights, adapt, beam, max_active).recogniser(model)
    source = Source(data, ReadOptions(encoding, allow_commands, channel, track=track), jobs)
    return {result.id: result.words for result in recognised(model, recogniser, source)}


def decode_to_folder(
    model: Model | StrPath, search: Search, source: Source, out: Path, scheduler: str | None
) -> None:
    model = model_of(model)
    recogniser = search.recogniser(model)
    with source.corpus() as corpus:
        source.spare_text(out)
        check_folder_target(out, result_files(recogniser))
        with open_run(model, corpus, source.jobs, out, scheduler) as run:
            write_results(out, recogniser, recogniser.decode_run(run), run.features.skipped)


@public
def decode_scores(
    graph: Graph | StrPath,
    log_likelihoods: Any,
    *,
    weights: Weights | None = None,
    beam: float | None = None,
    max_active: int | None = None,
) -> tuple[str, ...]:
    """The words for a matrix (frames, output distributions), such as a neural network gives."""
    recogniser = Search(graph, weights, None, beam, max_active).recogniser()
    try:
        matrix, columns = np.asarray(log_likelihoods, np.float32), recogniser.graph.distributions
    except (TypeError, ValueError):
        raise InputError("the log-likelihoods must be one utterance's matrix of numbers") from None
    is_imported = recogniser.graph.model is None  # it knows only the columns that it uses
    require(
        matrix.ndim == 2
        and (matrix.shape[1] == columns or (is_imported and matrix.shape[1] > columns)),
        f"the matrix must have the shape (frames, {columns}), not {matrix.shape}",
    )
    require((matrix < np.inf).all(), "the log-likelihoods hold NaN or +infinity")
    outcome = Outcome([])
    outcome.add(recogniser.decode_matrix(("the matrix", matrix)))
    outcome.warn_of_all()
    return outcome.text["the matrix"]


def decode_scores_to_folder(search: Search, scores: Path, out: Path, jobs: int | None) -> None:
    recogniser = search.recogniser()
    note_archives(scores)
    check_folder_target(out, result_files(recogniser))
    graph = recogniser.graph
    matrices = read_matrices(scores, graph.distributions, True, or_wider=graph.model is None)
    stretches = read_stretches(scores)
    with lock_folder(out), local_workers(jobs) as workers:
        write_results(out, recogniser, recogniser.decode_matrices(matrices, workers, stretches), [])


@public
def tune(
    model: Model | StrPath,
    graph: Graph | StrPath,
    data: Data,
    *,
    weights: Weights | None = None,
    same: Mapping[str, str] | None = None,
    normalise_text: bool = False,
    beam: float | None = None,
    max_active: int | None = None,
    adapt: bool | None = None,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> Graph:
    """The graph with the weights that give the fewest errors on `data`, as `decode` searches.

    Tuning starts from `weights`, by default the graph's. Unless `beam` or `max_active` is given,
    the graph also gets the narrowest of both that lose nothing significant.
    """
    search = Search(graph, weights, adapt, beam, max_active, LATTICE_BEAM)
    source = Source(data, ReadOptions(encoding, allow_commands, channel, track=track), jobs)
    return _tuned(model_of(model), search, source, matching_of(same, normalise_text))[0]


def tune_folder(
    model: StrPath, search: Search, source: Source, matching: Matching
) -> tuple[Graph, float]:
    """Store the best weights and beams in the graph's folder. Returns it, and its error rate."""
    assert not isinstance(search.graph, Graph)
    graph, tuned, reference = _tuned(model_of(model), search, source, matching)
    graph.save_side_table(search.graph)
    return graph, matching.errors(reference, tuned.text).rate


def _tuned(
    model: Model, search: Search, source: Source, matching: Matching
) -> tuple[Graph, Tuned, dict[str, tuple[str, ...]]]:
    recogniser = search.recogniser(model)
    with source.corpus() as whole:
        corpus = whole.transcribed()
        with open_run(model, corpus, source.jobs) as run:
            features, workers = run.features, run.workers
            tuner = Tuner(model, features, recogniser.graph.words, matching, workers)
            if search.beams:
                tuned = tuner.weights(recogniser)
                beams = recogniser.graph.beams_for(tuned.weights)
            else:
                tuned, beams = tuner.weights_and_beams(recogniser)
    reference = {utterance.id: utterance.words or () for utterance in corpus.utterances}
    return replace(recogniser.graph, weights=tuned.weights, beams=beams), tuned, reference
