"""Cuts a stream of samples into frames, and turns each into raw static coefficients."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hsmm_fst.base.errors import require
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.mcep import MelCepstrum
from hsmm_fst.features.mfcc import Mfcc

_BLOCK = 64  # frames; their spectra stay in cache
_SILENT = 0.05  # mean square, in 16-bit steps; less than rounding alone leaves in live audio
_NOISE_FRAMES = 1 << 14


@lru_cache(maxsize=8)
def _analyser(config: FeatureConfig) -> Mfcc | MelCepstrum:
    return MelCepstrum(config) if config.kind == "mcep" else Mfcc(config)


@lru_cache(maxsize=8)
def _noise(length: int) -> np.ndarray:
    """Frames of fixed white noise. RandomState's stream is the same in every NumPy version."""
    samples = np.random.RandomState(0).standard_normal(_NOISE_FRAMES + length)
    return sliding_window_view(samples.astype(np.float32), length)


def without_digital_silence(samples: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """The samples with one step of noise wherever a window's length of them does not change."""
    size = config.window_samples
    rows = np.pad(samples, (0, -len(samples) % size), "edge").reshape(-1, size)
    silent = np.flatnonzero(rows.var(axis=1) < _SILENT)
    rows[silent] += _noise(size)[silent * 397 % _NOISE_FRAMES]
    return rows.ravel()[: len(samples)]


class Analysis:
    """Takes samples in chunks of any size, and returns each frame once its window is full."""

    def __init__(self, config: FeatureConfig) -> None:
        require(
            config.kind != "external",
            "external features cannot be computed from audio; give a data directory with feats.scp",
        )
        self._config, self._analyse = config, _analyser(config)
        self._weights = self._analyse.window**2 / np.sum(self._analyse.window**2)
        self._pending = np.empty(0, np.float32)
        self._next = 0  # where in `_pending` the next window starts; it may lie past the end
        self._frames = 0

    def accept(self, samples: np.ndarray) -> np.ndarray:
        config = self._config
        pending = np.concatenate([self._pending, samples])
        count = config.frame_count(len(pending) - self._next)
        result = np.empty((count, config.static_dimension), np.float32)
        if count:
            windows = sliding_window_view(pending[self._next :], config.window_samples)
            frames = windows[:: config.shift_samples]
            for first in range(0, count, _BLOCK):
                block = self._prepared(frames[first : first + _BLOCK], self._frames + first)
                result[first : first + _BLOCK] = self._analyse(block)
        used = self._next + count * config.shift_samples
        self._pending, self._next = pending[used:].copy(), max(used - len(pending), 0)
        self._frames += count
        return result

    def _prepared(self, frames: np.ndarray, first: int) -> np.ndarray:
        """Frames without their offset, and with one step of noise in place of digital silence.

        The logarithm of true silence would lie far from anything that a model has seen.
        """
        frames = frames - frames.mean(axis=1, keepdims=True)
        silent = np.flatnonzero(frames**2 @ self._weights < _SILENT)
        if len(silent):
            frames[silent] += _noise(frames.shape[1])[(first + silent) * 397 % _NOISE_FRAMES]
        return frames


def analyse(blocks: Iterable[np.ndarray], config: FeatureConfig) -> np.ndarray:
    """Raw coefficients (frames, coefficients) of float32 blocks at the configured rate."""
    analysis = Analysis(config)
    empty = np.empty((0, config.static_dimension), np.float32)
    return np.concatenate([empty, *map(analysis.accept, blocks)])
