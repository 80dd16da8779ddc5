"""Choosing the weights on development data, by rescoring lattices or N-best lists."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.weights import Weights
from hsmm_fst.evaluation.errors import Matching, Transcripts, count_edits
from hsmm_fst.features.extraction import FeatureSet
from hsmm_fst.lattice.paths import best_words
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.output import warn_of_skipped
from hsmm_fst.recognition.recogniser import Recogniser

# The values of each weight. It moves at most _REACH steps from where the lattices were made.
_GRID = (
    np.round(10 * 1.14 ** np.arange(-18, 15), 1),
    np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8, 10, 13, 16, 20, 26, 32, 40]),
    np.arange(-20, 20.1, 0.5),
)
_REACH = 5
_TRUSTED = 3  # farther off, the lattices may lack the best paths, and the beam may be too narrow
_MOST_PASSES = 4
_STEP_PENALTY = 0.01  # per squared step, in standard errors: no drift where errors are level

Words = tuple[str, ...]
# Searches with some weights, and yields each utterance's id and best words under each setting
Trial = Callable[[Weights, list[Weights]], Iterable[tuple[str, Sequence[Words]]]]


@dataclass(frozen=True)
class Tuned:
    weights: Weights
    text: dict[str, tuple[str, ...]]  # what they choose among the hypotheses of their pass


def _smoothed(errors: np.ndarray) -> np.ndarray:
    """Average with the neighbours. On a small set, the single best setting is mostly luck."""
    for axis, size in enumerate(errors.shape):
        before, after = (errors.take(np.arange(size) + i, axis, mode="clip") for i in (-1, 1))
        errors = (before + 2 * errors + after) / 4
    return errors


def _grid(centre: Weights) -> tuple[list[Weights], np.ndarray]:
    """The settings around `centre`, and their steps from it as a 3-dimensional grid of triples."""
    values, steps = [], []
    for axis, value in zip(_GRID, astuple(centre), strict=True):
        step = np.arange(len(axis)) - np.abs(axis - value).argmin()
        values.append(axis[np.abs(step) <= _REACH].tolist())
        steps.append(step[np.abs(step) <= _REACH])
    settings = [Weights(*setting) for setting in itertools.product(*values)]
    return settings, np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1)


def tune_weights(
    recogniser: Recogniser, model: Model, features: FeatureSet, matching: Matching, workers: Workers
) -> Tuned:
    """Decode, try a grid of weights on the lattices, and decode again if the best is far off."""
    names = recogniser.graph.words

    def trial(centre: Weights, settings: list[Weights]) -> Iterator[tuple[str, list[Words]]]:
        for result in replace(recogniser, weights=centre).decode(model, features.items, workers):
            if result.path.lattice:
                paths = best_words(result.path.lattice, settings)
                spelt = {path: tuple(names[word] for word in path) for path in set(paths)}
                yield result.id, [spelt[path] for path in paths]

    reference = tuning_reference(model, features, names, matching)
    return best_weights(recogniser.weights, trial, reference, matching)


def tuning_reference(
    model: Model, features: FeatureSet, vocabulary: Iterable[str], matching: Matching
) -> Transcripts:
    """The transcripts, spelt as the lexicon does where the search has no such word.

    Capitals and punctuation that no hypothesis can have would only hide the other errors.
    """
    warn_of_skipped(len(features.items), features.skipped)
    tokens = set(features.tokens())
    require(tokens, "the data has no transcribed words to tune on")
    strange = set() if matching.normalise else tokens.difference(vocabulary, matching.same)
    spelt = {token: model.lexicon.respelled(token) for token in strange}
    return {
        each.id: [word for token in each.words or () for word in spelt.get(token, (token,))]
        for each in (item.utterance for item in features.items)
        if each.words is not None
    }


def best_weights(
    weights: Weights, trial: Trial, reference: Transcripts, matching: Matching
) -> Tuned:
    """Walk from `weights` to the setting with the fewest errors."""
    chosen, fewest, said = None, np.inf, matching.texts(reference)
    for _ in range(_MOST_PASSES):
        settings, steps = _grid(weights)
        errors, picks = np.zeros(len(settings)), {}
        for key, best in trial(weights, settings):
            if key not in said:
                continue
            numbers = {words: number for number, words in enumerate(dict.fromkeys(best))}
            picked = np.array([numbers[words] for words in best], np.int16)
            counts = [sum(count_edits(said[key], matching.words(words))) for words in numbers]
            errors += np.take(counts, picked)
            picks[key] = list(numbers), picked
        errors += sum(len(words) for key, words in said.items() if key not in picks)
        distance = np.abs(steps).reshape(len(settings), -1)
        objective = _smoothed(errors.reshape(steps.shape[:-1])).ravel()
        objective += _STEP_PENALTY * np.sqrt(objective.min() + 1) * (distance**2).sum(axis=1)
        near = int(np.argmin(np.where(distance.max(axis=1) <= _TRUSTED, objective, np.inf)))
        if objective[near] >= fewest:
            break
        text = {key: distinct[picked[near]] for key, (distinct, picked) in picks.items()}
        chosen, fewest = Tuned(settings[near], text), objective[near]
        if objective.argmin() == near:
            break
        weights = settings[objective.argmin()]
    assert chosen is not None
    return chosen
