"""The two losing systems of section 6.4: semi-tied, and tied full, covariances of the spectrum.

Both keep the baseline's trees and means. No voice file holds them, so they live only here.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

WINDOWS = np.array([[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]])  # of the statics, Δ and ΔΔ
_ROUNDS, _SWEEPS = 4, 20


class Scatter:
    """Σ (o − μ)(o − μ)ᵀ and the number of frames, for each leaf of the spectrum."""

    def __init__(self, aligned: Iterable[Mapping[str, np.ndarray]], leaves: int) -> None:
        pairs = [(each["spectrum"], each["leaves"]) for each in aligned]
        x, leaf = map(np.concatenate, zip(*pairs, strict=True))
        self.counts = np.bincount(leaf, minlength=leaves)
        self.sums = np.zeros((leaves, x.shape[1], x.shape[1]))
        for n in np.flatnonzero(self.counts):
            self.sums[n] = self.counts[n] * np.cov(x[leaf == n], rowvar=False, ddof=0)


class Precisions(NamedTuple):
    """Leaf m has Σ⁻¹ = Aᵀ diag(1 / variances[m]) A (equation 6.6, with A = H⁻¹)."""

    transform: np.ndarray
    variances: np.ndarray

    def log_likelihood(self, scatter: Scatter) -> float:
        """Per frame, of the frames behind `scatter`, less a constant."""
        spread = ((self.transform @ scatter.sums) * self.transform).sum(axis=2) / self.variances
        total = spread.sum() + (scatter.counts[:, None] * np.log(self.variances)).sum()
        return float(np.linalg.slogdet(self.transform)[1] - 0.5 * total / scatter.counts.sum())


def semi_tied(scatter: Scatter, rounds: int = _ROUNDS) -> Precisions:
    """Gales (1999): the variances and the transform by turns. With no rounds it is diagonal."""
    counts, sums = np.maximum(scatter.counts, 1)[:, None], scatter.sums
    transform = np.eye(sums.shape[1])
    for done in range(rounds + 1):
        variances = ((transform @ sums) * transform).sum(axis=2) / counts
        variances = np.maximum(variances, 0.01 * variances.mean(axis=0))
        if done < rounds:
            spreads = np.tensordot(1 / variances.T, sums, 1) / counts.sum()
            for row in [*range(len(transform))] * _SWEEPS:
                best = np.linalg.solve(transform @ spreads[row], np.eye(len(transform))[row])
                transform[row] = best / np.sqrt(best @ spreads[row] @ best)
    return Precisions(transform, variances)


def tied_full(scatter: Scatter) -> Precisions:
    root = np.linalg.cholesky(scatter.sums.sum(axis=0) / scatter.counts.sum())
    return Precisions(np.linalg.inv(root), np.ones(scatter.sums.shape[:2]))


def trajectory(precisions: Precisions, leaves: np.ndarray, means: np.ndarray) -> np.ndarray:
    """c of WᵀΣ⁻¹W c = WᵀΣ⁻¹μ, with all dimensions in one banded system."""
    size = means.shape[1] // 3
    window = np.kron(WINDOWS, np.eye(size))  # from three frames of statics to an observation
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
