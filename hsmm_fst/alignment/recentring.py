"""A cepstral mean from the speech alone, for recordings that are largely music or other noise.

Ordinary normalisation counts every sound that is about as loud as the speech. Speech stands out
by how far its level swings from one syllable to the next.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsmm_fst.alignment.smoothing import moving_average, moving_median
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.features.normalisation import MeanStatistics, decibels, mean_statistics, pooled_mean

_SYLLABLE, _WINDOW = 0.08, 1.0  # seconds over which the level swings, and the swings are averaged
_LIVELY = 0.5
_LEAST_DULL = 5.0  # seconds of other sound; less does no harm


def liveliness(static: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """How far the level swings around each frame, as a share of the most in the recording."""
    lag = max(round(_SYLLABLE / config.frame_shift), 1)
    levels = moving_median(decibels(static, config), lag)  # clicks and drums are briefer
    swing = np.abs(levels - np.pad(levels, (lag, 0), "edge")[: len(levels)])
    swing = moving_average(swing, max(round(_WINDOW / config.frame_shift), 1)) + 1e-6
    return swing / np.percentile(swing, 99.5)


def _lively(item: FeatureItem) -> tuple[MeanStatistics, int]:
    """The statistics of the frames that swing like speech, and how many others the mean counted."""
    static, config = item.load(), item.config
    lively = liveliness(static, config) >= _LIVELY
    own, usual = mean_statistics(static[lively], config), mean_statistics(static, config)
    return own, usual.frames - own.frames


def recentred(items: Sequence[FeatureItem]) -> list[FeatureItem]:
    """With a new mean for those who share one that comes mostly from other sounds than speech."""
    sharing = defaultdict(list)
    for item in items:
        if (
            item.mean is not None
            and item.config.mean == "speech"
            and item.config.kind != "external"
        ):
            sharing[item.mean.tobytes()].append(item)
    moved: dict[str, FeatureItem] = {}
    for group in sharing.values():
        statistics, dull = zip(*map(_lively, group), strict=True)
        least = _LEAST_DULL / group[0].config.frame_shift
        if sum(dull) > max(least, sum(each.frames for each in statistics)):
            mean = group[0].mean + pooled_mean(statistics)
            moved |= {item.utterance.id: replace(item, mean=mean) for item in group}
    return [moved.get(item.utterance.id, item) for item in items]
