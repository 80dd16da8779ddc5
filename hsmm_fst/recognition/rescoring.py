"""Rescoring N-best lists: each hypothesis is aligned anew, for its acoustic and duration costs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hsmm_fst.adaptation.speakers import speaker_models
from hsmm_fst.alignment.aligner import Aligner
from hsmm_fst.alignment.search import EXACT, TranscriptSearch
from hsmm_fst.base.output import write_text
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.features.extraction import FeatureItem, FeatureSet
from hsmm_fst.formats.lattice import GRAPH, Lattice
from hsmm_fst.formats.transcripts import write_transcripts
from hsmm_fst.lattice.nbest import nbest
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.scorer import given_scores
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.recognition.likelihoods import log_likelihoods
from hsmm_fst.text.pronouncer import Pronouncer

_BEAM, _MAX_ACTIVE = 300.0, 1000  # the beam is in log-likelihood


class Hypothesis(NamedTuple):
    """An entry of an N-best list.

    Parameters
    ----------
    words
        A tuple of words.
    costs
        Their graph, acoustic and duration costs, as unweighted negative natural logarithms.

    Examples
    --------
    >>> words, costs = hsmm_fst.read_lattices("decoded")["one"].nbest(1)[0]
    """

    words: tuple[str, ...]
    costs: np.ndarray

    def total(self, weights: Weights) -> float:
        """Add up the costs as a search does.

        Parameters
        ----------
        weights
            The `Weights` of the costs.

        Returns
        -------
        float
            The cost by which the hypothesis is ranked. Lower is better.

        Examples
        --------
        >>> hsmm_fst.Hypothesis(("no",), [1, 40, 8]).total(hsmm_fst.Weights(4, 2, 0.5))
        15.5
        """
        return float(
            np.dot(self.costs, weights.scales) + weights.insertion_penalty * len(self.words)
        )


Lists = Mapping[str, Sequence[Hypothesis]]  # by utterance, best first


def hypotheses(
    lattice: Lattice, words: Sequence[str], weights: Weights, n: int
) -> list[Hypothesis]:
    """The `n` best word sequences of a lattice whose labels index `words`."""
    paths = nbest(lattice, weights, n)
    return [Hypothesis(tuple(words[word] for word in path.words), path.costs) for path in paths]


def write_nbest(out: Path, lists: Lists) -> None:
    """Write the best words to `text` in the folder `out`, and every hypothesis to `nbest.txt`."""
    write_transcripts(out / "text", {key: found[0].words for key, found in lists.items()})
    lines = (
        " ".join([f"{key}-{rank}", *(f"{cost:.4f}" for cost in each.costs), *each.words]) + "\n"
        for key, found in lists.items()
        for rank, each in enumerate(found, 1)
    )
    write_text(out / "nbest.txt", "".join(lines))


class NbestRescorer:
    """Gives N-best lists the acoustic and duration costs of a model. Graph costs stay.

    The model is adapted to each speaker's best hypotheses; `adapt` is as in decoding.
    """

    def __init__(
        self,
        model: AcousticModel,
        lists: Lists,
        features: FeatureSet,
        words: Pronouncer,
        adapt: bool | None = None,
        workers: Workers = Workers(),  # noqa: B008
    ) -> None:
        self._lists, self.features, self._workers = lists, features, workers
        said = [word for listed in lists.values() for each in listed for word in each.words]
        self._vocabulary = Vocabulary(words, said, model.phones)
        self._vocabulary.warn_of_unknown()
        self._items = [
            replace(item, utterance=replace(item.utterance, words=tuple(listed[0].words)))
            for item in features.items
            if (listed := lists.get(item.utterance.id))
        ]
        fit = Aligner(model, self._vocabulary).fitted
        self._models = speaker_models(model, self._items, adapt, fit, workers)

    def __call__(self, weights: Weights) -> dict[str, list[Hypothesis]]:
        """The lists, best first under `weights`.

        These also choose each alignment, but so weakly that other weights can be tried on the
        result with `Hypothesis.total`.
        """
        by_rate = {model.stretch: model for model in self._models.values()}
        packed, usual = self._vocabulary.packed, Beams(_BEAM / weights.lm_weight, _MAX_ACTIVE)
        search_at = lru_cache(8)(lambda rate: TranscriptSearch(by_rate[rate], packed, weights))

        def rescored(item: FeatureItem) -> tuple[str, list[Hypothesis]]:
            model = self._models[item.utterance.id]
            key, matrix = log_likelihoods(model, item)
            search, scores, found = search_at(model.stretch), given_scores(matrix), []
            for words, costs in self._lists[key]:
                numbers = self._vocabulary.transcript(words).words
                paths = (search(numbers, scores, beams) for beams in (usual, EXACT))
                if path := next((path for path in paths if path.complete), None):
                    new = costs[GRAPH], path.acoustic.sum(), path.duration.sum()
                    found.append(Hypothesis(tuple(words), np.array(new)))
            return key, sorted(found, key=lambda hypothesis: hypothesis.total(weights))

        results = self._workers.map(rescored, self._items, "rescoring")
        return {key: found for key, found in results if found}

    def trial(
        self, centre: Weights, settings: list[Weights]
    ) -> Iterator[tuple[str, list[tuple[str, ...]]]]:
        """For tuning: align under `centre`, and yield the words that each setting ranks first."""
        factors = np.array([(*weights.scales, weights.insertion_penalty) for weights in settings])
        for key, listed in self(centre).items():
            costs = np.array([(*each.costs, len(each.words)) for each in listed])
            yield key, [listed[best].words for best in (costs @ factors.T).argmin(axis=0)]

    def skipped(self, rescored: Lists) -> list[tuple[str, str]]:
        """(id, cause) for the utterances that are not in the result."""
        heard = (item.utterance.id for item in self.features.items)
        advice = "name the data that was decoded"
        causes = (
            dict.fromkeys(self._lists, f"has a lattice but no audio; {advice}")
            | dict.fromkeys(heard, "has no lattice; decode it with --lattices")
            | dict.fromkeys(self._models, f"is too short for every hypothesis; {advice}")
            | dict(self.features.skipped)
        )
        return [(key, cause) for key, cause in causes.items() if key not in rescored]
