"""Choosing the weights on development data, by rescoring lattices."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.weights import Weights
from hsmm_fst.evaluation.errors import count_edits, merged
from hsmm_fst.features.extraction import FeatureItem, FeatureSet
from hsmm_fst.lattice.paths import best_words
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.output import warn_of_skipped
from hsmm_fst.recognition.recogniser import Recogniser

# Each weight moves along its ladder, at most _REACH rungs from where the lattices were made.
_LADDERS = (
    np.round(10 * 1.14 ** np.arange(-18, 15), 1),
    np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8, 10, 13, 16, 20, 26, 32, 40]),
    np.arange(-20, 20.1, 0.5),
)
_REACH = 5
_TRUSTED = 3  # farther off, the lattices may lack the best paths, and the beam may be too narrow
_MOST_PASSES = 4
_PULL = 0.01  # per squared step, in standard errors: weights do not drift where errors are level


@dataclass(frozen=True)
class Tuned:
    weights: Weights
    error_rate: float  # in percent, on the lattices of the last pass
    passes: int


def _smoothed(errors: np.ndarray) -> np.ndarray:
    """Average with the neighbours. On a small set, the single best setting is mostly luck."""
    for axis, size in enumerate(errors.shape):
        before, after = (errors.take(np.arange(size) + i, axis, mode="clip") for i in (-1, 1))
        errors = (before + 2 * errors + after) / 4
    return errors


def _grid(centre: Weights) -> tuple[list[Weights], np.ndarray]:
    """The settings around `centre`, and their steps from it as a 3-dimensional grid of triples."""
    values, steps = [], []
    for rungs, value in zip(_LADDERS, astuple(centre), strict=True):
        step = np.arange(len(rungs)) - np.abs(rungs - value).argmin()
        values.append(rungs[np.abs(step) <= _REACH].tolist())
        steps.append(step[np.abs(step) <= _REACH])
    settings = [Weights(*setting) for setting in itertools.product(*values)]
    return settings, np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1)


def _errors(
    recogniser: Recogniser,
    model: Model,
    items: Sequence[FeatureItem],
    settings: list[Weights],
    same: Mapping[str, str] | None,
    workers: Workers,
) -> np.ndarray:
    names, errors = merged(recogniser.graph.words, same), np.zeros(len(settings))
    known = {*recogniser.graph.words, *(same or ())}
    transcripts = {item.utterance.id: item.utterance.words or () for item in items}
    for result in recogniser.decode(model, items, workers):
        # As in training, capitals and punctuation that the lexicon lacks make no new words.
        spelt = ((t,) if t in known else model.lexicon.respelled(t) for t in transcripts[result.id])
        said = merged(itertools.chain(*spelt), same)

        @cache
        def count(words: tuple[int, ...], said: tuple[str, ...] = tuple(said)) -> int:
            return sum(count_edits(said, [names[word] for word in words]))

        lattice = result.path.lattice
        errors += [*map(count, best_words(lattice, settings))] if lattice else len(said)
    return errors


def tune_weights(
    recogniser: Recogniser,
    model: Model,
    features: FeatureSet,
    same: Mapping[str, str] | None,
    workers: Workers,
) -> Tuned:
    """Decode, try a grid of weights on the lattices, and decode again if the best is far off."""
    items = features.items
    warn_of_skipped(len(items), features.skipped)
    words = len(features.tokens())
    require(words, "the data has no transcribed words to tune on")

    def errors_at(centre: Weights, settings: list[Weights]) -> np.ndarray:
        return _errors(replace(recogniser, weights=centre), model, items, settings, same, workers)

    return best_weights(recogniser.weights, errors_at, words)


def best_weights(
    weights: Weights, errors_at: Callable[[Weights, list[Weights]], np.ndarray], words: int
) -> Tuned:
    """Walk from `weights`. `errors_at` searches with the first, and counts errors for the rest."""
    chosen, fewest = None, np.inf
    for passes in range(1, _MOST_PASSES + 1):
        settings, steps = _grid(weights)
        errors = errors_at(weights, settings)
        distance = np.abs(steps).reshape(len(settings), -1)
        merit = _smoothed(errors.reshape(steps.shape[:-1])).ravel()
        merit += _PULL * np.sqrt(merit.min() + 1) * (distance**2).sum(axis=1)
        near = int(np.argmin(np.where(distance.max(axis=1) <= _TRUSTED, merit, np.inf)))
        if merit[near] >= fewest:
            break
        chosen, fewest = Tuned(settings[near], 100 * errors[near] / words, passes), merit[near]
        if merit.argmin() == near:
            break
        weights = settings[merit.argmin()]
    assert chosen is not None
    return chosen
