"""The M-step, and the growth of mixtures by splitting."""

from dataclasses import replace

import numpy as np

from hsmm_fst.model import families
from hsmm_fst.model.durations import Durations
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.training.accumulate import mean_and_variance, sum_by

VARIANCE_FLOOR = 0.01  # of the variance of all frames
_LEAST_OCCUPANCY = 3.0  # frames; a Gaussian with less is dropped, or kept as it was if alone
_FRAMES_TO_SPLIT = 20.0  # a mixture gets at most one Gaussian per so many frames
_POWER = 0.3  # Gaussians are shared out in proportion to occupancy to this power
_LEAST_SPACE = 1e-3  # the weight of either space of a multi-space stream
_NUDGE = 0.2  # standard deviations by which the halves of a split move apart


def variance_floor(moments: np.ndarray) -> np.ndarray:
    total = moments.reshape(-1, moments.shape[-1]).sum(axis=0)
    return np.maximum(VARIANCE_FLOOR * mean_and_variance(total)[1], 1e-8)


def tied_variance(moments: np.ndarray) -> np.ndarray:
    """The one diagonal covariance that best serves Gaussians with these moments."""
    pooled = moments[:, 0] @ mean_and_variance(moments)[1] / max(moments[:, 0].sum(), 1e-10)
    return np.maximum(pooled, variance_floor(moments))


def voiced_weights(voiced: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The share of voiced frames; a half where there are no frames at all."""
    return np.clip((voiced + 1e-6) / (frames + 2e-6), _LEAST_SPACE, 1 - _LEAST_SPACE)


def update_mixtures(
    old: Mixtures, moments: np.ndarray, occupancy: np.ndarray, smoothing: float = 0.0
) -> Mixtures:
    """Equations 7–9 of Oura et al. (2008), from moments per Gaussian and occupancy per member.

    Each variance also gets `smoothing` frames of the average variance in its mixture.
    """
    count = moments[:, :1]
    means, variances = mean_and_variance(moments)
    total = np.add.reduceat(occupancy, old.offsets[:-1])
    share = occupancy / np.maximum(total, 1e-10)[old.owner]
    average = np.add.reduceat(share[:, None] * variances[old.gaussian], old.offsets[:-1])
    home = np.zeros(len(means), np.int64)  # for a shared Gaussian, the mixture that uses it most
    order = np.argsort(occupancy, kind="stable")
    home[old.gaussian[order]] = old.owner[order]
    variances += smoothing / np.maximum(count + smoothing, 1e-10) * (average[home] - variances)
    variances = np.maximum(variances, variance_floor(moments))
    enough = count >= _LEAST_OCCUPANCY
    means, variances = (
        np.where(enough, means, old.means),
        np.where(enough, variances, old.variances),
    )

    alive = enough[old.gaussian, 0]
    starved = (~np.logical_or.reduceat(alive & (occupancy > 0), old.offsets[:-1]))[old.owner]
    kept = alive | starved
    weights = np.where(starved, old.weights, np.maximum(share, 1e-5))[kept]
    owner = old.owner[kept]
    used, gaussian = np.unique(old.gaussian[kept], return_inverse=True)
    offsets = np.searchsorted(owner, np.arange(len(old) + 1))
    weights /= np.bincount(owner, weights)[owner]
    return Mixtures(means[used], variances[used], offsets, gaussian, weights, old.voiced)


def share_gaussians(occupancy: np.ndarray, total: float) -> np.ndarray:
    """How many of `total` Gaussians each mixture gets, given its frames."""
    low, high = 0.0, total
    for _ in range(40):
        scale = (low + high) / 2
        sizes = affordable(occupancy, np.rint(scale * occupancy**_POWER))
        low, high = (scale, high) if sizes.sum() < total else (low, scale)
    return sizes


def affordable(occupancy: np.ndarray, sizes: np.ndarray | int) -> np.ndarray:
    return np.clip(np.minimum(sizes, occupancy // _FRAMES_TO_SPLIT), 1, 256).astype(np.int64)


def split(old: Mixtures, sizes: np.ndarray) -> Mixtures:
    """Halve the heaviest Gaussians of each mixture, each at most once, to approach `sizes`."""
    by_weight = np.lexsort((-old.weights, old.owner))
    rank = np.empty(len(by_weight), np.int64)
    rank[by_weight] = np.arange(len(rank)) - old.offsets[old.owner]
    copies = 1 + (rank < (sizes - np.diff(old.offsets))[old.owner])
    member = np.repeat(np.arange(len(rank)), copies)
    means, variances = old.means[old.gaussian[member]], old.variances[old.gaussian[member]]
    first = (np.cumsum(copies) - copies)[copies == 2]
    signs = np.random.default_rng(len(member)).choice([-1.0, 1.0], (len(first), old.dimension))
    step = _NUDGE * signs * np.sqrt(variances[first])
    means[first] += step
    means[first + 1] -= step
    offsets = np.searchsorted(old.owner[member], np.arange(len(old) + 1))
    weights = (old.weights / copies)[member]
    return Mixtures(means, variances, offsets, np.arange(len(member)), weights, old.voiced)


def estimate_durations(
    family: str, counts: np.ndarray, memoryless: np.ndarray, prior: float = 0.0
) -> Durations:
    """Equations 14–15 and their like for each family, from counts (rows, 1 + width).

    Each row also gets `prior` durations drawn from all the rows of speech, so none is without data.
    """
    width = counts.shape[1] - 1
    speech = counts[~memoryless].sum(axis=0) if not memoryless.all() else counts.sum(axis=0)
    smooth = counts + prior * speech / max(speech[1:].sum(), 1e-10)
    memoryless = memoryless | (family == "geometric")
    log_p, mean, variance = np.empty((len(counts), width)), *np.empty((2, len(counts)))
    for name, rows in ((family, ~memoryless), ("geometric", memoryless)):
        sums = families.summarise(name, smooth[rows])
        log_p[rows] = families.FAMILIES[name][0](sums) @ families.basis(name, width).T
        mean[rows], variance[rows] = families.moments(sums)
    return Durations(family, log_p, mean, variance, memoryless, counts.astype(np.float32))


def transformed(mixtures: Mixtures, matrix: np.ndarray) -> Mixtures:
    """The nearest diagonal Gaussians after x → matrix · x."""
    variances = mixtures.variances @ (matrix**2).T
    return replace(mixtures, means=mixtures.means @ matrix.T, variances=variances)


def pooled(mixtures: Mixtures, occupancy: np.ndarray) -> np.ndarray:
    """The frames of each mixture, from those of its members."""
    return sum_by(mixtures.owner, occupancy, len(mixtures))
