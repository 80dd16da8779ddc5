"""Choosing a graph's weights and beams on development data."""

from collections.abc import Mapping
from functools import partial
from os import PathLike
from typing import Any

from hsmm_fst.api.arguments import public
from hsmm_fst.api.recognition import Search
from hsmm_fst.api.scoring import matching_of, reference_of
from hsmm_fst.api.sources import Source, any_model_of
from hsmm_fst.api.texts import Text
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.base.weights import Weights
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.evaluation.errors import Matching
from hsmm_fst.evaluation.tuning import tuned_on_features, tuned_on_scores
from hsmm_fst.formats.stretches import read_stretches
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.matrices import given_matrix, stored_matrices
from hsmm_fst.runner.run import open_run
from hsmm_fst.search.options import LATTICE_BEAM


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
    return tune_on_speech(model, search, source, matching_of(same, normalise_text))[0]


def tune_on_speech(
    model: Model | StrPath, search: Search, source: Source, matching: Matching
) -> tuple[Graph, float]:
    """The graph with the best weights and beams, and its error rate."""
    acoustics = any_model_of(model)
    recogniser = search.recogniser(acoustics)
    with source.corpus() as whole, open_run(acoustics, whole.transcribed(), source.jobs) as run:
        return tuned_on_features(recogniser, run, matching, narrow=search.beams is None)


@public
def tune_scores(
    graph: Graph | StrPath,
    scores: StrPath | Mapping[str, Any],
    reference: Text,
    *,
    weights: Weights | None = None,
    same: Mapping[str, str] | None = None,
    normalise_text: bool = False,
    jobs: int | None = None,
    encoding: str | None = None,
) -> Graph:
    """The graph with the weights that give the fewest errors on saved scores.

    `scores` maps utterance ids to matrices as `decode_scores` takes them, or is a file of them.
    """
    search = Search(graph, weights, lattice_beam=LATTICE_BEAM, encoding=encoding)
    return tune_on_scores(search, scores, reference, matching_of(same, normalise_text), jobs)[0]


def tune_on_scores(
    search: Search,
    scores: StrPath | Mapping[str, Any],
    reference: Text,
    matching: Matching,
    jobs: int | None,
) -> tuple[Graph, float]:
    """The graph with the best weights, and its error rate."""
    recogniser, said = search.recogniser(), reference_of(reference, search.encoding)
    graph = recogniser.graph
    if isinstance(scores, str | PathLike):
        stretches, matrices = read_stretches(scores), partial(stored_matrices, graph, scores)
    else:
        stretches, matrices = {}, {key: given_matrix(graph, m) for key, m in scores.items()}.items
    with local_workers(jobs) as workers:
        return tuned_on_scores(recogniser, matrices, stretches, said, matching, workers)
