"""Sound placed by its timestamps, so that its times are those that a player of the film shows."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from statistics import median_high
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import InputError

MAX_GAPS = 3 * 3600  # seconds of silence that timestamps may add to one recording
_MAX_OVERLAP = 0.5  # seconds; a longer step back is a clock that has started again
_WINDOW = 15  # frames, most of which must agree on a step, since single timestamps may be wrong
_BLOCK = 1 << 16  # samples of silence


class Frame(NamedTuple):
    rate: int
    samples: np.ndarray  # float32 (samples, channels) within ±1
    time: float | None = None  # seconds on the file's clock, if it has one


class Clock(NamedTuple):
    """How to take the timestamps of one file. All are in seconds."""

    origin: float = math.inf  # where the film's other tracks start
    tolerance: float = 0.04  # writers round their timestamps, and recorders' clocks waver
    longest_gap: float = math.inf  # a longer step is a clock that has started again


def on_timeline(frames: Iterable[Frame], clock: Clock, name: str) -> Iterator[Frame]:
    """With silence before sound that starts late and in its gaps, and with overlaps cut out."""
    filled, surplus = 0.0, 0  # seconds of silence so far, and samples that are still to be cut out
    for step, frame in _steps(frames, clock):
        if step > 0:
            if (filled := filled + step) > MAX_GAPS:
                cause = f"has timestamps that leave over {MAX_GAPS // 3600} hours without sound"
                raise InputError(f"{cause}; convert it to WAV or FLAC", name)
            yield from _silence(round(step * frame.rate), frame)
        elif step < 0:
            surplus += round(-step * frame.rate)
        if len(frame.samples) > surplus:
            yield Frame(frame.rate, frame.samples[surplus:])
        surplus = max(surplus - len(frame.samples), 0)


def _steps(frames: Iterable[Frame], clock: Clock) -> Iterator[tuple[float, Frame]]:
    """Each frame, with the seconds from the end of the one before it to its own start."""
    lagging = _lags(frames)
    window = deque(islice(lagging, _WINDOW))
    followed = None  # the lag that the steps so far account for
    while window:
        lag, frame = window[0]
        step = 0.0
        if followed is None:
            step, followed = max(lag - clock.origin, 0), lag
        elif abs(own := lag - followed) > clock.tolerance:
            agreed = median_high(other for other, _ in window) - followed
            if own * agreed > 0 and abs(agreed) > clock.tolerance:
                step = min(own, agreed, key=abs)
                followed += step
        yield (step if -_MAX_OVERLAP <= step <= clock.longest_gap else 0), frame
        window.popleft()
        window.extend(islice(lagging, 1))


def _lags(frames: Iterable[Frame]) -> Iterator[tuple[float, Frame]]:
    """Each frame, with its timestamp less the length of the sound before it."""
    seconds = lag = 0.0
    for frame in frames:
        lag = lag if frame.time is None else frame.time - seconds
        seconds += len(frame.samples) / frame.rate
        yield lag, frame


def _silence(count: int, like: Frame) -> Iterator[Frame]:
    for first in range(0, count, _BLOCK):
        shape = min(_BLOCK, count - first), like.samples.shape[1]
        yield Frame(like.rate, np.zeros(shape, np.float32))
