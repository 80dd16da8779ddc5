"""F0 tracking: peaks of the normalised cross-correlation, joined by a Viterbi search.

The method follows RAPT (Talkin, 1995). It works on the band that holds the first harmonics, at one
rate for all recordings, so its constants mean the same whatever the recording's rate.
"""

from collections.abc import Iterable

import numpy as np
import scipy.fft
import soxr

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.kernels import compiled

WIDEST_RANGE = (45.0, 800.0)  # Hz

_RATE = 8000
_CANDIDATES = 6
# The power at which a frame's correlation counts half has two parts.
_QUIET = 10**-3.5, 10**-1.5  # the background's, within these shares of the loud frames'
_HISS = 10**-2.3  # this share of the frame's own, in the whole band
# Costs in the search, where a frame's candidate costs 1 − correlation.
_UNVOICED_COST = 0.5
_LOW_COST = 0.06  # an octave below the ceiling, since twice a period is a period too
_JUMP_COST = 2.5  # an octave between frames
_SWITCH_COST = 0.6  # between voiced and unvoiced


def find_f0_range(signals: Iterable[np.ndarray], rate: int) -> tuple[float, float]:
    """The floor and ceiling of a speaker's F0 in Hz, from a sample of recordings.

    They are set by the quartiles of a first pass, which its octave errors hardly move.
    """
    tracks = [track_f0(signal, rate, rate // 200, *WIDEST_RANGE) for signal in signals]
    f0 = np.concatenate([np.empty(0), *tracks])
    if not f0.any():
        raise InputError("the recordings hold no voiced speech; check that they are not silent")
    low, high = np.percentile(f0[f0 > 0], [25, 75])
    floor = max(low / max(1.55, (high / low) ** 1.3), WIDEST_RANGE[0])
    ceiling = min(high * max(1.7, (high / low) ** 1.7), WIDEST_RANGE[1])
    return float(round(floor)), float(round(ceiling))


def track_f0(
    samples: np.ndarray, rate: int, shift: int, floor: float, ceiling: float
) -> np.ndarray:
    """F0 in Hz at every `shift`-th sample from the first, and 0 where there is none."""
    frames = -(-len(samples) // shift)
    if not frames:
        return np.empty(0)
    width = round(_RATE * max(1.3 / floor, 0.012))
    shortest, longest = int(_RATE / ceiling), int(_RATE / floor) + 1
    margin = width + longest
    whole = soxr.resample((samples - samples.mean()).astype(np.float32), rate, _RATE)
    whole = np.pad(whole, margin)
    low = _first_harmonics(whole, floor, ceiling)
    starts = np.round(np.arange(frames) * shift * _RATE / rate).astype(int) + margin - width // 2
    energy, whole_energy = (
        np.diff(np.cumsum(x.astype(float) ** 2)[[starts - 1, starts + width - 1]], axis=0)[0]
        for x in (low, whole)
    )
    background, loud = np.percentile(energy, [5, 97])
    quiet = np.clip(2.5 * background, _QUIET[0] * loud, _QUIET[1] * loud)  # mains hum is periodic
    ballast = quiet + _HISS * whole_energy + width * 0.1
    periods, heights = _peaks(low, starts, width, shortest, longest, ballast)
    octaves = np.log2(_RATE / periods / ceiling)
    costs = 1 - heights * (1 + _LOW_COST * (octaves - np.log2(floor / ceiling) / 2))
    path = _best_path(octaves, costs)
    chosen = periods[np.arange(frames), path % _CANDIDATES]
    return np.where(path < _CANDIDATES, np.clip(_RATE / chosen, floor, ceiling), 0)


def _first_harmonics(signal: np.ndarray, floor: float, ceiling: float) -> np.ndarray:
    """Remove rumble and the upper formants, and tilt the rest so that F1 does not rule it."""
    size = scipy.fft.next_fast_len(len(signal), real=True)
    hertz = scipy.fft.rfftfreq(size, 1 / _RATE)
    rumble = 1 - 1 / (1 + (hertz / (0.8 * floor)) ** 8)
    gain = rumble / np.sqrt((1 + (hertz / ceiling) ** 2) * (1 + (hertz / 1500) ** 8))
    return scipy.fft.irfft(scipy.fft.rfft(signal, size) * gain.astype(np.float32), size)


@compiled
def _peaks(
    x: np.ndarray, starts: np.ndarray, width: int, shortest: int, longest: int, ballast: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The periods and heights, each (frames, candidates), of the correlation's highest peaks.

    At lag k, windows a and b lie k/2 before and after the frame's own, and the correlation is
    a·b / (|a| |b| + ballast). A parabola places each peak. Unused candidates have height −∞.
    """
    periods = np.full((len(starts), _CANDIDATES), float(longest))
    heights = np.full((len(starts), _CANDIDATES), -np.inf)
    squares, products = np.zeros(len(x) + 1), np.zeros(len(x) + 1)
    for i in range(len(x)):
        squares[i + 1] = squares[i] + x[i] * x[i]
    before, middle = np.zeros(len(starts)), np.zeros(len(starts))
    for lag in range(shortest - 1, longest + 2):
        total = 0.0
        for i in range(len(x) - lag):
            total += x[i] * x[i + lag]
            products[i + 1] = total
        for t in range(len(starts)):
            a = starts[t] - lag // 2
            b = a + lag
            norm = np.sqrt((squares[a + width] - squares[a]) * (squares[b + width] - squares[b]))
            after = (products[a + width] - products[a]) / (norm + ballast[t])
            if lag > shortest and before[t] < middle[t] >= after:
                offset = (after - before[t]) / (4 * middle[t] - 2 * before[t] - 2 * after)
                height = middle[t] + offset * (after - before[t]) / 4
                worst = 0
                for k in range(1, _CANDIDATES):
                    if heights[t, k] < heights[t, worst]:
                        worst = k
                if height > heights[t, worst] + 0.02:  # of near equals, keep the shorter period
                    periods[t, worst], heights[t, worst] = lag - 1 + offset, height
            before[t], middle[t] = middle[t], after
    return periods, heights


@compiled
def _best_path(octaves: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The cheapest candidate for each frame; one past the last candidate means unvoiced."""
    frames, unvoiced = costs.shape
    total = np.zeros((frames + 1, unvoiced + 1))
    back = np.zeros((frames, unvoiced + 1), np.int64)
    for t in range(frames):
        for j in range(unvoiced + 1):
            best = np.inf
            for i in range(unvoiced + 1):
                if t and i < unvoiced and j < unvoiced:
                    cost = total[t, i] + _JUMP_COST * abs(octaves[t, j] - octaves[t - 1, i])
                else:
                    cost = total[t, i] + _SWITCH_COST * ((i < unvoiced) != (j < unvoiced))
                if cost < best:
                    best, back[t, j] = cost, i
            total[t + 1, j] = best + (costs[t, j] if j < unvoiced else _UNVOICED_COST)
    path = np.zeros(frames, np.int64)
    state = 0
    for j in range(unvoiced + 1):
        if total[frames, j] < total[frames, state]:
            state = j
    for t in range(frames - 1, -1, -1):
        path[t] = state
        state = back[t, state]
    return path
