"""Filters over a window of frames.

They give what scipy.ndimage does, whose import would be a quarter of the time to align one file.
"""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Edges = Literal["symmetric", "constant"]  # what lies past the ends: a mirror image, or zeros


def _padded(x: np.ndarray, size: int, edges: Edges) -> np.ndarray:
    return np.pad(x, (size // 2, (size - 1) // 2), edges)


def moving_average(x: np.ndarray, size: int, edges: Edges = "symmetric") -> np.ndarray:
    sums = np.append(0, _padded(x, size, edges).cumsum(dtype=float))
    return ((sums[size:] - sums[:-size]) / size).astype(x.dtype)


def moving_median(x: np.ndarray, size: int) -> np.ndarray:
    """Of an even number of frames, the higher of the middle two."""
    return np.sort(sliding_window_view(_padded(x, size, "symmetric"), size))[:, size // 2]


def long_runs(mask: np.ndarray, size: int) -> np.ndarray:
    """The mask without its runs of fewer than `size` frames: a binary opening."""
    lengths = np.diff(np.flatnonzero(np.diff(mask, prepend=~mask[:1], append=~mask[-1:])))
    return mask & np.repeat(lengths >= size, lengths)
