"""Statistics of a model's own distributions, and of each context for clustering."""

import numpy as np

from hsmm_fst.model.model import Model, observations
from hsmm_fst.model.phones import PAUSE
from hsmm_fst.model.trees import POSITION
from hsmm_fst.training.accumulate import add_moments, add_rows, sum_by
from hsmm_fst.training.expectation import Posteriors

_LEAST_VISITS = 0.01  # a context less likely than this in an utterance is left out of clustering


class ModelStatistics:
    """What re-estimating mixtures, durations and the pause probability needs."""

    def __init__(self, model: Model) -> None:
        mixtures = model.mixtures
        self._gaussian, self._states = mixtures.gaussian, model.states
        self.moments = np.zeros((len(mixtures.means), 1 + 2 * mixtures.dimension))
        self.occupancy = np.zeros(len(mixtures.weights))  # of each member of each mixture
        self.durations = np.zeros(model.durations.counts.shape)
        self.pauses = np.zeros(2)  # after words, and words

    def add(self, posteriors: Posteriors) -> None:
        members, frames, weights = posteriors.members()
        add_moments(self.moments, self._gaussian[members], frames, weights, posteriors.observations)
        add_rows(self.occupancy[:, None], members, weights[:, None])
        states, phones = posteriors.states, posteriors.phones
        rows = np.empty_like(states.table)
        rows[states.origin] = states.table
        add_rows(self.durations, rows, posteriors.durations)
        pauses = np.flatnonzero((phones.contexts[:, POSITION] == PAUSE) & (phones.word > 0))
        self.pauses += posteriors.durations[pauses * self._states, 1:].sum(), len(pauses)

    def merge(self, other: "ModelStatistics") -> None:
        self.moments += other.moments
        self.occupancy += other.occupancy
        self.durations += other.durations
        self.pauses += other.pauses


class ContextStatistics:
    """Moments and duration counts for each state of each context seen.

    The moments are of the vectors that `projection` gives, or else of those that the model sees.
    """

    def __init__(self, model: Model, projection: np.ndarray | None) -> None:
        self._features, self._states, self._projection = model.features, model.states, projection
        self._parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, posteriors: Posteriors) -> None:
        x = posteriors.observations
        if self._projection is not None:
            x = observations(posteriors.static, self._features, self._projection)
        contexts, rows = posteriors.phones.contexts, posteriors.states.origin[posteriors.arcs]
        moments = np.zeros((len(contexts) * self._states, 1 + 2 * x.shape[1]))
        add_moments(moments, rows, posteriors.frames, posteriors.weights, x)
        shape = len(contexts), self._states, -1
        durations = posteriors.durations.reshape(shape)
        seen = durations[:, 0, 1:].sum(axis=1) > _LEAST_VISITS
        self._parts.append((contexts[seen], moments.reshape(shape)[seen], durations[seen]))

    def merge(self, other: "ContextStatistics") -> None:
        self._parts += other._parts
        if self._parts:
            self.totals()

    def totals(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Distinct contexts, their moments (contexts, states, ·) and their duration counts."""
        contexts, moments, durations = map(np.concatenate, zip(*self._parts, strict=True))
        contexts, rows = np.unique(contexts, axis=0, return_inverse=True)
        moments, durations = (sum_by(rows, x, len(contexts)) for x in (moments, durations))
        self._parts = [(contexts, moments, durations)]
        return contexts, moments, durations
