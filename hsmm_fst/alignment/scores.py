"""The scores that alignment searches: relative to the best state, and safe from odd sounds.

A frame's *misfit* to a state is 0 if no state of the model fits it better, and 1 if the state is
no better than the average one. That scale holds for any model, speaker and channel.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_opening

from hsmm_fst.features import normalisation
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.model.model import PIECE, Model
from hsmm_fst.model.phones import NOISE, PAUSE, SILENCE, SINGLE
from hsmm_fst.model.scorer import Scorer, all_scores, given_scores

# The most misfit that a pause or an unknown word pays. It lies between that of right and wrong
# words, so the search waits out sounds that the transcript lacks.
PAUSE_MISFIT, _NOISE_MISFIT = 0.15, 0.12
_STILL_BONUS = 1.0  # log-likelihood by which silence beats every other state where nothing happens
_QUIET_TIME, _QUIET_DEPTH = 0.25, 30.0  # seconds, and dB below the speech
_HUM_TIME, _HUM_DEPTH = 1.0, 3.0


def still_frames(static: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """Where the level alone rules out speech, even if the model never heard such a background."""
    config = replace(config, mean="speech")
    levels = normalisation.decibels(static, config)
    depth = normalisation.mean_statistics(static, config).level - levels
    quiet = binary_opening(depth > _QUIET_DEPTH, np.ones(round(_QUIET_TIME / config.frame_shift)))
    steady = normalisation.steady_frames(levels, round(_HUM_TIME / config.frame_shift))
    return quiet | (steady & (depth > _HUM_DEPTH))


class Scores:
    """One utterance's scores. Going through `pieces` fills in the arrays, a value per frame."""

    def __init__(self, model: Model, static: np.ndarray) -> None:
        self._model, self.static = model, static
        self._still = still_frames(static, model.features)
        contexts = np.array([[SILENCE, 0, 0, PAUSE], [NOISE, 0, 0, SINGLE]], np.int32)
        self._silence, self._noise = model.leaves(contexts)[0]
        self.spread = np.ones(len(static))  # the log-likelihood that makes a misfit of 1
        self.silence_misfit = np.zeros(len(static))

    def pieces(self) -> Iterator[Scorer]:
        for n, scorer in enumerate(map(self._model.scorer(), self._model.pieces(self.static))):
            span, scores = slice(n * PIECE, (n + 1) * PIECE), all_scores(scorer)
            scores -= scores.max(axis=1, keepdims=True)
            self.spread[span] = spread = np.maximum(-scores.mean(axis=1), 1e-3)
            scores[np.ix_(self._still[span], self._silence)] = _STILL_BONUS
            self.silence_misfit[span] = (
                np.maximum(-scores[:, self._silence].max(axis=1), 0) / spread
            )
            for states, most in ((self._silence, PAUSE_MISFIT), (self._noise, _NOISE_MISFIT)):
                scores[:, states] = np.maximum(scores[:, states], -most * spread[:, None])
            yield given_scores(scores)
