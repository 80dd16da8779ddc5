"""Shortening a CTC network's scores for the search. Most frames leave it no choice."""

import math
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import inline, kernel
from hsmm_fst.model.tokens import Tokens

_LEAST_SCORE = np.float32(-60)  # in place of log 0, so that a closed vocabulary always has a path
_MOST_PROBABILITY = 1.01  # with rounding
_NEGLIGIBLE = -16.0  # a share of a sum that float32 would round away


class Frames(NamedTuple):
    """Frame t of `scores` stands for the network's frames starts[t]:ends[t]."""

    scores: np.ndarray  # (frames, tokens) log-probabilities
    starts: np.ndarray  # (frames + 1,)
    ends: np.ndarray


def merged_frames(
    scores: np.ndarray, tokens: Tokens, token_beam: float, prune: bool, drop_blanks: bool
) -> Frames:
    """From logits, log-probabilities or probabilities. Special tokens count as the blank.

    A token is likely if its score is within `token_beam` of the frame's best. A run of frames with
    the same single likely token becomes one frame. `prune` rules out the unlikely tokens.
    `drop_blanks` leaves out a run of blanks unless it could part two equal tokens.
    """
    rows = _logits(scores, tokens.blank)
    starts, ends, only = np.empty((3, len(rows) + 1), np.int32)
    _normalise(rows, tokens.silent_columns(rows.shape[1]), tokens.blank)
    flags = float(token_beam), prune, tokens.blank if drop_blanks else -2
    count = _merge(rows, *flags, starts, ends, only)
    return Frames(rows[:count], starts[: count + 1], ends[:count])


def _logits(scores: np.ndarray, blank: int) -> np.ndarray:
    """A copy. A frame whose scores are all equal is a batch's padding, and becomes a blank."""
    rows = np.array(scores, np.float32, order="C")
    if rows.min(initial=0) >= 0 and rows.max(initial=0) < _MOST_PROBABILITY:
        with np.errstate(divide="ignore"):
            np.log(rows, out=rows)
    maybe = np.flatnonzero(rows[:, 0] == rows[:, -1])
    padding = maybe[(rows[maybe] == rows[maybe, :1]).all(axis=1)]
    rows[padding], rows[padding, blank] = -np.inf, 0
    return rows


@kernel
def _normalise(rows: np.ndarray, silent: np.ndarray, blank: int) -> None:
    for t in range(len(rows)):
        row, quiet, total = rows[t], np.float32(-np.inf), np.float32(0)
        top = _highest(row)
        for k in range(len(row)):
            if row[k] - top > _NEGLIGIBLE:
                total += math.exp(row[k] - top)
        for k in silent:
            quiet, row[k] = max(quiet, row[k]), -np.inf
        row[blank], norm = quiet, top + math.log(total) if total > 0 else np.float32(0)
        for k in range(len(row)):
            row[k] = max(row[k] - norm, _LEAST_SCORE)


@inline
def _highest(row: np.ndarray) -> np.float32:
    top = np.float32(-np.inf)
    for k in range(len(row)):
        top = max(top, row[k])
    return top


@inline
def _share_a_token(one: np.ndarray, other: np.ndarray, token_beam: float, blank: int) -> bool:
    least, other_least = _highest(one) - token_beam, _highest(other) - token_beam
    for k in range(len(one)):  # noqa: SIM110 (numba has no generator for `any`)
        if one[k] > least and other[k] > other_least and k != blank:
            return True
    return False


@kernel
def _merge(
    rows: np.ndarray,
    token_beam: float,
    prune: bool,
    dropped: int,
    starts: np.ndarray,
    ends: np.ndarray,
    only: np.ndarray,
) -> int:
    """Move the frames that stay to the front, and count them. `dropped` is the blank, or -2.

    In a merged frame, another token has the score of taking its likeliest place in the run.
    `only` gets each frame's single likely token, or -1.
    """
    count = 0
    for t in range(len(rows)):
        row, likely, token = rows[t], 0, -1
        top = _highest(row)
        for k in range(len(row)):
            if row[k] > top - token_beam:
                likely, token = likely + 1, k
            elif prune:
                row[k] = _LEAST_SCORE
        token, last = token if likely == 1 else -1, rows[max(count - 1, 0)]
        if token >= 0 and count > 0 and only[count - 1] == token:
            before, ends[count - 1] = last[token], t + 1
            for k in range(len(row)):
                last[k] = max(last[k] + top, before + row[k])
            continue
        if (
            count > 1
            and only[count - 1] == dropped
            and not _share_a_token(rows[count - 2], row, token_beam, dropped)
        ):
            count, before = count - 1, last[dropped]
            for k in range(len(row)):
                rows[count - 1, k] += before
        for k in range(len(row)):
            rows[count, k] = row[k]
        starts[count], ends[count], only[count], count = t, t + 1, token, count + 1
    starts[count] = len(rows)
    return count
