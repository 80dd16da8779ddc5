"""Context from neighbouring frames. The first and last frames repeat past the ends, as in Kaldi."""

from functools import lru_cache

import numpy as np

from hsmm_fst.base.kernels import compiled
from hsmm_fst.features.config import FeatureConfig, StreamConfig

UNVOICED = -1e10  # stands for no value in a multi-space stream, as in HTS
DIFFERENCES = np.array([[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]], np.float32)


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
    y = _filtered(np.ascontiguousarray(x, np.float32), filters)
    if stream.multi_space:
        spans = ((filters != 0) | (filters[0] != 0)).astype(np.float32)
        gaps = _filtered((~is_voiced(x))[:, None].astype(np.float32), spans)
        y[gaps.repeat(x.shape[1], axis=1) > 0] = UNVOICED
    return y


def add_deltas(x: np.ndarray, order: int = 2, window: int = 2) -> np.ndarray:
    """(frames, n) to float32 (frames, n × (order + 1)): the statics, then each derivative."""
    return _filtered(np.ascontiguousarray(x, np.float32), _filters(order, window))


def splice(x: np.ndarray, context: int) -> np.ndarray:
    """(frames, n) to float32 (frames, n × (2 × context + 1)): frames t − context … t + context."""
    return _spliced(np.ascontiguousarray(x, np.float32), context)


@lru_cache
def _filters(order: int, window: int) -> np.ndarray:
    """Row i is the regression filter applied i times, centred."""
    slope = np.arange(-window, window + 1.0)
    filters = [np.ones(1)]
    for _ in range(order):
        filters.append(np.convolve(filters[-1], slope / (slope @ slope)))
    rows = [np.pad(row, (order - i) * window) for i, row in enumerate(filters)]
    return np.array(rows, np.float32)


@compiled
def _padded(x: np.ndarray, reach: int) -> np.ndarray:
    frames, n = x.shape
    padded = np.empty((frames + 2 * reach if frames else 0, n), np.float32)
    for t in range(len(padded)):
        source = min(max(t - reach, 0), frames - 1)
        for d in range(n):
            padded[t, d] = x[source, d]
    return padded.ravel()


@compiled
def _filtered(x: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """y[t, i × n + d] = Σₖ filters[i, k] x[t + k − reach, d], in long runs that vectorise."""
    frames, n = x.shape
    count, taps = filters.shape
    padded = _padded(x, taps // 2)
    y = np.empty((frames, count, n), np.float32)
    for first in range(0, frames, 128):
        rows = min(128, frames - first)
        for i in range(count):
            total = np.zeros(rows * n, np.float32)
            for k in range(taps):
                weight, shifted = filters[i, k], padded[(first + k) * n :]
                if weight != 0:
                    for j in range(rows * n):
                        total[j] += weight * shifted[j]
            by_frame, target = total.reshape(rows, n), y[first:]
            for t in range(rows):
                for d in range(n):
                    target[t, i, d] = by_frame[t, d]
    return y.reshape(frames, count * n)


@compiled
def _spliced(x: np.ndarray, context: int) -> np.ndarray:
    frames, n = x.shape
    padded = _padded(x, context)
    y = np.empty((frames, (2 * context + 1) * n), np.float32)
    for t in range(frames):
        shifted = padded[t * n :]
        for j in range(y.shape[1]):
            y[t, j] = shifted[j]
    return y
