"""Rescoring N-best lists: each hypothesis is aligned anew, for its acoustic and duration costs."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hsmm_fst.alignment.search import EXACT, Pruning, TranscriptSearch
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.weights import Weights
from hsmm_fst.features.extraction import FeatureItem, FeatureSet
from hsmm_fst.formats.lattice import GRAPH, Lattice
from hsmm_fst.lattice.nbest import nbest
from hsmm_fst.model.model import Model
from hsmm_fst.model.scorer import given_scores
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.recognition.data import log_likelihoods
from hsmm_fst.text.lexicon import Lexicon

_PRUNINGS = Pruning(300.0, 1000), EXACT


class Hypothesis(NamedTuple):
    words: tuple[str, ...]
    costs: np.ndarray  # (3,) the graph, acoustic and duration costs, unweighted

    def total(self, weights: Weights) -> float:
        return float(self.costs @ weights.scales + weights.insertion_penalty * len(self.words))


def hypotheses(
    lattice: Lattice, words: Sequence[str], weights: Weights, n: int
) -> list[Hypothesis]:
    """The `n` best word sequences of a lattice whose labels index `words`."""
    paths = nbest(lattice, weights, n)
    return [Hypothesis(tuple(words[word] for word in path.words), path.costs) for path in paths]


def _rescored(
    model: Model,
    vocabulary: Vocabulary,
    search: TranscriptSearch,
    task: tuple[FeatureItem, Sequence[Hypothesis]],
) -> list[Hypothesis]:
    scores, found = [given_scores(log_likelihoods(model, task[0])[1])], []
    for words, costs in task[1]:
        paths = (
            search(vocabulary.transcript(words).words, scores, pruning) for pruning in _PRUNINGS
        )
        if path := next((path for path in paths if path.complete), None):
            new = costs[GRAPH], path.acoustic.sum(), path.duration.sum()
            found.append(Hypothesis(words, np.array(new)))
    return found


def rescore_nbest(
    model: Model,
    lists: Mapping[str, Sequence[Hypothesis]],
    features: FeatureSet,
    weights: Weights,
    lexicon: Lexicon | None = None,
    workers: Workers = Workers(),  # noqa: B008
) -> tuple[dict[str, list[Hypothesis]], list[tuple[str, str]]]:
    """The lists, best first under `weights`, and (id, cause) for the utterances left out.

    Graph costs stay as they are. `weights` also choose each alignment, but so weakly that other
    weights can be tried on the result with `Hypothesis.total`.
    """
    words = (word for listed in lists.values() for each in listed for word in each.words)
    vocabulary = Vocabulary.for_model(model, words, lexicon)
    vocabulary.warn_of_unknown()
    items = {item.utterance.id: item for item in features.items}
    keys = sorted(lists.keys() & items.keys())
    task = partial(
        _rescored, model, vocabulary, TranscriptSearch(model, vocabulary.packed, weights)
    )
    results = workers.map(task, [(items[key], lists[key]) for key in keys], "rescoring")
    rescored = {
        key: sorted(found, key=lambda hypothesis: hypothesis.total(weights))
        for found, key in zip(results, keys, strict=True)
        if found
    }
    causes = (
        dict.fromkeys(items, "has no lattice; decode it with --lattices")
        | dict.fromkeys(lists, "has a lattice but no audio; name the data that was decoded")
        | dict.fromkeys(keys, "is too short for every hypothesis; name the data that was decoded")
        | dict(features.skipped)
    )
    return rescored, [(key, cause) for key, cause in causes.items() if key not in rescored]
