"""Constrained maximum likelihood linear regression, with a prior on the transform.

A transform W = [A b] maps o to W ξ, where ξ = [o; 1]. With the rows w_i of W, it maximises

    β log |A| + Σ_i (w_i k_iᵀ − w_i G_i w_iᵀ / 2),
    β = Σ γ,    k_i = Σ γ μ_i / σ_i² ξᵀ,    G_i = Σ γ / σ_i² ξ ξᵀ
"""

from dataclasses import replace

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.model.mixtures import Mixtures

_SWEEPS = 15
_BATCH = 256  # frames whose outer products are held at once


@kernel
def _add_by_frame(
    totals: np.ndarray,
    rows: np.ndarray,
    terms: np.ndarray,
    gaussians: np.ndarray,
    weights: np.ndarray,
) -> None:
    for i in range(len(rows)):
        total, term, weight = totals[rows[i]], terms[gaussians[i]], np.float32(weights[i])
        for j in range(len(term)):
            total[j] += weight * term[j]


@kernel
def _lower_products(x: np.ndarray, products: np.ndarray) -> None:
    for t in range(len(x)):
        at = 0
        for i in range(x.shape[1]):
            row, value, frame = products[t, at:], x[t, i], x[t]
            for j in range(i + 1):
                row[j] = value * frame[j]
            at += i + 1


class TransformStatistics:
    """β, k and G for each regression class. Gaussians of the class -1 are left out."""

    def __init__(self, mixtures: Mixtures, regression_class: np.ndarray, classes: int) -> None:
        size, self._class, self._gaussian = mixtures.dimension, regression_class, mixtures.gaussian
        self._terms = np.ones((len(mixtures.means), 1 + 2 * size), np.float32)  # 1, μ / σ², 1 / σ²
        np.divide(mixtures.means, mixtures.variances, out=self._terms[:, 1 : 1 + size])
        np.divide(1, mixtures.variances, out=self._terms[:, 1 + size :])
        self.count = np.zeros(classes)
        self.linear = np.zeros((classes, size, size + 1))
        self.quadratic = np.zeros((classes, size, (size + 1) * (size + 2) // 2))  # lower triangles

    def add(
        self, x: np.ndarray, members: np.ndarray, frames: np.ndarray, weights: np.ndarray
    ) -> None:
        """`x` holds the untransformed frames, and the rest are occupancies of mixture members."""
        gaussians, size = self._gaussian[members], x.shape[1]
        extended = np.hstack([x, np.ones((len(x), 1))], dtype=np.float32)
        products = np.empty((_BATCH, self.quadratic.shape[2]), np.float32)
        for group in range(len(self.count)):
            mine = self._class[gaussians] == group
            used, rows = np.unique(frames[mine], return_inverse=True)
            totals = np.zeros((len(used), 1 + 2 * size), np.float32)
            _add_by_frame(totals, rows, self._terms, gaussians[mine], weights[mine])
            self.count[group] += weights[mine].sum()
            for begin in range(0, len(used), _BATCH):
                part, vectors = (
                    totals[begin : begin + _BATCH],
                    extended[used[begin : begin + _BATCH]],
                )
                _lower_products(vectors, products)
                self.linear[group] += part[:, 1 : 1 + size].T @ vectors
                self.quadratic[group] += part[:, 1 + size :].T @ products[: len(part)]

    def estimate(self, classes: np.ndarray, prior: np.ndarray, precision: np.ndarray) -> np.ndarray:
        """The transform of these classes together.

        Each element has a Gaussian prior, with its mean in `prior` and its entry of `precision`.
        """
        size = len(prior)
        quadratic, (row, column) = np.empty((size, size + 1, size + 1)), np.tril_indices(size + 1)
        quadratic[:, row, column] = quadratic[:, column, row] = self.quadratic[classes].sum(axis=0)
        quadratic[:, np.arange(size + 1), np.arange(size + 1)] += precision
        linear = self.linear[classes].sum(axis=0) + precision * prior
        transform, inverses = prior.copy(), np.linalg.inv(quadratic)
        solutions = np.einsum("ijk,ik->ij", inverses, linear)
        cofactors = np.linalg.inv(prior[:, :-1]).T.copy()
        count = self.count[classes].sum()
        _sweep(transform, cofactors, inverses, solutions, count, np.empty(size + 1))
        return transform


class BlockStatistics:
    """The same for a block-diagonal A, whose blocks are independent problems of equal size."""

    def __init__(
        self, mixtures: Mixtures, regression_class: np.ndarray, classes: int, blocks: int
    ) -> None:
        size = mixtures.dimension // blocks
        self._blocks = []
        for first in range(0, mixtures.dimension, size):
            own = slice(first, first + size)
            part = replace(
                mixtures, means=mixtures.means[:, own], variances=mixtures.variances[:, own]
            )
            self._blocks.append((own, TransformStatistics(part, regression_class, classes)))
        self.count = self._blocks[0][1].count

    def add(
        self, x: np.ndarray, members: np.ndarray, frames: np.ndarray, weights: np.ndarray
    ) -> None:
        for own, statistics in self._blocks:
            statistics.add(x[:, own], members, frames, weights)

    def estimate(self, classes: np.ndarray, prior: np.ndarray, precision: np.ndarray) -> np.ndarray:
        transform = np.zeros_like(prior)
        for own, statistics in self._blocks:
            block = np.ix_(np.r_[own], np.r_[own, -1])
            transform[block] = statistics.estimate(classes, prior[block], precision[block])
        return transform


@kernel
def _sweep(
    transform: np.ndarray,
    cofactors: np.ndarray,
    inverses: np.ndarray,
    solutions: np.ndarray,
    count: float,
    direction: np.ndarray,
) -> None:
    """w_i = (α p_i + k_i) G_i⁻¹, where α² p_i G_i⁻¹ p_iᵀ + α p_i G_i⁻¹ k_iᵀ = β and α > 0.

    The rows p_i of `cofactors`, A⁻ᵀ, follow each change by the Sherman-Morrison formula.
    """
    size = len(transform)
    for _ in range(_SWEEPS):
        for i in range(size):
            p, square, cross = cofactors[i], 0.0, 0.0
            direction[:] = 0.0
            for j in range(size):
                for k in range(size + 1):
                    direction[k] += p[j] * inverses[i, j, k]
            for j in range(size):
                square, cross = square + p[j] * direction[j], cross + p[j] * solutions[i, j]
            alpha = (np.sqrt(cross**2 + 4 * square * count) - cross) / (2 * square)
            for k in range(size + 1):
                transform[i, k] = alpha * direction[k] + solutions[i, k]
            for j in range(size):
                p[j] /= alpha * square + cross
            for other in range(size):
                if other != i:
                    overlap = 0.0
                    for j in range(size):
                        overlap += cofactors[other, j] * transform[i, j]
                    for j in range(size):
                        cofactors[other, j] -= overlap * p[j]
