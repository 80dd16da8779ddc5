"""Parameter generation under dynamic features (Oura, 2010, section 4.2.2), and global variance."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.synthesis.model import Stream

_SETTLING = 256  # frames in which the factor of a tied system may reach its steady state
_SHORT = 300  # frames; the variance of less speech than this is not to be trusted
_USUAL_RATIO = 0.6  # of generated to natural variance
_FADE = np.hanning(7)[1:-1] / 3  # between the frames that global variance scales and the others


def generate(stream: Stream, leaves: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The likeliest statics (frames, dimensions): c of WᵀΣ⁻¹W c = WᵀΣ⁻¹μ, equation 4.25.

    `frames` are the rising numbers of the frames that have a value, and `leaves` their Gaussians.
    A delta that reaches beyond them, at an edge or into an unvoiced stretch, has no precision.
    """
    means = stream.means[leaves].astype(float)
    if len(stream.windows) == 1 or not len(frames):
        return means[:, : stream.dimensions] / max(stream.windows[0], key=abs)
    solution, band = np.zeros((len(frames), stream.dimensions)), _steady_factor(stream)
    precisions = _precisions(stream, leaves)
    weighted = means * precisions
    for taps, columns, usable in _windows(stream, frames):
        values = weighted[:, columns] * usable
        for offset, tap in taps:
            _add_shifted(solution, tap * values, offset)
    rows = np.arange(len(frames))
    if band is not None and _SETTLING <= len(frames) == frames[-1] - frames[0] + 1:
        steady = _SETTLING - 2 * band.shape[1]
        rows = np.maximum(np.minimum(rows, steady), rows - len(frames) + _SETTLING)
    else:
        band = _factor(stream, precisions, frames)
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


def _precisions(stream: Stream, leaves: np.ndarray) -> np.ndarray:
    variances = stream.variances if len(stream.variances) == 1 else stream.variances[leaves]
    return 1 / np.clip(variances.astype(float), 1e-12, 1e12)


def _windows(
    stream: Stream, frames: np.ndarray
) -> Iterator[tuple[list[tuple[int, float]], slice, np.ndarray]]:
    """For each window: its (offset, tap) pairs, its columns, and where it fits as (frames, 1)."""
    for number, window in enumerate(stream.windows):
        before, span = len(window) // 2, len(window) - 1
        padded = np.pad(frames, (before, span - before), constant_values=(-(2**40), 2**40))
        usable = (padded[span:] - padded[: len(frames)] == span) | (number == 0)
        taps = [(offset, tap) for offset, tap in enumerate(window, -before) if tap]
        columns = slice(number * stream.dimensions, (number + 1) * stream.dimensions)
        yield taps, columns, usable[:, None]


def _add_shifted(total: np.ndarray, values: np.ndarray, offset: int) -> None:
    """total[t + offset] += values[t], wherever both exist."""
    count = max(len(total) - abs(offset), 0)
    total[max(offset, 0) :][:count] += values[max(-offset, 0) :][:count]


def _factor(stream: Stream, precisions: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The LDLᵀ factors of WᵀΣ⁻¹W, as `_decompose` leaves them."""
    band = np.zeros((len(frames), max(map(len, stream.windows)), stream.dimensions))
    for taps, columns, usable in _windows(stream, frames):
        values = precisions[:, columns] * usable
        for index, (row, tap) in enumerate(taps):
            for column, other in taps[: index + 1]:
                _add_shifted(band[:, row - column], tap * other * values, row)
    _decompose(band)
    return band


@lru_cache(maxsize=8)
def _steady_factor(stream: Stream) -> np.ndarray | None:
    """Under a tied covariance all sentences share a factor, whose middle row merely repeats."""
    if len(stream.variances) > 1:
        return None
    frames = np.arange(_SETTLING)
    band = _factor(stream, _precisions(stream, frames), frames)
    steady = _SETTLING - 2 * band.shape[1]
    return band if np.allclose(band[steady - 16 : steady], band[steady], 1e-9, 0) else None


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
