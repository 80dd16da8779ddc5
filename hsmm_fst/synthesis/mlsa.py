"""The mel log spectrum approximation (MLSA) filter (Imai, 1983; Fukada and others, 1992).

The filter is exp(b₀) exp F(z), where F = Σ bₘ Φₘ(z) has no path without a delay. We realise it as
R(F/2) twice over, with R the Padé approximant of exp of order 8. That takes 16 copies of F/2, each
fed by the sample before, so they run in the lanes of one vector. It is stable while |F| < 22, a
range of ±190 dB, where the usual single approximant of order 5 is stable while |F| < 7.7.
"""

import math
from collections.abc import Iterator

import numpy as np

from hsmm_fst.base import lanes
from hsmm_fst.base.kernels import kernel
from hsmm_fst.base.lanes import LANES

_ORDER = LANES // 2
_PADE = tuple(math.comb(_ORDER, k) / math.perm(2 * _ORDER, k) for k in range(_ORDER + 1))
_TINY = 1e-12  # keeps the delays from decaying into denormal numbers, which are slow
_DIVERGED = 1e9
_CHUNK = 64  # frames


def filter_coefficients(cepstra: np.ndarray, alpha: float) -> np.ndarray:
    """bₘ = cₘ − α bₘ₊₁, for each row of mel-cepstra."""
    lag = np.subtract.outer(*[np.arange(cepstra.shape[1])] * 2)
    return cepstra @ np.tril((-alpha) ** np.abs(lag))


def log_level(cepstra: np.ndarray, alpha: float) -> np.ndarray:
    """The logarithm of the filter's root-mean-square gain apart from c₀, for each row."""
    points = 3 * cepstra.shape[1]
    warped = np.pi * (np.arange(points) + 0.5) / points
    widths = (1 - alpha**2) / (1 + 2 * alpha * np.cos(warped) + alpha**2) / points
    cosines = 2 * np.cos(np.outer(np.arange(1, cepstra.shape[1]), warped))
    log_power = cepstra[:, 1:].astype(np.float32) @ cosines.astype(np.float32)
    power = np.exp(log_power.clip(-60, 60, out=log_power), out=log_power)
    return np.log(power @ widths.astype(np.float32)) / 2


def mlsa_filter(
    excitation: np.ndarray, cepstra: np.ndarray, alpha: float, frame_shift: float
) -> Iterator[np.ndarray]:
    """Yield the filtered excitation, a few frames at a time.

    The cepstra hold at the middles of their frames, and change linearly between those.
    """
    frames, size = cepstra.shape
    b = filter_coefficients(cepstra, alpha)[np.r_[0, :frames, frames - 1]]
    knots = np.zeros((frames + 2, size + -size % LANES), np.float32)
    knots[:, :size] = b / 2
    gains = b[:, 0].clip(-20, 20)
    times = np.rint(np.r_[0, np.arange(frames) + 0.5, frames] * frame_shift).astype(np.int64)
    times = np.minimum(times, len(excitation))
    delays = np.zeros((size + 2) * LANES, np.float32)
    now = np.empty_like(knots[0])
    for first in range(0, frames + 1, _CHUNK):
        part = slice(first, first + _CHUNK + 1)
        chunk = excitation[times[first] : times[part][-1]].astype(np.float32)
        _filter(chunk, times[part] - times[first], knots[part], gains[part], alpha, delays, now)
        yield chunk


@kernel
def _filter(
    signal: np.ndarray,
    times: np.ndarray,
    knots: np.ndarray,
    gains: np.ndarray,
    alpha: float,
    delays: np.ndarray,
    now: np.ndarray,
) -> None:
    """Filter in place. knots[i] is b/2, and gains[i] is b₀, at the sample times[i].

    Φ₁ = (1 − α²) z⁻¹ / (1 − α z⁻¹) and Φₘ = Φₘ₋₁ (z⁻¹ − α) / (1 − α z⁻¹). Row m of `delays` is the
    output of Φₘ in each copy. Row 0 is the copies' inputs: each one's is the output of the copy
    before it, except for the first of each approximant.
    """
    size, width = len(delays) // LANES - 2, len(now)
    a, minus_a, entry = lanes.splat(alpha), lanes.splat(-alpha), lanes.splat(1 - alpha * alpha)
    outputs = size * LANES + 1
    for i in range(len(times) - 1):
        count = times[i + 1] - times[i]
        gain, growth = np.exp(gains[i]), np.exp((gains[i + 1] - gains[i]) / max(count, 1))
        for n in range(times[i], times[i + 1]):
            share = lanes.splat((n - times[i]) / count)
            for m in range(0, width, LANES):
                start = lanes.load(knots, i * width + m)
                change = lanes.subtract(lanes.load(knots, (i + 1) * width + m), start)
                lanes.store(now, m, lanes.fma(share, change, start))

            old = lanes.load(delays, LANES)
            new = lanes.fma(entry, lanes.load(delays, 0), lanes.fma(a, old, lanes.splat(_TINY)))
            lanes.store(delays, LANES, new)
            total = lanes.multiply(lanes.repeat(now, 1), new)
            for m in range(2, size):
                before, old = old, lanes.load(delays, m * LANES)
                new = lanes.fma(minus_a, new, lanes.fma(a, old, before))
                lanes.store(delays, m * LANES, new)
                total = lanes.fma(lanes.repeat(now, m), new, total)
            lanes.store(delays, outputs, total)
            lanes.store(delays, 0, lanes.load(delays, outputs - 1))

            value = signal[n] * gain
            for first in range(0, LANES, _ORDER):
                odd = even = 0.0
                for k in range(1, _ORDER, 2):
                    odd += _PADE[k] * delays[outputs + first + k - 1]
                    even += _PADE[k + 1] * delays[outputs + first + k]
                delays[first] = value + (odd - even)
                value += 2 * odd
            if not abs(value) < _DIVERGED:  # no real voice gets here; start again from silence
                value = 0.0
                for m in range(len(delays)):
                    delays[m] = 0
            signal[n] = value
            gain *= growth
