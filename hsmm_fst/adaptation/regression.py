"""The regression-class tree, and structural MAP estimation down it (Yamagishi et al. 2009)."""

from dataclasses import dataclass

import numpy as np

from hsmm_fst.adaptation.cmllr import BlockStatistics
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.speaker import Transforms

LEAST_FRAMES = 150.0  # of speech; with less, a speaker gets no transform
_K_MEANS_ROUNDS = 5


@dataclass(frozen=True)
class Regression:
    """The shape of the transforms, and their priors. The defaults are a recogniser's."""

    blocks: int = 1  # on the diagonal of A
    frames_per_class: float = 1500.0  # a node with less takes its parent's transform
    deepest: int = 3
    root_prior: float = 50.0  # frames: the weight of the identity at the root
    parent_prior: float = 500.0  # and of a parent's transform below it
    bias_prior: float = 1.0  # the share of those weights that holds b


# A voice's frames are 5 ms apart and much alike, so its priors count many more of them.
VOICE = Regression(deepest=4, root_prior=1000, parent_prior=3000, bias_prior=0.01)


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
    settings: Regression

    @classmethod
    def grow(
        cls,
        mixtures: Mixtures,
        silent: np.ndarray,
        frames: float,
        settings: Regression = Regression(),
    ) -> "RegressionTree":
        """As deep as so many frames can use. `silent` marks mixtures, which stay whole."""
        depth = int(
            np.clip(np.log2(max(frames / settings.frames_per_class, 1)), 0, settings.deepest)
        )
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
        return cls(mixtures, regression_class, depth, settings)

    def statistics(self) -> BlockStatistics:
        classes, blocks = 2**self.depth, self.settings.blocks
        return BlockStatistics(self.mixtures, self.regression_class, classes, blocks)

    def transforms(self, statistics: BlockStatistics) -> Transforms:
        distinct, number = np.unique(self._matrices(statistics), axis=0, return_inverse=True)
        return Transforms(distinct, number.ravel()[self.regression_class])

    def _matrices(self, statistics: BlockStatistics) -> np.ndarray:
        """(classes + 1, D, D + 1): one for each class, then the root's."""
        means, variances, settings = self.mixtures.means, self.mixtures.variances, self.settings
        # What one average frame adds to the diagonal of G
        spread = np.append(means.var(axis=0) + variances.mean(axis=0), settings.bias_prior)
        precision = np.outer(1 / variances.mean(axis=0), spread)
        levels = [[np.eye(means.shape[1], means.shape[1] + 1)]]
        for level in range(self.depth + 1):
            least = settings.frames_per_class if level else LEAST_FRAMES
            levels.append([])
            for node, classes in enumerate(np.split(np.arange(2**self.depth), 2**level)):
                transform = levels[-2][node // 2]
                if statistics.count[classes].sum() >= least:
                    weight = settings.parent_prior if level else settings.root_prior
                    transform = statistics.estimate(classes, transform, weight * precision)
                levels[-1].append(transform)
        return np.array(levels[-1] + levels[1])
