"""Kernels that add posteriors to statistics. A row of moments is [Σγ, Σγx, Σγx²]."""

import numpy as np

from hsmm_fst.base.kernels import inline, kernel


@inline
def _add_frame(moments: np.ndarray, frame: np.ndarray, weight: float) -> None:
    size = len(frame)
    first, second = moments[1 : 1 + size], moments[1 + size :]
    moments[0] += weight
    for i in range(size):
        first[i] += weight * frame[i]
    for i in range(size):
        second[i] += weight * frame[i] * frame[i]


@kernel
def add_moments(
    moments: np.ndarray, rows: np.ndarray, frames: np.ndarray, weights: np.ndarray, x: np.ndarray
) -> None:
    """Add x[frames[i]] to moments[rows[i]] with weights[i]."""
    for i in range(len(rows)):
        _add_frame(moments[rows[i]], x[frames[i]], weights[i])


@kernel
def add_rows(totals: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
    """totals[rows[i]] += values[i]"""
    for i in range(len(rows)):
        total, value = totals[rows[i]], values[i]
        for j in range(len(value)):
            total[j] += value[j]


def mean_and_variance(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    size = moments.shape[-1] // 2
    average = moments[..., 1:] / np.maximum(moments[..., :1], 1e-10)
    return average[..., :size], average[..., size:] - average[..., :size] ** 2


def sum_by(rows: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The sums of the `values` that share each of `count` rows."""
    totals = np.zeros((count, *values.shape[1:]))
    if len(rows):
        flat = np.ascontiguousarray(values, float).reshape(len(rows), -1)
        add_rows(totals.reshape(count, -1), np.ascontiguousarray(rows, np.int64), flat)
    return totals
