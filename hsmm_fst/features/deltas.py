"""Context from neighbouring frames. The first and last frames repeat past the ends, as in Kaldi."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from hsmm_fst.base.kernels import kernel
from hsmm_fst.features.config import FeatureConfig, StreamConfig

Windows = tuple[tuple[float, ...], ...]  # the taps of each, centred on the frame

UNVOICED = -1e10  # stands for no value in a multi-space stream, as in HTS
STATIC: Windows = ((1.0,),)
DYNAMIC: Windows = ((1.0,), (-0.5, 0.0, 0.5), (1.0, -2.0, 1.0))  # HTS's statics, Δ and ΔΔ
DIFFERENCES = np.array([np.pad(taps, (3 - len(taps)) // 2) for taps in DYNAMIC], np.float32)
_RUN = 128  # frames that are filtered at once


def is_voiced(x: np.ndarray) -> np.ndarray:
    """Which frames of a multi-space stream (frames, n) have a value."""
    return x[:, 0] > UNVOICED / 2


def with_deltas(static: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """Each stream's statics and derivatives, stream after stream."""
    ends = np.cumsum([stream.coefficients for stream in config.parts])
    parts = [*map(_stream_with_deltas, np.split(static, ends, axis=1)[:-1], config.parts)]
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def _stream_with_deltas(x: np.ndarray, stream: StreamConfig) -> np.ndarray:
    """In a multi-space stream, a derivative has a value only if all the frames it spans have."""
    filters = _filters(stream.deltas, stream.delta_window)
    filters = DIFFERENCES[: stream.deltas + 1] if stream.differences else filters
    y = _filtered(x, filters)
    if stream.multi_space:
        spans = ((filters != 0) | (filters[0] != 0)).astype(np.float32)
        gaps = _filtered((~is_voiced(x))[:, None].astype(np.float32), spans)
        y[gaps.repeat(x.shape[1], axis=1) > 0] = UNVOICED
    return y


def add_deltas(x: np.ndarray, order: int = 2, window: int = 2) -> np.ndarray:
    """(frames, n) to float32 (frames, n × (order + 1)): the statics, then each derivative."""
    return _filtered(x, _filters(order, window))


def splice(x: np.ndarray, context: int) -> np.ndarray:
    """(frames, n) to float32 (frames, n × (2 × context + 1)): frames t − context … t + context."""
    padded, (frames, n) = _padded(x, context), x.shape
    return as_strided(padded, (frames, (2 * context + 1) * n), (4 * n, 4)).copy()


@lru_cache
def _filters(order: int, window: int) -> np.ndarray:
    """Row i is the regression filter applied i times, centred."""
    slope = np.arange(-window, window + 1.0)
    filters = [np.ones(1)]
    for _ in range(order):
        filters.append(np.convolve(filters[-1], slope / (slope @ slope)))
    rows = [np.pad(row, (order - i) * window) for i, row in enumerate(filters)]
    return np.array(rows, np.float32)


def _padded(x: np.ndarray, reach: int) -> np.ndarray:
    padded = np.empty((len(x) + 2 * reach, x.shape[1]), np.float32)
    if len(x):
        padded[:reach], padded[reach : reach + len(x)], padded[reach + len(x) :] = x[0], x, x[-1]
    return padded.ravel()


def _filtered(x: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """y[t, i × n + d] = Σₖ filters[i, k] x[t + k − reach, d]"""
    (frames, n), (count, taps) = x.shape, filters.shape
    y = np.empty((frames, count, n), np.float32)
    _filter(_padded(x, taps // 2), filters, np.empty(_RUN * n, np.float32), y)
    return y.reshape(frames, count * n)


@kernel
def _filter(padded: np.ndarray, filters: np.ndarray, total: np.ndarray, y: np.ndarray) -> None:
    """Fill y (frames, filters, n), in long runs that vectorise."""
    frames, count, n = y.shape
    for first in range(0, frames, _RUN):
        rows = min(_RUN, frames - first)
        for i in range(count):
            for j in range(rows * n):
                total[j] = 0.0
            for k in range(filters.shape[1]):
                weight, shifted = filters[i, k], np.uint64((first + k) * n)
                if weight != 0:
                    for j in range(rows * n):
                        total[j] += weight * padded[shifted + np.uint64(j)]
            for t in range(rows):
                for d in range(n):
                    y[np.uint64(first + t), i, d] = total[np.uint64(t * n + d)]
