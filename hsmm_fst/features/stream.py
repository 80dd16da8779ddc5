"""Features of samples as they arrive."""

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.features.analysis import Analysis
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.normalisation import CausalMean


class FeatureStream:
    """Takes mono float32 chunks at the configured rate, on the scale ±32768.

    Any mean that the settings ask for is the causal one, since the others need later audio.
    """

    def __init__(self, config: FeatureConfig) -> None:
        require(
            not config.encoder,
            "a stream cannot use a model with an encoder, which hears whole utterances; "
            "train one without --encoder",
        )
        self._analysis = Analysis(config)
        self._mean = None if config.normalisation == "none" else CausalMean(config)

    def accept(self, samples: np.ndarray) -> np.ndarray:
        """The frames that these samples complete, perhaps none. No frame is held back."""
        raw = self._analysis.accept(samples)
        return self._mean(raw) if self._mean else raw
