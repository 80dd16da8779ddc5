"""The scores that alignment searches: relative to the best state, and safe from odd sounds.

A frame's *misfit* to a state is 0 if no state of the model fits it better, and 1 if the state is
no better than the average one. That scale holds for any model, speaker and channel.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hsmm_fst.base import lanes
from hsmm_fst.base.kernels import kernel
from hsmm_fst.base.lanes import LANES
from hsmm_fst.features import normalisation
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.recentring import dull_frames
from hsmm_fst.features.smoothing import long_runs
from hsmm_fst.model.acoustic import PIECE, AcousticModel
from hsmm_fst.model.phones import NOISE, PAUSE, SILENCE, SINGLE
from hsmm_fst.model.scorer import Scorer, given_scores, score

# The most misfit that a pause pays. It lies between that of right and wrong words, so the search
# waits out sounds that the transcript lacks.
PAUSE_MISFIT = 0.15
EDGE_MISFIT = 0.5  # the same for its outer states, or brief pauses would eat ill-fitting speech
# An unknown word pays a multiple of the first: less, except where the sound is long unlike speech.
_NOISE_SHARES = 6.0, 0.8
_STILL_BONUS = 1.0  # log-likelihood by which silence beats every other state where nothing happens
_QUIET_TIME, _QUIET_DEPTH = 0.25, 30.0  # seconds, and dB below the speech
_HUM_TIME, _HUM_DEPTH = 1.0, 3.0
_ROAR_TIME = 5.0  # seconds for which no speech is steady, however loud


def still_frames(static: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """Where the level alone rules out speech, even if the model never heard such a background."""
    config = replace(config, mean="speech")
    levels = normalisation.decibels(static, config)
    depth = normalisation.mean_statistics(static, config).level - levels
    quiet = long_runs(depth > _QUIET_DEPTH, round(_QUIET_TIME / config.frame_shift))
    steady = normalisation.steady_frames(levels, round(_HUM_TIME / config.frame_shift))
    roar = normalisation.steady_frames(levels, round(_ROAR_TIME / config.frame_shift))
    # With nothing else to hear, a steady sound is a sustained vowel.
    roar &= (~steady & (depth < _QUIET_DEPTH)).sum() * config.frame_shift > _HUM_TIME
    return quiet | roar | (steady & (depth > _HUM_DEPTH))


@kernel
def _relative_scores(scorer: Scorer, blocks: np.ndarray, totals: np.ndarray) -> None:
    """Fill `blocks` (blocks, distributions, 16) with the scores less each frame's best.

    `totals` (blocks, 16) gets their sum for each frame.
    """
    count = blocks.shape[1]
    for block in range(len(blocks)):
        best, total = lanes.splat(-np.inf), lanes.splat(0.0)
        for pdf in range(count):
            score(scorer, pdf, block * LANES)
            best = lanes.maximum(best, lanes.load(scorer.scores, pdf * LANES))
        for pdf in range(count):
            value = lanes.subtract(lanes.load(scorer.scores, pdf * LANES), best)
            lanes.store(blocks, (block * count + pdf) * LANES, value)
            total = lanes.add(total, value)
        lanes.store(totals, block * LANES, total)


class Scores:
    """One utterance's scores. Going through `pieces` fills in the arrays, a value per frame."""

    def __init__(
        self, model: AcousticModel, static: np.ndarray, pause_misfit: float = PAUSE_MISFIT
    ) -> None:
        self._model, self.static = model, static
        self._pause_misfit = pause_misfit
        self._still = still_frames(static, model.features)
        self._noise_share = np.where(dull_frames(static, model.features), *_NOISE_SHARES)
        contexts = np.array([[SILENCE, 0, 0, PAUSE], [NOISE, 0, 0, SINGLE]], np.int32)
        self._nonspeech = model.leaves(contexts)[0].ravel()
        self.spread = np.ones(len(static))  # the log-likelihood that makes a misfit of 1
        self.silence_misfit = np.zeros(len(static))
        # What the limits on misfit added to the scores of silence, of spoken noise and of speech
        self.lift = np.zeros((3, len(static)), np.float32)

    def pieces(self) -> Iterator[Scorer]:
        count = self._model.distributions
        given = given_scores(np.zeros((0, count)))
        for n, scorer in enumerate(map(self._model.scorer(), self._model.pieces(self.static))):
            span, length = slice(n * PIECE, (n + 1) * PIECE), scorer.length
            blocks = np.empty((len(scorer.blocks), count, LANES), np.float32)
            totals = np.empty((len(blocks), LANES), np.float32)
            _relative_scores(scorer, blocks, totals)
            self.spread[span] = np.maximum(-totals.ravel()[:length] / count, 1e-3)
            own = blocks[:, self._nonspeech].swapaxes(0, 1).reshape(2, self._model.states, -1)
            self._limit(own[:, :, :length], span)
            blocks[:, self._nonspeech] = own.reshape(-1, len(blocks), LANES).swapaxes(0, 1)
            yield given._replace(
                length=length, blocks=blocks, scored_block=np.full(count, -1, "i4")
            )

    def _limit(self, scores: np.ndarray, span: slice) -> None:
        """Raise the scores (silence and spoken noise, states, frames) to their floors."""
        before, spread = scores.max(axis=1), self.spread[span]
        scores[SILENCE, :, self._still[span]] = _STILL_BONUS
        self.silence_misfit[span] = np.maximum(-scores[SILENCE].max(axis=0), 0) / spread
        most = np.full(scores.shape[1], EDGE_MISFIT)
        most[len(most) // 2] = self._pause_misfit
        scores[SILENCE] = np.maximum(scores[SILENCE], -np.outer(most, spread))
        scores[NOISE] = -self._noise_share[span] * self._pause_misfit * spread
        self.lift[:2, span] = scores.max(axis=1) - before
