"""The two losing systems of section 6.4: semi-tied, and tied full, covariances of the spectrum.

Both keep the baseline's trees and means. No voice file holds them, so they live only here.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.linalg import solveh_banded

from hsmm_fst.features.deltas import DIFFERENCES
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.synthesis import generation
from hsmm_fst.synthesis.model import VoiceStream
from hsmm_fst.training.expectation import Posteriors
from hsmm_fst.training.projection import semi_tied_transform

_ROUNDS = 4


class Scatter:
    """Σ γ (o − μ)(o − μ)ᵀ and Σ γ for each leaf of the spectrum."""

    def __init__(self, model: AcousticModel) -> None:
        self._means = model.streams[0].mixtures.means
        leaves, size = self._means.shape
        self.counts, self.sums = np.zeros(leaves), np.zeros((leaves, size, size))

    def add(self, posteriors: Posteriors) -> None:
        leaves, frames, weights = posteriors.members(0)
        offsets = (posteriors.views[0][frames] - self._means[leaves]) * np.sqrt(weights)[:, None]
        for leaf in np.unique(leaves):
            own = offsets[leaves == leaf]
            self.sums[leaf] += own.T @ own
        self.counts += np.bincount(leaves, weights, len(self.counts))

    def merge(self, other: "Scatter") -> None:
        self.counts += other.counts
        self.sums += other.sums


class Precisions(NamedTuple):
    """Leaf m has Σ⁻¹ = Aᵀ diag(1 / variances[m]) A (equation 6.6, with A = H⁻¹)."""

    transform: np.ndarray
    variances: np.ndarray

    def log_likelihood(self, scatter: Scatter) -> float:
        """Per frame, of the frames behind `scatter`, less a constant."""
        spread = ((self.transform @ scatter.sums) * self.transform).sum(axis=2) / self.variances
        total = spread.sum() + (scatter.counts[:, None] * np.log(self.variances)).sum()
        return float(np.linalg.slogdet(self.transform)[1] - 0.5 * total / scatter.counts.sum())


def semi_tied(scatter: Scatter) -> Precisions:
    counts, sums = np.maximum(scatter.counts, 1)[:, None], scatter.sums
    transform = np.eye(sums.shape[1])
    for done in range(_ROUNDS + 1):
        variances = np.einsum("mii->mi", sums) / counts
        variances = np.maximum(variances, 0.01 * variances.mean(axis=0))
        if done < _ROUNDS:
            step = semi_tied_transform(np.tensordot(1 / variances.T, sums, 1), counts.sum())
            transform, sums = step @ transform, step @ sums @ step.T
    return Precisions(transform, variances)


def tied_full(scatter: Scatter) -> Precisions:
    root = np.linalg.cholesky(scatter.sums.sum(axis=0) / scatter.counts.sum())
    return Precisions(np.linalg.inv(root), np.ones(scatter.sums.shape[:2]))


def trajectory(means: np.ndarray, precisions: Precisions, leaves: np.ndarray) -> np.ndarray:
    """c of WᵀΣ⁻¹W c = WᵀΣ⁻¹μ, with all dimensions in one banded system."""
    size = means.shape[1] // 3
    window = np.kron(DIFFERENCES, np.eye(size))  # from three frames of statics to an observation
    row, column = np.tril_indices(3 * size)

    @cache
    def terms(leaf: int, edge: bool) -> tuple[np.ndarray, np.ndarray]:
        precision = precisions.transform.T / precisions.variances[leaf] @ precisions.transform
        if edge:  # only the statics count
            static = np.linalg.inv(np.linalg.inv(precision)[:size, :size])
            precision = np.pad(static, (0, 2 * size))
        band = np.zeros((3 * size, 3 * size))
        band[row - column, column] = (window.T @ precision @ window)[row, column]
        return band, window.T @ precision @ means[leaf]

    matrix, right = (
        np.zeros((3 * size, (len(leaves) + 2) * size)),
        np.zeros((len(leaves) + 2) * size),
    )
    for t, leaf in enumerate(leaves.tolist()):
        band, vector = terms(leaf, t in (0, len(leaves) - 1))
        matrix[:, t * size : (t + 3) * size] += band
        right[t * size : (t + 3) * size] += vector
    return solveh_banded(matrix[:, size:-size], right[size:-size], lower=True).reshape(-1, size)


@contextmanager
def generating_with(spectrum: VoiceStream, precisions: Precisions) -> Iterator[None]:
    """Meanwhile, a voice with this spectrum generates it under these covariances."""
    usual = generation.generate

    def generate(stream: VoiceStream, leaves: np.ndarray, frames: np.ndarray) -> np.ndarray:
        if stream is spectrum:
            return trajectory(stream.means, precisions, leaves)
        return usual(stream, leaves, frames)

    with patch.object(generation, "generate", generate):
        yield
