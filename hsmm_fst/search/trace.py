"""The history of a search: an append-only list of records, each pointing to earlier ones.

A step record says that a token took `arc` before `frame`, at `cost` relative to that frame's
base. A merge record says that two tokens with the same future met: `previous` won, and `~arc`
lost by `cost`. Only a search for lattices writes merges.
"""

from typing import Any

import numpy as np

from hsmm_fst.base.kernels import inline, kernel

RECORD = np.dtype([("previous", "i4"), ("arc", "i4"), ("frame", "i4"), ("cost", "f4")])
# The record before all others. Numba compiles a function again for each mix of integer types and
# for each literal, so records are passed as int32, and counts as int64.
ROOT: Any = np.int32(0)


@inline
def write(records: np.ndarray, at: int, previous: int, arc: int, frame: int, cost: float) -> int:
    """Write a record and return the next free place."""
    record = records[np.uint32(at)]
    record.previous, record.arc, record.frame, record.cost = previous, arc, frame, cost
    return at + 1


@inline
def meet(
    records: np.ndarray, used: int, margin: float, one: float, first: int, other: float, second: int
) -> tuple[float, int, int]:
    """Join two tokens, each a cost and a record. Return the cost, the record and `used`."""
    if other < one:
        one, first, other, second = other, second, one, first
    if other - one < margin:
        return one, used, write(records, used, first, np.int64(~second), np.int64(0), other - one)
    return one, first, used


@kernel
def mark(records: np.ndarray, excess: np.ndarray, margin: float) -> None:
    """Pass `excess`, the least by which a path through a record loses, back to the start.

    It must be 0 at the records that are alive and infinite elsewhere.
    """
    for i in range(len(excess) - 1, ROOT, -1):
        if excess[i] < np.inf:
            record = records[i]
            excess[record.previous] = min(excess[record.previous], excess[i])
            if record.arc < 0 and excess[i] + record.cost < margin:
                excess[~record.arc] = min(excess[~record.arc], excess[i] + record.cost)


@kernel
def compact(records: np.ndarray, excess: np.ndarray, margin: float, moved: np.ndarray) -> int:
    """Keep the marked records and their excess, note their new places, and return their number."""
    moved[ROOT], used = ROOT, ROOT + 1
    for i in range(ROOT + 1, len(excess)):
        if excess[i] < np.inf:
            record = records[i]
            previous, arc = moved[record.previous], record.arc
            if arc < 0 and not excess[i] + record.cost < margin:
                moved[i] = previous
                continue
            arc = ~moved[~arc] if arc < 0 else arc
            moved[i], excess[used] = used, excess[i]
            used = write(records, used, previous, arc, record.frame, record.cost)
    return used


def within(records: np.ndarray, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """The records on paths to the last one that lose by less than `margin`, and their excess."""
    records, excess = records.copy(), np.full(len(records), np.inf, np.float32)
    excess[-1] = 0
    mark(records, excess, margin)
    kept = compact(records, excess, margin, np.empty(len(records), np.int32))
    return records[:kept], excess[:kept]


@kernel
def follow(records: np.ndarray, last: int, steps: np.ndarray) -> int:
    """Put the step records of the best path to `last` at the end of `steps`; return the start."""
    at = len(steps)
    while last != ROOT:
        if records[last].arc >= 0:
            at -= 1
            steps[at] = last
        last = records[last].previous
    return at
