"""Postfilters for generated mel-cepstra (frames, coefficients), which averaging has smoothed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hsmm_fst.synthesis.mlsa import log_level
from hsmm_fst.synthesis.model import VoiceModel

_BOOST = 1.1  # of what a blur would remove
_BROAD = 4  # c1 to c3 give the spectrum's tilt, whose slow movements need no help
_BROAD_BLUR, _FINE_BLUR = 0.0075, 0.0175  # standard deviations in seconds
# The gain for a frame that lies so far below the sentence's loudest, both in dB
_DEPTHS, _GAINS = (0, 26, 35, 43), (0, 6.5, 6.5, 0)
_DECIBELS = 20 / np.log(10)


def postfiltered(model: VoiceModel, cepstra: np.ndarray, speech: np.ndarray) -> np.ndarray:
    """Apply the voice's postfilters. `speech` says which frames are outside pauses.

    Generation loses most of the modulation spectrum above 10 Hz (Takamichi and others, 2016), so
    each track c becomes c + k (c − blurred c). Formant emphasis scales c2 and above by 1 + β, as
    in HTS. Neither changes a frame's power. Weak sounds are then made a little louder.
    """
    strength, per_second = model.postfilter, model.rate / model.frame_shift
    level, sharp = cepstra[:, 0] + log_level(cepstra, model.alpha), cepstra.copy()
    for columns, seconds in (slice(1, _BROAD), _BROAD_BLUR), (slice(_BROAD, None), _FINE_BLUR):
        own = cepstra[:, columns]
        sharp[:, columns] += strength * _BOOST * (own - _blurred(own, seconds * per_second))
    sharp[:, 2:] *= 1 + model.formant_emphasis
    gain = speech * np.interp(_DECIBELS * (level.max() - level), _DEPTHS, _GAINS) / _DECIBELS
    level += strength * _blurred(gain[:, None], _BROAD_BLUR * per_second)[:, 0]
    sharp[:, 0] = level - log_level(sharp, model.alpha)
    return sharp


def _blurred(tracks: np.ndarray, frames: float) -> np.ndarray:
    """Each column under a Gaussian window whose standard deviation is `frames`."""
    reach = int(3 * frames) + 1
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / frames) ** 2)
    padded = np.pad(tracks, ((reach, reach), (0, 0)), "edge")
    return sliding_window_view(padded, len(taps), axis=0) @ (taps / taps.sum())
