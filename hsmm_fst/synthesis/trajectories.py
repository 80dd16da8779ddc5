"""Parameter generation under dynamic features (Oura, 2010, section 4.2.2), and global variance."""

from functools import lru_cache

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.synthesis.model import VoiceStream

_SETTLING = 256  # frames in which the factor of a tied system may reach its steady state
_SHORT = 300  # frames; the variance of less speech than this is not to be trusted
_USUAL_RATIO = 0.6  # of generated to natural variance
_FADE = np.hanning(7)[1:-1] / 3  # between the frames that global variance scales and the others


def generate(stream: VoiceStream, leaves: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The likeliest statics (frames, dimensions): c of WᵀΣ⁻¹W c = WᵀΣ⁻¹μ, equation 4.25.

    `frames` are the rising numbers of the frames that have a value, and `leaves` their Gaussians.
    A delta that reaches beyond them, at an edge or into an unvoiced stretch, has no precision.
    """
    if len(stream.windows) == 1 or not len(frames):
        return stream.means[leaves, : stream.dimensions] / np.float64(
            max(stream.windows[0], key=abs)
        )
    steady, rows = _steady_factor(stream), np.arange(len(frames))
    if steady is not None and _SETTLING <= len(frames) == frames[-1] - frames[0] + 1:
        band, solution = steady, _equations(stream, leaves, frames, matrix=False)[1]
        middle = _SETTLING - 2 * band.shape[1]
        rows = np.maximum(np.minimum(rows, middle), rows - len(frames) + _SETTLING)
    else:
        band, solution = _equations(stream, leaves, frames)
    _substitute(band, rows, solution)
    return solution


def restore_variance(
    track: np.ndarray, target: np.ndarray, counted: np.ndarray, strength: float
) -> np.ndarray:
    """Scale the `counted` frames about their mean, toward the `target` variance of each dimension.

    Of all tracks with that variance this is the nearest to the likeliest one (Silén and others,
    2012). A short utterance varies little by nature, so it is made up with usual speech.
    """
    count = int(counted.sum())
    if not count:
        return track
    deviations, trust = track - track[counted].mean(axis=0), min(count / _SHORT, 1)
    variance = trust * (deviations[counted] ** 2).mean(axis=0) + (1 - trust) * _USUAL_RATIO * target
    scale = np.clip((target + 1e-12) / (variance + 1e-12), 1 / 16, 16) ** (strength / 2)
    weights = np.convolve(np.pad(counted, len(_FADE) // 2, "edge"), _FADE, "valid")
    return track + weights[:, None] * (scale - 1) * deviations


def _equations(
    stream: VoiceStream, leaves: np.ndarray, frames: np.ndarray, matrix: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """The LDLᵀ factors of WᵀΣ⁻¹W, if `matrix`, and WᵀΣ⁻¹μ."""
    size, width = stream.dimensions, max(map(len, stream.windows))
    band, right = np.zeros((len(frames) * matrix, width, size)), np.zeros((len(frames), size))
    leaves, frames = leaves.astype(np.int64), frames.astype(np.int64)
    for number, (means, precisions) in enumerate(_by_window(stream)):
        window = stream.windows[number] if number else [max(stream.windows[0], key=abs)]
        _accumulate(np.array(window, float), means, precisions, leaves, frames, band, right)
    _decompose(band)
    return band, right


@lru_cache(maxsize=8)
def _by_window(stream: VoiceStream) -> np.ndarray:
    """The means and precisions as (windows, 2, leaves, dimensions)."""
    precisions = 1 / np.clip(stream.variances.astype(float), 1e-12, 1e12)
    both = np.stack(np.broadcast_arrays(stream.means, precisions))
    return np.ascontiguousarray(np.split(both, len(stream.windows), axis=2))


@lru_cache(maxsize=8)
def _steady_factor(stream: VoiceStream) -> np.ndarray | None:
    """Under a tied covariance all sentences share a factor, whose middle row merely repeats."""
    if len(stream.variances) > 1:
        return None
    band = _equations(stream, np.zeros(_SETTLING), np.arange(_SETTLING))[0]
    middle = _SETTLING - 2 * band.shape[1]
    return band if np.allclose(band[middle - 16 : middle], band[middle], 1e-9, 0) else None


@kernel
def _accumulate(
    window: np.ndarray,
    means: np.ndarray,
    precisions: np.ndarray,
    leaves: np.ndarray,
    frames: np.ndarray,
    band: np.ndarray,
    right: np.ndarray,
) -> None:
    """Add one window's terms to band[t, k] = R[t, t − k], unless that is empty, and to r[t]."""
    span = len(window) - 1
    for first in range(len(frames) - span):
        if frames[first + span] - frames[first] == span:
            leaf = leaves[first + len(window) // 2]
            for i in range(span + 1):
                for d in range(right.shape[1]):
                    right[first + i, d] += window[i] * precisions[leaf, d] * means[leaf, d]
                for j in range(i + 1 if len(band) else 0):
                    for d in range(right.shape[1]):
                        band[first + i, i - j, d] += window[i] * window[j] * precisions[leaf, d]


@kernel
def _decompose(band: np.ndarray) -> None:
    """From band[t, k] = R[t, t − k] to band[t, 0] = D[t] and band[t, k] = L[t, t − k].

    The last axis holds the dimensions, which are solved side by side.
    """
    frames, width, dimensions = band.shape
    for t in range(frames):
        reach = min(t, width - 1)
        for k in range(reach, -1, -1):
            for j in range(k + 1, reach + 1):
                for d in range(dimensions):
                    band[t, k, d] -= band[t, j, d] * band[t - k, j - k, d] * band[t - j, 0, d]
            for d in range(dimensions if k else 0):
                band[t, k, d] /= band[t - k, 0, d]


@kernel
def _substitute(band: np.ndarray, rows: np.ndarray, x: np.ndarray) -> None:
    """x ← (LDLᵀ)⁻¹ x, where frame t has the factors band[rows[t]]."""
    frames, dimensions = x.shape
    for t in range(frames):
        for k in range(1, min(t + 1, band.shape[1])):
            for d in range(dimensions):
                x[t, d] -= band[rows[t], k, d] * x[t - k, d]
    for t in range(frames - 1, -1, -1):
        for d in range(dimensions):
            x[t, d] /= band[rows[t], 0, d]
        for k in range(1, min(frames - t, band.shape[1])):
            for d in range(dimensions):
                x[t, d] -= band[rows[t + k], k, d] * x[t + k, d]
