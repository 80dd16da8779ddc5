"""Output distributions: mixtures of diagonal Gaussians."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Mixtures:
    """Mixture p has the members offsets[p]:offsets[p + 1]. Mixtures may share Gaussians."""

    means: np.ndarray  # (gaussians, dimension)
    variances: np.ndarray  # (gaussians, dimension)
    offsets: np.ndarray  # (mixtures + 1,)
    gaussian: np.ndarray  # (members,) the Gaussian of each member
    weights: np.ndarray  # (members,)
    # Only in a multi-space stream (Tokuda et al. 2002): (mixtures,) the weight of the voiced
    # space. A frame has the probability voiced × mixture(x), or 1 − voiced if it has no value.
    voiced: np.ndarray | None = None

    @classmethod
    def single(
        cls, means: np.ndarray, variances: np.ndarray, voiced: np.ndarray | None = None
    ) -> "Mixtures":
        """One Gaussian per mixture."""
        count = len(means)
        return cls(means, variances, np.arange(count + 1), np.arange(count), np.ones(count), voiced)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def dimension(self) -> int:
        return self.means.shape[1]

    @cached_property
    def owner(self) -> np.ndarray:
        """The mixture of each member."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    def moments(self) -> np.ndarray:
        """[1, μ, σ² + μ²] for each Gaussian: the statistics of one frame drawn from it."""
        means = self.means
        return np.column_stack([np.ones(len(means)), means, self.variances + means**2])

    @cached_property
    def packed(self) -> np.ndarray:
        """Float32 rows [a₁, b₁, …, a_D, b_D, c] with log N(x) = c − Σ (a_i x_i + b_i)².

        D is the dimension rounded up to an even number. Unlike a product with [x, x², 1], this
        form does not cancel in float32 when a variance is small.
        """
        count, dimension = self.means.shape
        rows = np.zeros((count, 2 * (dimension + dimension % 2) + 1), np.float32)
        scale = np.sqrt(0.5 / self.variances)
        rows[:, 0 : 2 * dimension : 2] = scale
        rows[:, 1 : 2 * dimension : 2] = -scale * self.means
        rows[:, -1] = -0.5 * np.log(2 * np.pi * self.variances).sum(axis=1)
        return rows

    def is_consistent(self) -> bool:
        """Whether the kernels can index these arrays safely."""
        voiced = self.voiced
        return bool(
            self.means.ndim == 2
            and (voiced is None or voiced.shape == (len(self),))
            and (voiced is None or ((voiced > 0) & (voiced < 1)).all())
            and self.means.shape == self.variances.shape
            and self.gaussian.shape == self.weights.shape == (self.offsets[-1],)
            and self.offsets[0] == 0
            and (np.diff(self.offsets) > 0).all()
            and ((self.gaussian >= 0) & (self.gaussian < len(self.means))).all()
            and np.isfinite(self.means).all()
            and (self.variances > 0).all()
            and (self.weights > 0).all()
        )
