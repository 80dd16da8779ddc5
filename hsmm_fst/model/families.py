"""Duration families, each as log p(d) = θ · φ(d).

Expected counts of durations give the sums Σ φ(d), and a family turns those into θ. The
log-likelihood that clustering needs is then θ · Σ φ(d), for every family alike.
"""

import math
from collections.abc import Callable

import numpy as np

# The columns of φ. The histogram family adds one indicator per duration.
ONE, LINEAR, SQUARE, LOG, LOG_SQUARE, LOG_GAMMA = range(6)
_COLUMNS = 6

_TINY = 1e-10
_VARIANCE_FLOOR = 0.4  # frames²; with less, a Gaussian's value at its mean approaches 1
_LOG_VARIANCE_FLOOR = 0.04
_LEAST_MEAN = 1.05  # a geometric or Poisson state must be able to last a second frame
_HISTOGRAM_PRIOR = 20.0  # log-normal pseudo-counts that smooth a histogram


def basis(family: str, width: int) -> np.ndarray:
    """φ(d) for d = 1…width, as (width, columns)."""
    d = np.arange(1.0, width + 1)
    log_gamma = [*map(math.lgamma, d)]
    columns = np.column_stack([np.ones(width), d, d**2, np.log(d), np.log(d) ** 2, log_gamma])
    return np.hstack([columns, np.eye(width)]) if family == "histogram" else columns


def summarise(family: str, counts: np.ndarray) -> np.ndarray:
    """Σ φ(d) from counts (…, 1 + width), whose column 0 holds the frames spent past `width`."""
    sums = counts[..., 1:] @ basis(family, counts.shape[-1] - 1)
    if family == "geometric":  # the others treat a longer visit as one of `width` frames
        sums[..., LINEAR] += counts[..., 0]
    return sums


def _average(sums: np.ndarray, column: int) -> np.ndarray:
    return sums[..., column] / np.maximum(sums[..., ONE], _TINY)


def moments(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the floored variance."""
    mean = np.maximum(_average(sums, LINEAR), 1.0)
    return mean, np.maximum(_average(sums, SQUARE) - mean**2, _VARIANCE_FLOOR)


def _theta(sums: np.ndarray, terms: dict[int, np.ndarray | float]) -> np.ndarray:
    theta = np.zeros(sums.shape)
    for column, value in terms.items():
        theta[..., column] = value
    return theta


def _geometric(sums: np.ndarray) -> np.ndarray:
    loop = 1 - 1 / np.maximum(_average(sums, LINEAR), _LEAST_MEAN)
    return _theta(sums, {ONE: np.log((1 - loop) / loop), LINEAR: np.log(loop)})


def _normal(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, ...]:
    constant = -0.5 * (np.log(2 * np.pi * variance) + mean**2 / variance)
    return constant, mean / variance, -0.5 / variance


def _gaussian(sums: np.ndarray) -> np.ndarray:
    constant, linear, square = _normal(*moments(sums))
    return _theta(sums, {ONE: constant, LINEAR: linear, SQUARE: square})


def _lognormal(sums: np.ndarray) -> np.ndarray:
    mean = _average(sums, LOG)
    floor = np.maximum(_LOG_VARIANCE_FLOOR, 0.4 * _VARIANCE_FLOOR * np.exp(-2 * mean))
    variance = np.maximum(_average(sums, LOG_SQUARE) - mean**2, floor)
    constant, linear, square = _normal(mean, variance)
    return _theta(sums, {ONE: constant, LOG: linear - 1, LOG_SQUARE: square})


def _poisson(sums: np.ndarray) -> np.ndarray:
    """d − 1 is Poisson, since a state lasts at least one frame."""
    rate = np.maximum(_average(sums, LINEAR), _LEAST_MEAN) - 1
    return _theta(sums, {ONE: -rate - np.log(rate), LINEAR: np.log(rate), LOG_GAMMA: -1.0})


def _gamma(sums: np.ndarray) -> np.ndarray:
    """The shape k solves log k − ψ(k) = log mean − mean log, by Newton's method."""
    from scipy.special import digamma, gammaln, polygamma  # slow to import, and only training's

    mean = moments(sums)[0]
    gap = np.maximum(np.log(mean) - _average(sums, LOG), _LOG_VARIANCE_FLOOR / 2)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    shape -= (np.log(shape) - digamma(shape) - gap) / (1 / shape - polygamma(1, shape))
    shape = np.minimum(shape, mean**2 / (0.4 * _VARIANCE_FLOOR))
    rate = shape / mean
    return _theta(sums, {ONE: shape * np.log(rate) - gammaln(shape), LINEAR: -rate, LOG: shape - 1})


def _histogram(sums: np.ndarray) -> np.ndarray:
    counts = np.maximum(sums[..., _COLUMNS:], 0)
    smooth = _lognormal(sums[..., :_COLUMNS]) @ basis("lognormal", counts.shape[-1]).T
    prior = np.exp(smooth - smooth.max(axis=-1, keepdims=True)) + _TINY
    counts = counts + _HISTOGRAM_PRIOR * prior / prior.sum(axis=-1, keepdims=True)
    log_p = np.log(counts / counts.sum(axis=-1, keepdims=True))
    return np.concatenate([np.zeros_like(sums[..., :_COLUMNS]), log_p], axis=-1)


# For each family: its estimate of θ from Σ φ(d), and its free parameters, which MDL charges for.
FAMILIES: dict[str, tuple[Callable[[np.ndarray], np.ndarray], int]] = {
    "geometric": (_geometric, 1),
    "gaussian": (_gaussian, 2),
    "gamma": (_gamma, 2),
    "poisson": (_poisson, 1),
    "lognormal": (_lognormal, 2),
    "histogram": (_histogram, 5),
}


def log_likelihood(family: str, sums: np.ndarray) -> np.ndarray:
    """The log-likelihood of the durations behind `sums` under their own estimate."""
    return (FAMILIES[family][0](sums) * sums).sum(axis=-1)
