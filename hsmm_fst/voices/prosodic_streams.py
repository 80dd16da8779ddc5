"""Log F0 and durations, the streams that depend on hidden labels, with the states' posteriors held.

A phone's statistics are then the same under every hypothesis, and its log-likelihood is their dot
product with its leaves' natural parameters. So hypotheses differ only in their leaves.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hsmm_fst.features.deltas import DYNAMIC, is_voiced
from hsmm_fst.model import families
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.trees import Forest
from hsmm_fst.synthesis.model import VoiceStream
from hsmm_fst.training import criteria
from hsmm_fst.training.accumulate import add_moments, mean_and_variance
from hsmm_fst.training.expectation import Posteriors
from hsmm_fst.training.updates import tied_variance, variance_floor, voiced_weights
from hsmm_fst.voices.features import LOG_F0

_FAMILY = "gaussian"


class PhoneStatistics:
    """For each utterance, the rows of `LogF0` and of `StateDurations` for each of its phones."""

    def __init__(self, model: AcousticModel) -> None:
        self._streams = [n for n, stream in enumerate(model.streams) if stream.name == LOG_F0]
        self.found: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def add(self, posteriors: Posteriors) -> None:
        states = posteriors.states.origin[posteriors.arcs].astype(np.int64)
        count, phones = len(posteriors.durations), len(posteriors.phones.contexts)
        frames, weights = posteriors.frames, posteriors.weights
        tables: list[np.ndarray] = [np.bincount(states, weights, count)[:, None]]
        for x in (posteriors.views[n] for n in self._streams):
            tables.append(np.zeros((count, 3)))
            add_moments(tables[-1], states, frames, weights * is_voiced(x)[frames], x)
        f0 = np.hstack(tables).reshape(phones, count // phones, -1)
        durations = families.summarise(_FAMILY, posteriors.durations).reshape(phones, 1, -1)
        self.found[posteriors.example.id] = f0, durations

    def merge(self, other: "PhoneStatistics") -> None:
        self.found |= other.found


class Estimate(NamedTuple):
    stream: VoiceStream
    natural: np.ndarray  # (leaves, width) what a row is multiplied by, for its log-likelihood


@dataclass(frozen=True)
class LogF0:
    """A row is a state's frames, then the moments of the voiced values, their Δ and their ΔΔ."""

    rows: np.ndarray  # (phones, states, 10)
    tied: bool  # whether all leaves have one variance

    def criterion(self, old: VoiceStream, weight: float) -> criteria.Criterion:
        variances = old.variances[0] if self.tied else [*map(variance_floor, _moments(self.rows))]
        return criteria.output_criterion(np.reshape(variances, (-1, 1)), weight, self.tied, True)

    def estimate(self, trees: Forest, sums: np.ndarray) -> Estimate:
        """Equations 7.8 and 7.9. A leaf without voiced frames gets the mean of all."""
        moments = _moments(sums)
        whole = moments.sum(axis=1, keepdims=True)
        found = mean_and_variance(moments + 1e-3 * whole / whole[..., :1].clip(1e-10))
        variances = [
            tied_variance(own)[None] if self.tied else np.maximum(variance, variance_floor(own))
            for own, variance in zip(moments, found[1], strict=True)
        ]
        mean, variance = np.hstack([*found[0]]), np.hstack(variances)
        voiced = voiced_weights(moments[..., 0].T, sums[:, :1])
        constant = np.log(voiced / (1 - voiced)) - (np.log(variance) + mean**2 / variance) / 2
        terms = np.stack(np.broadcast_arrays(constant, mean / variance, -0.5 / variance), axis=2)
        natural = np.column_stack([np.log1p(-voiced).sum(axis=1), terms.reshape(len(sums), -1)])
        return Estimate(VoiceStream(trees, mean, variance, DYNAMIC, voiced[:, 0]), natural)

    def excess(self, means: np.ndarray) -> np.ndarray:
        """Each phone's voiced frames, and the sum of their log F0 less `means` (phones, states)."""
        voiced, sums = self.rows[..., 1], self.rows[..., 2]
        return np.column_stack([voiced.sum(axis=1), (sums - voiced * means).sum(axis=1)])

    def lowered(self, offsets: np.ndarray) -> "LogF0":
        """The statistics of log F0 less each phone's offset."""
        rows, by = self.rows.copy(), offsets[:, None]
        rows[..., 3] += by * (by * rows[..., 1] - 2 * rows[..., 2])
        rows[..., 2] -= by * rows[..., 1]
        return replace(self, rows=rows)


def _moments(rows: np.ndarray) -> np.ndarray:
    return rows[..., 1:].reshape(-1, len(DYNAMIC), 3).swapaxes(0, 1)


@dataclass(frozen=True)
class StateDurations:
    """A row is the sums of `families.summarise` for each of a phone's states in turn."""

    rows: np.ndarray  # (phones, 1, states × 6)
    states: int

    def criterion(self, old: VoiceStream, weight: float) -> criteria.Criterion:
        return criteria.duration_criterion(_FAMILY, self.states, weight)

    def estimate(self, trees: Forest, sums: np.ndarray) -> Estimate:
        sums = sums.reshape(len(sums), self.states, -1)
        natural = families.FAMILIES[_FAMILY][0](sums).reshape(len(sums), -1)
        return Estimate(VoiceStream(trees, *families.moments(sums)), natural)


Kind = LogF0 | StateDurations


def leaf_sums(rows: np.ndarray, leaves: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Each leaf's statistics, from `leaves` (phones, hypotheses, trees) and their posteriors."""
    phones, hypotheses, trees = leaves.shape
    shares = np.repeat(weights, trees, axis=0).ravel()
    ends = np.arange(phones * trees + 1) * hypotheses
    share = sparse.csr_array((shares, leaves.swapaxes(1, 2).ravel(), ends), (phones * trees, count))
    return share.T @ rows.reshape(phones * trees, -1)


def log_likelihoods(rows: np.ndarray, leaves: np.ndarray, natural: np.ndarray) -> np.ndarray:
    """Of each phone under each hypothesis, as (phones, hypotheses)."""
    own = (np.einsum("psw,psw->p", rows, natural[found]) for found in leaves.swapaxes(0, 1))
    return np.column_stack([*own])
