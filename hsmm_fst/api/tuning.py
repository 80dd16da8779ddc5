"""Choosing a graph's weights and beams on development data."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from os import PathLike
from typing import Any

from hsmm_fst.api.arguments import public
from hsmm_fst.api.recognition import Search
from hsmm_fst.api.scoring import matching_of
from hsmm_fst.api.sources import Source, any_model_of
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.base.weights import Weights
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.texts import Text
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.evaluation.errors import Matching
from hsmm_fst.evaluation.references import reference_of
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
    """Choose a graph's weights and beams on transcribed speech.

    Parameters
    ----------
    model, graph, adapt
        As in `decode`.
    data
        Speech with transcripts, from neither the training set nor the test set.
    weights
        The weights to start from, in place of the graph's.
    same, normalise_text
        Which words count as equal, as in `score`.
    beam, max_active
        With either of these, the search is pruned as in `decode`, and only the weights are chosen.
    jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    Graph
        A new graph, not yet saved, with the weights that give the fewest errors and the narrowest
        beams that lose nothing significant. A CTC graph's beams are not narrowed.

    Examples
    --------
    >>> hsmm_fst.tune("speech.mdl", "graph", "dev").save("tuned")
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
    with source.corpus() as whole:
        corpus = whole.transcribed()
        written = {utterance.id: utterance.words or () for utterance in corpus.utterances}
        with open_run(acoustics, corpus, source.jobs) as run:
            return tuned_on_features(
                recogniser, run, written, matching, narrow=search.beams is None
            )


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
    """Choose a graph's weights on saved scores.

    Parameters
    ----------
    graph, weights, same, normalise_text
        As in `tune`.
    scores
        A dictionary from utterance ids to matrices such as `decode_scores` takes; or a Kaldi
        archive, an .npz or .npy file, or a folder of .npy files.
    reference
        What was said, as in `score`.
    jobs, encoding
        As in `train`.

    Returns
    -------
    Graph
        A new graph, not yet saved, with the weights that give the fewest errors.

    Examples
    --------
    >>> scores = hsmm_fst.log_likelihoods("speech.mdl", "dev")
    >>> weights = hsmm_fst.tune_scores("graph", scores, "dev/text").weights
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
    matrices: Callable[[], Iterable[tuple[str, Any]]]
    if isinstance(scores, str | PathLike):
        stretches, matrices = read_stretches(scores), partial(stored_matrices, graph, scores)
    else:
        stretches, matrices = {}, {key: given_matrix(graph, m) for key, m in scores.items()}.items
    with local_workers(jobs) as workers:
        return tuned_on_scores(recogniser, matrices, stretches, said, matching, workers)
