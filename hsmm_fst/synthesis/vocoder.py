"""From parameter tracks to 16-bit samples."""

import math
from collections.abc import Iterator

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.synthesis.excitation import excite
from hsmm_fst.synthesis.generation import Tracks
from hsmm_fst.synthesis.mlsa import log_level, mlsa_filter
from hsmm_fst.synthesis.model import VoiceModel

_CEILING = 32_000.0
_RELEASE = 0.05  # seconds in which the limiter lets go
_AUDIBLE, _ONSET = 35.0, 0.02  # dB below a sentence's loudest frame; seconds kept before that
_LSP_POINTS, _LSP_CEPSTRA = 1024, 160


def vocode(model: VoiceModel, tracks: Tracks, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield a sentence's samples as int16, in chunks of about a third of a second."""
    cepstra = _cepstra(model, tracks)
    if tracks.log_gain is not None:
        cepstra = np.column_stack([cepstra[:, 0] + tracks.log_gain, cepstra[:, 1:]])
    excitation, peak = excite(model, tracks, random), _CEILING
    for chunk in mlsa_filter(excitation, cepstra, model.alpha, model.frame_shift):
        peak = _limit(chunk, peak, math.exp(-1 / (_RELEASE * model.rate)))
        yield np.rint(chunk).astype(np.int16)


def silent_frames(model: VoiceModel, tracks: Tracks) -> int:
    """How many frames at the start can go: the first pause, and the closure of a first stop."""
    cepstra = _cepstra(model, tracks)
    levels = (cepstra[:, 0] + log_level(cepstra, model.alpha)) * 20 / math.log(10)
    pause = min(tracks.durations[0].sum(), len(levels) - 1)
    audible = pause + np.argmax(levels[pause:] > levels.max() - _AUDIBLE)
    return max(int(audible) - round(_ONSET * model.rate / model.frame_shift), 0)


def _cepstra(model: VoiceModel, tracks: Tracks) -> np.ndarray:
    return _from_line_spectra(model, tracks.spectrum) if model.lsp_stages else tracks.spectrum


def _from_line_spectra(model: VoiceModel, spectrum: np.ndarray) -> np.ndarray:
    """The mel-cepstra of gain / A(z)^stages, from a gain and the line spectral pairs of A.

    4|A|² = |P|² + |Q|², where P and Q have the pairs' frequencies as their zeros, by turns.
    """
    order = spectrum.shape[1] - 1
    gap = np.pi / (4 * order + 4) * np.arange(1, order + 1)  # pairs that touch would ring for ever
    lines = (
        np.maximum.accumulate((spectrum[:, 1:] - gap).clip(0, np.pi - gap[0] - gap[-1]), 1) + gap
    )
    grid = np.cos(np.linspace(0, np.pi, _LSP_POINTS // 2 + 1))
    ends = [np.ones_like(grid), 4 - 4 * grid**2] if order % 2 else [2 + 2 * grid, 2 - 2 * grid]
    for index, line in enumerate(np.cos(lines).T):
        ends[index % 2] = ends[index % 2] * (2 * (grid - line[:, None])) ** 2
    log_power = -model.lsp_stages * np.log((ends[0] + ends[1]) / 4 + 1e-300)
    cepstra = np.fft.irfft(log_power)[:, :_LSP_CEPSTRA]
    cepstra[:, 0] = spectrum[:, 0] if model.log_gain else np.log(spectrum[:, 0].clip(1e-9))
    return cepstra


@kernel
def _limit(samples: np.ndarray, peak: float, decay: float) -> float:
    """Turn down what would clip, and recover smoothly. Returns the `peak` for the next chunk."""
    for n in range(len(samples)):
        peak = max(peak * decay, abs(samples[n]), _CEILING)
        samples[n] *= _CEILING / peak
    return peak
