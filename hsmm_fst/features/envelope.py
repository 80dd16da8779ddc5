"""A spectral envelope free of the harmonics, as mel-cepstra, by CheapTrick (Morise, 2015).

A window of three periods makes the power independent of where the pulses fall. The spectrum is
averaged over 2/3 of F0, and its logarithm is liftered to remove what ripple is left.
"""

import functools

import numpy as np
import scipy.fft

from hsmm_fst.base.kernels import compiled

PERIODS = 3  # in a window
_RECOVERY = -0.15  # CheapTrick's q₁, which restores the peaks that smoothing lowered
_FLOOR = 1e-8  # of the frame's power; deeper valleys would strain the MLSA filter


def spectra(samples: np.ndarray, centres: np.ndarray, periods: np.ndarray, size: int) -> np.ndarray:
    """Complex spectra (frames, size / 2 + 1) under Hann windows of three periods and unit energy.

    Centres and periods are in samples. The mean of |X|² over frequency is the signal's power.
    """
    return scipy.fft.rfft(_windowed(samples, centres, periods, size))


def mel_cepstra(spectrum: np.ndarray, periods: np.ndarray, order: int, alpha: float) -> np.ndarray:
    """The envelope of each frame of `spectra`, (frames, order + 1).

    log |H(ω)| = Σₘ c[m] cos(m β(ω)), with β as in `mcep`. H has the frame's power, so excitation
    of unit power gives back the recording's level.
    """
    power = _smoothed(spectrum, periods)
    level = power.mean(axis=1, keepdims=True)
    cepstrum = scipy.fft.dct(np.log(power / level + np.float32(_FLOOR)), 1)
    warping, cosines = _matrices(spectrum.shape[1], order, alpha)
    angle = np.outer(np.pi / periods, np.arange(1, len(warping))).astype(np.float32)
    sine = np.sin(angle)
    cepstrum[:, 1 : len(warping)] *= sine / angle * (1 - 4 * _RECOVERY * sine**2)
    result = cepstrum[:, : len(warping)] @ warping
    result[:, :1] += np.log(level / np.exp(result @ cosines).mean(axis=1, keepdims=True)) / 2
    return result


@functools.lru_cache(4)
def _matrices(bins: int, order: int, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """The linear maps from the DCT of log |H|² to mel-cepstra, and from those to log |H|²."""
    # Row n is the series of zⁿ in the all-pass variable: ((w + α) / (1 + α w))ⁿ.
    step = np.r_[alpha, (1 - alpha**2) * (-alpha) ** np.arange(order)]
    rows = [np.eye(order + 1)[0]]
    while len(rows) < bins and np.abs(rows[-1]).max() > 1e-7:
        rows.append(np.convolve(rows[-1], step)[: order + 1])
    warping = np.array(rows) / (2 * bins - 2)
    warping[0] /= 2
    warping[np.abs(warping) < 1e-15] = 0  # denormal numbers are slow
    omega = np.linspace(0, np.pi, bins)
    beta = omega + 2 * np.arctan2(alpha * np.sin(omega), 1 - alpha * np.cos(omega))
    cosines = 2 * np.cos(np.outer(np.arange(order + 1), beta))
    return warping.astype(np.float32), cosines.astype(np.float32)


@compiled
def _windowed(x: np.ndarray, centres: np.ndarray, periods: np.ndarray, size: int) -> np.ndarray:
    """Windowed frames (frames, size), less their means. The signal's ends are held beyond it."""
    frames = np.zeros((len(centres), size), np.float32)
    window = np.zeros(size)
    for t in range(len(centres)):
        half = int(PERIODS * periods[t] / 2)
        turn, phasor = np.exp(2j * np.pi / (PERIODS * periods[t])), 1 + 0j
        for i in range(half + 1):
            window[half - i] = window[half + i] = 1 + phasor.real
            phasor *= turn
        total = weight = energy = 0.0
        for i in range(2 * half + 1):
            frames[t, i] = x[min(max(centres[t] - half + i, 0), len(x) - 1)]
            total += window[i] * frames[t, i]
            weight += window[i]
            energy += window[i] * window[i]
        mean, scale = total / weight, 1 / np.sqrt(energy)
        for i in range(2 * half + 1):
            frames[t, i] = (frames[t, i] - mean) * window[i] * scale
    return frames


@compiled
def _smoothed(spectrum: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The power, averaged over 2/3 of F0. The gap below F0 is filled with its mirror image."""
    frames, bins = spectrum.shape
    result = np.empty((frames, bins), np.float32)
    power, sums = np.empty(bins), np.zeros(3 * bins)
    for t in range(frames):
        f0 = (2 * bins - 2) / periods[t]  # in bins
        for k in range(bins):
            power[k] = result[t, k] = spectrum[t, k].real ** 2 + spectrum[t, k].imag ** 2
        whole, part = int(f0), f0 % 1
        for k in range(whole + 1):
            power[k] += (1 - part) * result[t, whole - k] + part * result[t, whole - k + 1]
        margin = whole + 2
        total = 0.0
        for k in range(-margin, bins + margin):
            total += power[min(abs(k), 2 * bins - 2 - k)]
            sums[k + margin + 1] = total
        start, end = margin + 0.5 - f0 / 3, margin + 0.5 + f0 / 3
        first, last, before, after = int(start), int(end), start % 1, end % 1
        for k in range(bins):
            upper = (1 - after) * sums[last + k] + after * sums[last + k + 1]
            lower = (1 - before) * sums[first + k] + before * sums[first + k + 1]
            result[t, k] = max((upper - lower) * (1.5 / f0), 1e-6)
    return result
