"""Cepstral mean normalisation that minutes of silence do not disturb.

A plain mean moves toward the background as pauses grow, and takes every speech frame with it.
So by default only frames near the level of the speech count, judged by the first coefficient.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import compiled
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.mfcc import filter_count

_SPEECH_RANGE = 30.0  # dB below the speech level at which a frame still counts
_LOUD_RANGE = 12.0  # dB below it at which a frame is surely speech
_REACH = 0.2  # seconds around such frames, for the consonants
_BANG = 0.2  # seconds; louder sounds that are shorter than this do not set the level
_STEADY_TIME, _STEADY_SPREAD = 1.0, 1.5  # seconds, and the standard deviation in dB
_BANDS, _BAND_WIDTH = 128, 2.0  # dB


class MeanStatistics(NamedTuple):
    frames: int  # how many were counted
    total: list[float]  # their sum
    level: float  # of the speech, in dB


def decibels(raw: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """The level of each frame; all zero if every frame is to count."""
    if config.mean == "all" or config.kind == "external":  # its first column may be anything
        return np.zeros(len(raw))
    to_log_power = 2.0 if config.kind == "mcep" else filter_count(config) ** -0.5
    return raw[:, 0].astype(np.float64) * (to_log_power * 10 / math.log(10))


def mean_statistics(raw: np.ndarray, config: FeatureConfig) -> MeanStatistics:
    """The share of one utterance, of at least one frame, in a mean."""
    counted, level = speech_frames(raw, config)
    total = raw[counted].sum(axis=0, dtype=np.float64)
    return MeanStatistics(int(counted.sum()), total.tolist(), level)


def speech_frames(raw: np.ndarray, config: FeatureConfig) -> tuple[np.ndarray, float]:
    """Which frames count towards a mean, and the level of the speech in dB."""
    levels = decibels(raw, config)
    steady = steady_frames(levels, round(_STEADY_TIME / config.frame_shift))
    level = _speech_level(levels if steady.all() else levels[~steady], config)
    hum = steady & (levels < level - 2 * _STEADY_SPREAD)
    loud = (levels >= level - _LOUD_RANGE) & ~hum
    reach = round(_REACH / config.frame_shift)
    near = _window_sums(np.pad(loud, reach), 2 * reach + 1) > 0
    return near & (levels >= level - _SPEECH_RANGE) & ~hum, level


def _window_sums(values: np.ndarray, width: int) -> np.ndarray:
    running = np.cumsum(np.pad(values, (1, 0)))
    return running[width:] - running[:-width]


def steady_frames(levels: np.ndarray, width: int) -> np.ndarray:
    """Frames inside a stretch whose level hardly moves. Speech has none, whatever the noise."""
    if len(levels) < width:
        return np.zeros(len(levels), bool)
    mean, square = (_window_sums(levels**power, width) / width for power in (1, 2))
    return _window_sums(np.pad(square - mean**2 < _STEADY_SPREAD**2, width - 1), width) > 0


def _speech_level(levels: np.ndarray, config: FeatureConfig) -> float:
    """The median by power, in which quiet frames weigh next to nothing."""
    ordered = np.sort(levels)
    bang = max(round(_BANG / config.frame_shift), len(levels) // 500)
    cap = ordered[-1 - min(bang, len(levels) // 4)]
    power = np.cumsum(10 ** ((np.minimum(ordered, cap) - cap) / 10))
    return float(min(ordered[np.searchsorted(power, power[-1] / 2)], cap))


def pooled_mean(statistics: Sequence[MeanStatistics]) -> np.ndarray:
    """The mean over utterances, leaving out any that are so quiet as to hold no speech."""
    usual = sorted(each.level for each in statistics)[len(statistics) // 2]
    kept = [each for each in statistics if each.level >= usual - 20]
    total = np.sum([each.total for each in kept], axis=0)
    return (total / sum(each.frames for each in kept)).astype(np.float32)


class CausalMean:
    """Subtracts from each frame the mean up to that frame, over any number of calls."""

    def __init__(self, config: FeatureConfig) -> None:
        self._config = config
        self._sums = np.zeros((_BANDS, config.static_dimension + 1))

    def __call__(self, raw: np.ndarray) -> np.ndarray:
        bands = np.clip(decibels(raw, self._config) / _BAND_WIDTH + 16, 0, _BANDS - 1)
        bang = round(_BANG / self._config.frame_shift)
        return _subtract_running_mean(raw, bands.astype(np.int64), self._sums, max(bang, 1))


def normalised(raw: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """One utterance normalised on its own."""
    if config.normalisation == "none" or not len(raw):
        return raw
    if config.normalisation == "causal":
        return CausalMean(config)(raw)
    return raw - pooled_mean([mean_statistics(raw, config)])


@compiled
def _subtract_running_mean(
    raw: np.ndarray, bands: np.ndarray, sums: np.ndarray, bang: int
) -> np.ndarray:
    """sums[b] holds the sum, then the count, of past frames whose level lies in band b.

    Keeping the bands apart lets the mean drop a long leading silence once speech arrives.
    """
    frames, n = raw.shape
    result = np.empty((frames, n), np.float32)
    total = np.empty(n + 1)
    for t in range(frames):
        for d in range(n):
            sums[bands[t], d] += raw[t, d]
        sums[bands[t], n] += 1
        total[:] = 0
        floor = -1
        for band in range(_BANDS - 1, -1, -1):
            if band < floor:
                break
            if sums[band, n]:
                for d in range(n + 1):
                    total[d] += sums[band, d]
                if floor < 0 and total[n] >= bang:
                    floor = max(band - int(2 * _LOUD_RANGE / _BAND_WIDTH), 0)
        for d in range(n):
            result[t, d] = raw[t, d] - total[d] / total[n]
    return result
