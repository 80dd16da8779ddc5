"""Linear discriminant analysis of spliced frames, and semi-tied covariances (Gales 1999)."""

import numpy as np

from hsmm_fst.features.deltas import splice
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.phones import SILENCE
from hsmm_fst.training.accumulate import add_moments
from hsmm_fst.training.data import TrainingSet
from hsmm_fst.training.expectation import Posteriors

_RIDGE = 1e-6  # of the average variance; features may be constant or depend on each other
_MLLT_SWEEPS = 20
_FRAMES_PER_LDA_INPUT = 200  # with less data, deltas do better than a learnt projection


def lda_context(data: TrainingSet, splice: int) -> int | None:
    """The frames to splice on each side, or None if there is too little data for LDA.

    An encoder's frames hold their context already, and take half as many. They reach a model
    through LDA alone, so with little data they take fewer still.
    """
    features = data.examples[0].item.config
    most = (data.frames // (_FRAMES_PER_LDA_INPUT * features.static_dimension) - 1) // 2
    if features.encoder:
        return max(min(splice // 2, most), 0)
    return splice if splice <= most else None


def _speech(posteriors: Posteriors, states: int) -> Posteriors:
    """Without silence, which would otherwise be the largest class by far."""
    kept = posteriors.phone(states) != SILENCE
    arcs, frames, weights = posteriors.arcs, posteriors.frames, posteriors.weights
    return posteriors._replace(arcs=arcs[kept], frames=frames[kept], weights=weights[kept])


def _regularised(matrices: np.ndarray) -> np.ndarray:
    size = matrices.shape[-1]
    average = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / size
    return matrices + (_RIDGE * average + 1e-12) * np.eye(size)


class LdaStatistics:
    """The classes are the model's output distributions."""

    def __init__(self, model: AcousticModel, context: int) -> None:
        size = model.features.static_dimension * (2 * context + 1)
        self._context, self._states = context, model.states
        self.moments = np.zeros((model.distributions, 1 + 2 * size))
        self.scatter = np.zeros((size, size))

    def add(self, posteriors: Posteriors) -> None:
        speech, x = _speech(posteriors, self._states), splice(posteriors.static, self._context)
        add_moments(self.moments, speech.states.pdf[speech.arcs], speech.frames, speech.weights, x)
        weighted = x * np.sqrt(np.bincount(speech.frames, speech.weights, len(x)))[:, None]
        self.scatter += weighted.T @ weighted

    def merge(self, other: "LdaStatistics") -> None:
        self.moments += other.moments
        self.scatter += other.scatter

    def estimate(self, dimension: int) -> np.ndarray:
        """The directions that best part the classes, scaled to unit variance within a class."""
        counts, sums = self.moments[:, 0], self.moments[:, 1 : 1 + len(self.scatter)]
        total, mean = counts.sum(), sums.sum(axis=0) / counts.sum()
        of_means = (sums.T / np.maximum(counts, 1e-10)) @ sums / total
        whiten = np.linalg.inv(np.linalg.cholesky(_regularised(self.scatter / total - of_means)))
        _, vectors = np.linalg.eigh(whiten @ (of_means - np.outer(mean, mean)) @ whiten.T)
        rows = vectors.T[::-1][:dimension] @ whiten
        largest = rows[np.arange(len(rows)), np.abs(rows).argmax(axis=1)]
        return rows * np.sign(largest)[:, None]  # an eigenvector's sign is arbitrary


class MlltStatistics:
    """G_i = Σ_m Σ_t γ_m(t) (o_t − μ_m)(o_t − μ_m)ᵀ / σ²_mi"""

    def __init__(self, model: AcousticModel) -> None:
        self._mixtures, self._states = model.mixtures, model.states
        self.count, self.scatter = 0.0, np.zeros((model.mixtures.dimension,) * 3)

    def add(self, posteriors: Posteriors) -> None:
        members, frames, weights = _speech(posteriors, self._states).members()
        kept = np.flatnonzero(weights > 0.1)
        for begin in range(0, len(kept), 512):
            part = kept[begin : begin + 512]
            gaussians = self._mixtures.gaussian[members[part]]
            offset = posteriors.views[0][frames[part]] - self._mixtures.means[gaussians]
            offset = offset.astype(np.float32)
            scale = (weights[part, None] / self._mixtures.variances[gaussians]).astype(np.float32)
            outer = np.einsum("ti,tj->tij", offset, offset).reshape(len(part), -1)
            self.scatter += (scale.T @ outer).reshape(self.scatter.shape)
        self.count += weights[kept].sum()

    def merge(self, other: "MlltStatistics") -> None:
        self.count += other.count
        self.scatter += other.scatter

    def estimate(self) -> np.ndarray:
        return semi_tied_transform(self.scatter, self.count)


def semi_tied_transform(scatter: np.ndarray, count: float) -> np.ndarray:
    """Row by row, a_i = c_i G_i⁻¹ √(count / c_i G_i⁻¹ c_iᵀ), with c_i the cofactors."""
    inverses, matrix = np.linalg.inv(_regularised(scatter)), np.eye(len(scatter))
    if count < 10 * len(matrix):
        return matrix
    for _ in range(_MLLT_SWEEPS):
        for i, inverse in enumerate(inverses):
            cofactors = np.linalg.solve(matrix, np.eye(len(matrix))[i])
            direction = inverse @ cofactors
            matrix[i] = direction * np.sqrt(count / (cofactors @ direction))
    return matrix
