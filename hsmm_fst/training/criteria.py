"""What a split of a decision tree gains: log-likelihoods of rows of additive statistics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from hsmm_fst.model import families
from hsmm_fst.training.accumulate import mean_and_variance

_LEAST_FRAMES = 30.0  # on each side of a split of outputs
_LEAST_STAYS = 10.0  # and of durations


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


def output_criterion(floor: np.ndarray, weight: float) -> Criterion:
    """For the moments of one stream."""
    return Criterion(
        lambda m: gaussian_log_likelihood(m, floor), weight * len(floor), _LEAST_FRAMES
    )


def multi_space_criterion(floors: Sequence[np.ndarray], weight: float) -> Criterion:
    """For rows that hold a count of frames, then each stream's moments of the voiced ones.

    With n of N frames voiced, a stream adds n log(n / N) + (N − n) log(1 − n / N) to the
    log-likelihood of its Gaussian.
    """

    def log_likelihood(rows: np.ndarray) -> np.ndarray:
        frames, total = np.maximum(rows[:, :1], 1e-10), np.zeros(len(rows))
        moments = rows[:, 1:].reshape(len(rows), len(floors), -1)
        for count in (voiced := moments[..., 0].clip(0, frames), frames - voiced):
            total += xlogy(count, count / frames).sum(axis=1)
        return total + gaussian_log_likelihood(moments, np.array(floors)).sum(axis=1)

    parameters = sum(2 * len(floor) + 1 for floor in floors)
    return Criterion(log_likelihood, weight * parameters / 2, _LEAST_FRAMES)


def duration_criterion(family: str, states: int, weight: float) -> Criterion:
    """For rows that hold the sums of `families.summarise` for each state in turn."""

    def log_likelihood(sums: np.ndarray) -> np.ndarray:
        return families.log_likelihood(family, sums.reshape(len(sums), states, -1)).sum(axis=1)

    return Criterion(
        log_likelihood, weight * states * families.FAMILIES[family][1] / 2, _LEAST_STAYS
    )
