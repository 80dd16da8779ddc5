"""Reading a decoder's curve of errors against beam and time. One rule serves every decoder."""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from .processes import Run

_NORMAL_95 = 1.96


class Point(NamedTuple):
    seconds: float
    error_rate: float


def excess(run: Run, reference: Run) -> float:
    """The errors that `run` adds, less those that a sign test at 95% puts down to chance."""
    changes = np.subtract(run["errors"], reference["errors"])
    return float(changes.sum() - _NORMAL_95 * math.sqrt(np.abs(changes).sum()))


def best_beam(decode: Callable[[float], Run], beams: Iterable[float], reference: Run) -> float:
    """The narrowest beam that loses nothing significant, interpolated between those tried."""
    narrower, lost = 0.0, 0.0
    for beam in sorted(beams):
        if (loses := excess(decode(beam), reference)) <= 0:
            return round(float(np.interp(0, [loses, lost], [beam, narrower])), 1) if lost else beam
        narrower, lost = beam, loses
    return narrower


def curve(runs: Sequence[Run]) -> list[Point]:
    """A point for each beam, narrowest first, with the median time of its rounds."""
    beams = sorted({run["beam"] for run in runs})
    rounds = ([run for run in runs if run["beam"] == beam] for beam in beams)
    return [Point(median(run["cpu"] for run in same), same[0]["error_rate"]) for same in rounds]


def seconds_at(points: Sequence[Point], error_rate: float) -> float | None:
    """The time at which the curve first falls to that rate, on a logarithmic axis of time."""
    for before, point in zip([None, *points], points, strict=False):
        if point.error_rate <= error_rate:
            if before is None or before.seconds >= point.seconds:
                return point.seconds
            share = (error_rate - point.error_rate) / (before.error_rate - point.error_rate)
            return float(point.seconds * (before.seconds / point.seconds) ** share)
    return None


def common_rate(*systems: Sequence[Run]) -> float:
    """One standard error above the worst system's best rate. At its best, a curve is too flat to
    give a time."""
    bests = (min(runs, key=lambda run: run["error_rate"]) for runs in systems)
    worst = max(bests, key=lambda run: run["error_rate"])
    return float(worst["error_rate"] + 100 * math.sqrt(sum(worst["errors"])) / worst["words"])
