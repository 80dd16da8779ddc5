"""The regression-class tree, and structural MAP estimation down it (Yamagishi et al. 2009)."""

from dataclasses import dataclass

import numpy as np

from hsmm_fst.adaptation.cmllr import TransformStatistics
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.speaker import Transforms

LEAST_FRAMES = 150.0  # of speech; with less, a speaker gets no transform
_FRAMES_PER_CLASS = 1500.0  # a node with less takes its parent's transform
_DEEPEST = 3
_PRIOR_FRAMES = 50.0, 500.0  # the weight of the identity at the root, and of a parent below it
_K_MEANS_ROUNDS = 5


def _halves(points: np.ndarray) -> np.ndarray:
    """Two-means clustering, from a cut across the direction of most variance."""
    centred = points - points.mean(axis=0)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    side = centred @ (direction * np.sign(direction[np.abs(direction).argmax()])) > 0
    for _ in range(_K_MEANS_ROUNDS):
        if side.all() or not side.any():
            break
        near, far = centred[side].mean(axis=0), centred[~side].mean(axis=0)
        side = (centred - (near + far) / 2) @ (near - far) > 0
    return side


@dataclass(frozen=True)
class RegressionTree:
    """A complete binary tree over the Gaussians. Its leaves, in order, are the classes."""

    mixtures: Mixtures
    regression_class: np.ndarray  # (gaussians,); -1 for silence, which the root's transform moves
    depth: int

    @classmethod
    def grow(cls, mixtures: Mixtures, silent: np.ndarray, frames: float) -> "RegressionTree":
        """As deep as so many frames can use. `silent` marks mixtures, which stay whole."""
        depth = int(np.clip(np.log2(max(frames / _FRAMES_PER_CLASS, 1)), 0, _DEEPEST))
        weighted = mixtures.weights[:, None] * mixtures.means[mixtures.gaussian]
        centres = np.add.reduceat(weighted, mixtures.offsets[:-1])
        centres /= np.sqrt(mixtures.variances.mean(axis=0))
        group = np.where(silent, -1, 0)
        for _ in range(depth):
            for parent in np.unique(group[~silent])[::-1]:
                members = np.flatnonzero(group == parent)
                group[members] = 2 * parent + _halves(centres[members])
        regression_class = np.zeros(len(mixtures.means), np.int32)
        regression_class[mixtures.gaussian] = group[mixtures.owner]
        return cls(mixtures, regression_class, depth)

    def statistics(self) -> TransformStatistics:
        return TransformStatistics(self.mixtures, self.regression_class, 2**self.depth)

    def transforms(self, statistics: TransformStatistics) -> Transforms:
        distinct, number = np.unique(self.matrices(statistics), axis=0, return_inverse=True)
        return Transforms(distinct, number.ravel()[self.regression_class])

    def matrices(self, statistics: TransformStatistics) -> np.ndarray:
        """(classes + 1, D, D + 1): one for each class, then the root's."""
        means, variances = self.mixtures.means, self.mixtures.variances
        # What one average frame adds to the diagonal of G
        spread = np.append(means.var(axis=0) + variances.mean(axis=0), 1)
        precision = np.outer(1 / variances.mean(axis=0), spread)
        levels = [[np.eye(means.shape[1], means.shape[1] + 1)]]
        for level in range(self.depth + 1):
            least = _FRAMES_PER_CLASS if level else LEAST_FRAMES
            levels.append([])
            for node, classes in enumerate(np.split(np.arange(2**self.depth), 2**level)):
                transform = levels[-2][node // 2]
                if statistics.count[classes].sum() >= least:
                    weight = _PRIOR_FRAMES[min(level, 1)]
                    transform = statistics.estimate(classes, transform, weight * precision)
                levels[-1].append(transform)
        return np.array(levels[-1] + levels[1])
