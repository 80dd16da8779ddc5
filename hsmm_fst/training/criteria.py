"""What a split of a decision tree gains: log-likelihoods of rows of additive statistics."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hsmm_fst.model import families
from hsmm_fst.training.accumulate import mean_and_variance

_LEAST_FRAMES = 30.0  # on each side of a split of outputs
_LEAST_VISITS = 10.0  # and of durations


@dataclass(frozen=True)
class Criterion:
    """Scores rows whose column 0 is a count. Terms that add up over rows may be left out."""

    log_likelihood: Callable[[np.ndarray], np.ndarray]
    penalty: float  # c × parameters per leaf / 2
    least_count: float


def gaussian_log_likelihood(moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The log-likelihood of frames under their own Gaussian, less a constant per frame."""
    variance = np.maximum(mean_and_variance(moments)[1], floor)
    return -0.5 * moments[..., 0] * np.log(variance).sum(axis=-1)


def tied_log_likelihood(moments: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Equation 6.7 of Oura (2010), for a tied diagonal covariance: what is left is ½ Γ μᵀ Σ⁻¹ μ."""
    sums = moments[..., 1 : 1 + variance.shape[-1]]
    return 0.5 * (sums**2 / variance).sum(axis=-1) / np.maximum(moments[..., 0], 1e-6)


def output_criterion(
    variances: np.ndarray, weight: float, tied: bool = False, multi_space: bool = False
) -> Criterion:
    """For rows that hold the moments of streams that share a tree (equations 6.4 and 6.8).

    `variances` (streams, dimension) are the floors, or if `tied` the variances themselves. The
    rows of multi-space streams begin with the count N of all frames, and their moments are those
    of the n voiced ones. Each then adds n log(n / N) + (N − n) log(1 − n / N).
    """
    gaussians = tied_log_likelihood if tied else gaussian_log_likelihood

    def log_likelihood(rows: np.ndarray) -> np.ndarray:
        moments = rows[:, int(multi_space) :].reshape(len(rows), len(variances), -1)
        total = gaussians(moments, variances)
        if multi_space:
            frames = np.maximum(rows[:, :1], 1e-10)
            for count in (voiced := moments[..., 0].clip(0, frames), frames - voiced):
                total += count * np.log(np.maximum(count / frames, 1e-300))
        return total.sum(axis=1)

    parameters = (1 if tied else 2) * variances.size + multi_space * len(variances)
    return Criterion(log_likelihood, weight * parameters / 2, _LEAST_FRAMES)


def duration_criterion(family: str, states: int, weight: float) -> Criterion:
    """For rows that hold the sums of `families.summarise` for each state in turn."""

    def log_likelihood(sums: np.ndarray) -> np.ndarray:
        return families.log_likelihood(family, sums.reshape(len(sums), states, -1)).sum(axis=1)

    return Criterion(
        log_likelihood, weight * states * families.FAMILIES[family][1] / 2, _LEAST_VISITS
    )
