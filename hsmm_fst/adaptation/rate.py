"""Durations that follow a speaker's rate."""

import numpy as np

from hsmm_fst.adaptation.posteriors import DurationCounts
from hsmm_fst.model import families
from hsmm_fst.model.durations import ANY_DURATION, Durations, Tables
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.speaker import Transforms

_PRIOR_STATES = 60.0  # states at the usual rate that every speaker starts with
_STEP = 0.05  # of the log stretch; rounding lets speakers share their tables
_LARGEST = 0.7


def estimate_stretch(durations: Durations, found: DurationCounts) -> float:
    """How much longer than usual a speaker's states last."""
    if not len(found.rows):
        return 1.0
    expected = durations.mean[found.rows]
    prior = _PRIOR_STATES * np.average(expected, weights=found.counts)
    # A state that swallowed a pause or a noise says nothing of the rate.
    lasted = np.minimum(found.lengths, 4 * expected)
    ratio = (found.counts @ lasted + prior) / (found.counts @ expected + prior)
    return float(np.exp(np.clip(np.rint(np.log(ratio) / _STEP) * _STEP, -_LARGEST, _LARGEST)))


def stretched(tables: Tables, stretch: float) -> Tables:
    """p'(d) = p(d / stretch) / stretch, with log p interpolated. A geometric mean is scaled."""
    if stretch == 1:
        return tables
    starts, sizes = tables.offsets[:-1], np.diff(tables.offsets)
    geometric = (sizes == 1) & np.isfinite(tables.log_tail)
    # A table allows every length from its shortest to its last.
    shortest = 1 + sizes - np.add.reduceat(np.isfinite(tables.log_p).astype(int), starts)
    lengths = np.where(geometric, 1, np.maximum(np.rint(sizes * stretch), 1)).astype(np.int64)
    offsets, row = np.append(0, np.cumsum(lengths)), np.repeat(np.arange(len(sizes)), lengths)
    d, low, high = 1 + np.arange(len(row)) - offsets[row], shortest[row], sizes[row]
    at = np.clip(d / stretch, low - 1, high + 1)  # both slopes go on for a frame
    left = np.maximum(np.minimum(at.astype(np.int64), high - 1), low)
    before, after = (tables.log_p[starts[row] + n - 1] for n in (left, np.minimum(left + 1, high)))
    log_p = before + (at - left) * (after - before) - np.log(stretch)
    log_p[d <= np.minimum((low - 1) * stretch, lengths[row] - 1)] = -np.inf
    log_tail = tables.log_tail / stretch
    leave = np.minimum(-np.expm1(tables.log_tail[geometric]) / stretch, 0.99)
    log_p[offsets[:-1][geometric]], log_tail[geometric] = np.log(leave), np.log1p(-leave)
    return Tables(offsets, log_p, log_tail)


def as_gaussians(durations: Durations) -> Mixtures:
    """Gaussian durations as one more stream, of one dimension, which transforms can move."""
    return Mixtures.single(durations.mean[:, None], durations.variance[:, None])


def as_durations(gaussians: Mixtures, width: int) -> Durations:
    """The way back, with tables for up to `width` frames."""
    mean, basis = gaussians.means[:, 0], families.basis("gaussian", width)
    sums = np.zeros((len(mean), basis.shape[1]))
    sums[:, families.ONE], sums[:, families.LINEAR] = 1, mean
    sums[:, families.SQUARE] = np.maximum(mean, 1) ** 2 + gaussians.variances[:, 0]
    log_p = families.FAMILIES["gaussian"][0](sums) @ basis.T
    none, counts = np.zeros(len(mean), bool), np.zeros((len(mean), 1 + width), np.float32)
    return Durations("gaussian", log_p, *families.moments(sums), none, counts)


def transformed(durations: Durations, transform: Transforms) -> tuple[Tables, np.ndarray]:
    """The tables of a speaker whose d frames count as a d + b (Yamagishi and Kobayashi 2007).

    Also the matrix that turns rows of that speaker's duration counts into the model's.
    """
    width = durations.log_p.shape[1]
    own = as_durations(transform.inverse().moved(as_gaussians(durations)), width)
    (scale, bias), d = transform.matrices[0, 0], np.arange(1 + width)
    target = np.where(d, np.clip(scale * d + bias, 1, width), 0)
    return own.tables(ANY_DURATION), np.maximum(1 - np.abs(target[:, None] - d), 0)
