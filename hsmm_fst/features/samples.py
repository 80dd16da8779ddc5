"""Features of samples in memory, all at once or as they arrive."""

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.features.analysis import Analysis, analyse
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.normalisation import CausalMean, normalised
from hsmm_fst.formats.audio import MAX_RATE, MAX_SAMPLE, MIN_RATE, resampled


def compute(samples: np.ndarray, config: FeatureConfig, rate: int | None = None) -> np.ndarray:
    """Normalised static features (frames, coefficients) of mono samples on the scale ±32768.

    `rate` is that of the samples, if it is not the configured one. The utterance stands for its
    speaker in the mean.
    """
    rate = config.rate if rate is None else rate
    require(MIN_RATE <= rate <= MAX_RATE, f"the rate must be from {MIN_RATE} to {MAX_RATE} Hz")
    config = config.resolved(rate)
    return normalised(analyse(resampled([_checked(samples)], rate, config.rate), config), config)


class FeatureStream:
    """Fed chunks at the configured rate, it gives the frames that `compute` gives for the whole."""

    def __init__(self, config: FeatureConfig) -> None:
        require(
            config.normalisation in ("causal", "none"),
            f'{config.normalisation} normalisation needs the whole recording; use "causal"',
        )
        self._analysis = Analysis(config)
        self._mean = CausalMean(config) if config.normalisation == "causal" else None

    def accept(self, samples: np.ndarray) -> np.ndarray:
        """The frames that these samples complete, perhaps none. No frame is held back."""
        raw = self._analysis.accept(_checked(samples))
        return self._mean(raw) if self._mean else raw


def _checked(samples: np.ndarray) -> np.ndarray:
    samples = np.asarray(samples, np.float32)
    require(samples.ndim == 1, f"samples must be one channel, not of shape {samples.shape}")
    require(np.abs(samples).max(initial=0) <= MAX_SAMPLE, "the samples hold NaN or infinity")
    return samples
