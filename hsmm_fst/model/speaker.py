"""What adaptation finds out about one speaker: fMLLR transforms and a speaking rate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hsmm_fst.features.deltas import UNVOICED, is_voiced
from hsmm_fst.model.mixtures import Mixtures


@dataclass(frozen=True)
class Transforms:
    """The fMLLR (CMLLR) transforms of one stream. Each Gaussian sees A x + b of its class."""

    matrices: np.ndarray  # (regression classes, D, D + 1): [A b]
    regression_class: np.ndarray | None = None  # (gaussians,); None if there is one class

    def classes(self, mixtures: Mixtures) -> np.ndarray:
        group = self.regression_class
        return np.zeros(len(mixtures.means), np.int32) if group is None else group

    @cached_property
    def log_jacobians(self) -> np.ndarray:
        return np.linalg.slogdet(self.matrices[:, :, :-1])[1]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Each transform of (frames, D), side by side: (frames, classes × D)."""
        rows = self.matrices.reshape(-1, self.matrices.shape[2]).astype(np.float32)
        moved = x @ rows[:, :-1].T + rows[:, -1]
        moved[~is_voiced(x)] = UNVOICED
        return moved

    def inverse(self) -> "Transforms":
        """[A⁻¹, −A⁻¹b], which takes the model's Gaussians to the speaker's frames."""
        undone = np.linalg.inv(self.matrices[:, :, :-1])
        return replace(self, matrices=np.dstack([undone, -undone @ self.matrices[:, :, -1:]]))

    def moved(self, mixtures: Mixtures) -> Mixtures:
        """The nearest diagonal Gaussians to those of A x + b."""
        means, variances = mixtures.means.astype(float), mixtures.variances.astype(float)
        for number, matrix in enumerate(self.matrices):
            own = self.classes(mixtures) == number
            means[own] = means[own] @ matrix[:, :-1].T + matrix[:, -1]
            variances[own] = variances[own] @ matrix[:, :-1].T ** 2
        return replace(mixtures, means=means, variances=variances)

    def fits(self, mixtures: Mixtures) -> bool:
        size, group = mixtures.dimension, self.classes(mixtures)
        return bool(
            self.matrices.shape[1:] == (size, size + 1)
            and group.shape == (len(mixtures.means),)
            and np.isin(group, np.arange(len(self.matrices))).all()
            and np.isfinite(self.log_jacobians).all()
        )


@dataclass(frozen=True)
class Speaker:
    transforms: tuple[Transforms, ...]  # one for each stream
    stretch: float = 1.0  # how much longer than usual the speaker's states last
    durations: Transforms | None = None  # in an average voice's training: one, of Gaussian ones
