"""A cepstral mean from the speech alone, for recordings that are largely music or other noise.

Ordinary normalisation counts every sound that is about as loud as the speech. Speech stands out
by how far its level swings from one syllable to the next.
"""

from collections.abc import Sequence

import numpy as np

from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.normalisation import MeanStatistics, decibels, mean_statistics, pooled_mean
from hsmm_fst.features.smoothing import long_runs, moving_average, moving_median

_SYLLABLE, _WINDOW = 0.08, 1.0  # seconds over which the level swings, and the swings are averaged
_LIVELY, _DULL = 0.5, 0.3  # the liveliness from which a frame is speech, and below which it is not
_DULL_TIME = 3.0  # seconds; speech is never dull for so long
_LEAST_DULL = 5.0  # seconds of other sound; less does no harm


def liveliness(static: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """How far the level swings around each frame, as a share of the most in the recording."""
    lag = max(round(_SYLLABLE / config.frame_shift), 1)
    levels = moving_median(decibels(static, config), lag)  # clicks and drums are briefer
    swing = np.abs(levels - np.pad(levels, (lag, 0), "edge")[: len(levels)])
    swing = moving_average(swing, max(round(_WINDOW / config.frame_shift), 1)) + 1e-6
    return swing / np.percentile(swing, 99.5)


def dull_frames(static: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """Long stretches that do not swing as speech does: silence, steady noise and most music."""
    stretch = round(_DULL_TIME / config.frame_shift)
    if len(static) <= stretch:
        return np.zeros(len(static), bool)
    return long_runs(liveliness(static, config) < _DULL, stretch)


def mean_shares(raw: np.ndarray, config: FeatureConfig) -> tuple[MeanStatistics, MeanStatistics]:
    """An utterance's share in the usual mean, and in one over the frames that swing like speech."""
    usual = mean_statistics(raw, config)
    if usual.frames * config.frame_shift <= _LEAST_DULL or config.mean == "all":
        return usual, usual
    return usual, mean_statistics(raw[liveliness(raw, config) >= _LIVELY], config)


def speech_mean(
    usual: Sequence[MeanStatistics], lively: Sequence[MeanStatistics], config: FeatureConfig
) -> np.ndarray:
    """The mean of some utterances: the usual one, unless it comes mostly from other sounds."""
    speech = sum(each.frames for each in lively)
    other = sum(each.frames for each in usual) - speech
    return pooled_mean(lively if other > max(_LEAST_DULL / config.frame_shift, speech) else usual)
