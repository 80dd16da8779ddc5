"""Mel-cepstral analysis (Fukada, Tokuda, Kobayashi and Imai, 1992), a block of frames at once.

The model spectrum is log |H(ω)|² = 2 Σₘ c[m] cos(m β(ω)), where β is the phase of an all-pass
filter with constant α. With I the periodogram and R = log I − log |H|², the coefficients minimise
the mean over ω of exp(R) − R − 1. That is convex, and Newton's step d solves

    Σₖ (r[|j − k|] + r[j + k]) d[k] = r[j] − (−α)ʲ,    r[k] = mean of exp(R) cos(k β).

So an iteration is two matrix products, an exp and a small Cholesky solve. Frames lie along the
last axis throughout, which lets the solver work on many of them per instruction.
"""

import numpy as np

from hsmm_fst.base.kernels import compiled
from hsmm_fst.features.config import FeatureConfig

_ALPHAS = {8000: 0.31, 10000: 0.35, 12000: 0.37, 16000: 0.42, 22050: 0.45, 32000: 0.5, 48000: 0.55}
_ITERATIONS = 30
_CONVERGED = 3e-3  # the error that remains after a step is about the step's square
_MAX_STEP = 1.0  # Newton overshoots where the model lies far above the periodogram
_FLOOR = 1e-14  # of the periodogram's peak; a wider range is beyond float32's solve
_LANES = 64


def all_pass_constant(rate: int) -> float:
    """The customary α, with which the warped axis follows the mel scale."""
    return float(np.interp(rate, list(_ALPHAS), list(_ALPHAS.values())))


class MelCepstrum:
    def __init__(self, config: FeatureConfig) -> None:
        count, alpha = config.static_dimension, all_pass_constant(config.rate)
        window = np.blackman(config.window_samples)
        self.window = (window / np.linalg.norm(window)).astype(np.float32)
        # The fastest cosine, where the warping is steepest, must not alias.
        needed = max(len(window), int(4 * count * (1 + alpha) / (1 - alpha)))
        self.fft_size = 1 << (needed - 1).bit_length()
        omega = np.linspace(0, np.pi, self.fft_size // 2 + 1)
        beta = omega + 2 * np.arctan2(alpha * np.sin(omega), 1 - alpha * np.cos(omega))
        slope = (1 - alpha**2) / (1 - 2 * alpha * np.cos(omega) + alpha**2)
        weights = np.full(len(omega), 2 / self.fft_size)
        weights[[0, -1]] /= 2
        cosines = np.cos(np.outer(np.arange(2 * count - 1), beta))
        cepstrum = cosines[:count] * weights * slope
        cepstrum[0] /= 2
        self._cepstrum = cepstrum.astype(np.float32)  # log I to its warped cepstrum
        self._spectrum = np.array(2 * cosines[:count].T, np.float32, order="C")  # c to log |H|²
        self._correlation = (cosines * weights).astype(np.float32)  # exp(R) to r
        self._target = ((-alpha) ** np.arange(count)).astype(np.float32)

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        """(frames, samples) to (frames, coefficients)."""
        spectrum = np.fft.rfft(frames * self.window, self.fft_size)
        power = np.ascontiguousarray((spectrum.real**2 + spectrum.imag**2).T)
        log_power = np.log(power + (_FLOOR * power.max(axis=0) + 1e-8))
        current = self._cepstrum @ log_power
        current[0] += 0.5  # the mean of a logarithm lies below the logarithm of the mean
        result = np.empty_like(current)
        active = np.arange(len(frames))
        for _ in range(_ITERATIONS):
            ratio = self._spectrum @ current
            np.subtract(log_power, ratio, out=ratio)
            np.exp(np.minimum(ratio, 30, out=ratio), out=ratio)
            step = _newton_step(self._correlation @ ratio, self._target)
            size = np.abs(step).max(axis=0)
            step[:, ~np.isfinite(size)] = 0
            current += step * (_MAX_STEP / np.fmax(size, _MAX_STEP))
            result[:, active] = current
            moving = size > _CONVERGED
            if not moving.any():
                break
            if not moving.all():
                active = active[moving]
                current, log_power = current.compress(moving, 1), log_power.compress(moving, 1)
        return result.T


@compiled
def _newton_step(r: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Solve the system above for r (2n − 1, frames); the result is (n, frames).

    Row n of `lower` is the right-hand side, so factoring also does the forward substitution.
    The diagonal holds reciprocals.
    """
    n, frames = len(target), r.shape[1]
    step = np.empty((n, frames), np.float32)
    lower = np.empty((n + 1, n, _LANES), np.float32)
    block = np.empty((len(r), _LANES), np.float32)
    total = np.empty(_LANES, np.float32)
    for first in range(0, frames, _LANES):
        for k in range(len(r)):
            for f in range(_LANES):
                block[k, f] = r[k, min(first + f, frames - 1)]
        for j in range(n):
            for i in range(j, n + 1):
                if i < n:
                    for f in range(_LANES):
                        total[f] = block[i - j, f] + block[i + j, f]
                else:
                    for f in range(_LANES):
                        total[f] = block[j, f] - target[j]
                for k in range(j):
                    for f in range(_LANES):
                        total[f] -= lower[i, k, f] * lower[j, k, f]
                if i == j:
                    for f in range(_LANES):
                        pivot = max(total[f], np.float32(1e-5) * block[0, f])
                        lower[j, j, f] = np.float32(1) / np.sqrt(pivot)
                else:
                    for f in range(_LANES):
                        lower[i, j, f] = total[f] * lower[j, j, f]
        for j in range(n - 1, -1, -1):
            for f in range(_LANES):
                total[f] = lower[n, j, f]
            for k in range(j + 1, n):
                for f in range(_LANES):
                    total[f] -= lower[k, j, f] * lower[n, k, f]
            for f in range(_LANES):
                lower[n, j, f] = total[f] * lower[j, j, f]
            for f in range(min(_LANES, frames - first)):
                step[j, first + f] = lower[n, j, f]
    return step
