"""Duration distributions as tables of log p(d), and the limits that cut them for a search."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import require

_SLOWEST_DECAY = -0.02  # log ratio of a tail; it must fall, or its mass is infinite


class Tables(NamedTuple):
    """Table i holds log p(d) for d = 1…D in log_p[offsets[i]:offsets[i + 1]].

    Past D, log p(d) = log p(D) + (d − D) × log_tail[i]. Without a tail that is −∞.
    """

    offsets: np.ndarray  # (tables + 1,) int64
    log_p: np.ndarray
    log_tail: np.ndarray

    def log_probability(self, table: np.ndarray, duration: np.ndarray) -> np.ndarray:
        excess = np.maximum(duration - np.diff(self.offsets)[table], 0)
        inside = self.log_p[self.offsets[table] + duration - excess - 1]
        return inside + excess * np.where(excess > 0, self.log_tail[table], 0.0)


@dataclass(frozen=True)
class Limits:
    """Which durations a state may take. Silence and geometric states are never limited."""

    sigmas: float = 2.0  # the table reaches mean ± this many deviations; larger: slower
    tail: bool = False  # allow every duration, with a geometric tail past the table
    normalise: bool = False  # scale each table to sum to 1

    def __post_init__(self) -> None:
        require(self.sigmas > 0, "the duration limit must be above 0 standard deviations")


# Training and alignment must allow every duration, or slow and fast utterances would have no path.
ANY_DURATION = Limits(sigmas=4.0, tail=True)


@dataclass(frozen=True)
class Durations:
    """One row per leaf of the duration trees."""

    family: str
    log_p: np.ndarray  # (rows, width) for d = 1…width
    mean: np.ndarray  # (rows,) in frames
    variance: np.ndarray
    memoryless: np.ndarray  # (rows,) bool: geometric, whatever the family
    counts: np.ndarray  # (rows, 1 + width) seen in training; column 0: frames past the width

    def __len__(self) -> int:
        return len(self.log_p)

    def tables(self, limits: Limits) -> Tables:
        rows, width = np.arange(len(self)), self.log_p.shape[1]
        reach = limits.sigmas * np.sqrt(self.variance)
        nearest = np.rint(self.mean)  # always kept, so that no table is empty
        shortest = np.minimum(np.ceil(self.mean - reach), nearest)
        longest = np.clip(np.maximum(np.floor(self.mean + reach), nearest), 1, width - 1)
        longest = np.where(self.memoryless, 1, longest).astype(np.int64)
        unlimited = self.memoryless | limits.tail
        shortest = np.where(unlimited, 1, np.minimum(shortest, longest))

        slope = self.log_p[rows, longest] - self.log_p[rows, longest - 1]
        slope = np.where(self.memoryless, slope, np.minimum(slope, _SLOWEST_DECAY))
        log_tail = np.where(unlimited, slope, -np.inf)
        d = np.arange(1, width + 1)
        kept = d <= longest[:, None]
        log_p = np.where(kept & (d >= shortest[:, None]), self.log_p, -np.inf)
        if limits.normalise:
            past = log_p[rows, longest - 1] + log_tail - np.log1p(-np.exp(log_tail))
            log_p -= np.logaddexp(np.logaddexp.reduce(log_p, axis=1), past)[:, None]
        return Tables(np.concatenate([[0], np.cumsum(longest)]), log_p[kept], log_tail)

    def is_consistent(self) -> bool:
        rows, width = self.log_p.shape
        return bool(
            width > 1
            and self.mean.shape == self.variance.shape == self.memoryless.shape == (rows,)
            and self.counts.shape == (rows, width + 1)
            and np.isfinite(self.log_p).all()
            and np.isfinite(self.mean).all()
            and (self.variance > 0).all()
        )


class Payments(NamedTuple):
    """Duration costs paid early: a token always owes the least that is still open to it.

    A visit of d frames costs entry + step(1) + … + step(d − 1) + leave(d). The last `step` of a
    table repeats; it is infinite without a tail.
    """

    entry: np.ndarray  # (tables,)
    step: np.ndarray  # like Tables.log_p
    leave: np.ndarray


def early_payments(tables: Tables) -> Payments:
    lengths = np.diff(tables.offsets)
    inside = np.arange(lengths.max()) < lengths[:, None]
    cost = np.full(inside.shape, np.inf)
    cost[inside] = -tables.log_p
    least = np.minimum.accumulate(cost[:, ::-1], axis=1)[:, ::-1][inside]
    step = np.append(np.diff(least), 0.0)
    step[tables.offsets[1:] - 1] = -tables.log_tail
    return Payments(least[tables.offsets[:-1]], step, -tables.log_p - least)
