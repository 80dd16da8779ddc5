"""The one question that a search asks: the log-likelihood of distribution p at frame t.

A mixture is scored only when asked for, and then for a block of 16 frames at once: its
parameters are read once per block, and a state that is active now mostly stays so.
"""

from typing import NamedTuple

import numpy as np

from hsmm_fst.base import lanes
from hsmm_fst.base.kernels import inline, inner, kernel
from hsmm_fst.base.lanes import LANES
from hsmm_fst.model.mixtures import Mixtures


class Scorer(NamedTuple):
    """Scores of one stretch of frames. It holds caches, so it belongs to one thread."""

    length: int
    # (blocks, classes, D + 1, 16): the frames as each regression class sees them, with the log
    # Jacobian in the last row. For given scores, (blocks, 1, distributions, 16).
    blocks: np.ndarray
    packed: np.ndarray  # see Mixtures.packed; empty for given scores
    regression_class: np.ndarray  # (gaussians,)
    offsets: np.ndarray
    gaussian: np.ndarray
    log_weights: np.ndarray
    scores: np.ndarray  # (distributions × 16,)
    scored_block: np.ndarray  # (distributions,) the block that `scores` holds
    gaussian_scores: np.ndarray
    gaussian_block: np.ndarray


def _aligned(size: int) -> np.ndarray:
    """Float32 zeros that start on a cache line, so that no vector straddles two."""
    room = np.zeros(size + LANES, np.float32)
    skip = -room.ctypes.data // 4 % LANES
    return room[skip : skip + size]


@kernel
def _transpose(rows: np.ndarray, blocks: np.ndarray) -> None:
    for t in range(rows.shape[1]):
        for group in range(rows.shape[0]):
            for i in range(rows.shape[2]):
                blocks[t // LANES, group, i, t % LANES] = rows[group, t, i]


def _blocked(rows: np.ndarray, height: int) -> np.ndarray:
    shape = (-(-rows.shape[1] // LANES), len(rows), height, LANES)
    blocks = _aligned(int(np.prod(shape))).reshape(shape)
    _transpose(np.require(rows, np.float32, ["C", "W"]), blocks)
    return blocks


def _scorer(
    distributions: int, packed: np.ndarray, classes: np.ndarray, *members: np.ndarray
) -> Scorer:
    offsets, gaussian, log_weights = members
    return Scorer(
        0,
        np.zeros((0, 1, 1, LANES), np.float32),
        packed,
        classes.astype(np.uint32),
        offsets.astype(np.uint32),
        gaussian.astype(np.uint32),
        log_weights.astype(np.float32),
        _aligned(distributions * LANES),
        np.full(distributions, -1, np.int32),
        _aligned(len(packed) * LANES),
        np.full(len(packed), -1, np.int32),
    )


class MixtureScorer:
    """Makes a `Scorer` for one utterance after another. Each replaces the one before."""

    def __init__(self, mixtures: Mixtures) -> None:
        self._mixtures, group = mixtures, mixtures.regression_class
        self._scorer = _scorer(
            len(mixtures),
            mixtures.packed,
            np.zeros(len(mixtures.means)) if group is None else group,
            mixtures.offsets,
            mixtures.gaussian,
            np.log(mixtures.weights),
        )

    def __call__(self, frames: np.ndarray) -> Scorer:
        """Score (frames, classes × dimension), as `Model.observations` gives them."""
        scorer, mixtures = self._scorer, self._mixtures
        rows = frames.reshape(len(frames), mixtures.classes, mixtures.dimension).swapaxes(0, 1)
        blocks = _blocked(rows, scorer.packed.shape[1] // 2 + 1)
        if mixtures.log_jacobians is not None:
            blocks[:, :, -1, :] = mixtures.log_jacobians[:, None]
        scorer.scored_block.fill(-1)
        scorer.gaussian_block.fill(-1)
        return scorer._replace(length=len(frames), blocks=blocks)


def given_scores(log_likelihoods: np.ndarray) -> Scorer:
    """A scorer that looks up a matrix (frames, distributions)."""
    length, distributions = log_likelihoods.shape
    none = np.zeros(0)
    scorer = _scorer(distributions, np.zeros((0, 1), np.float32), none, none, none, none)
    return scorer._replace(length=length, blocks=_blocked(log_likelihoods[None], distributions))


@inline
def _score_gaussian(scorer: Scorer, gaussian: int, block: int) -> None:
    packed, blocks = scorer.packed, scorer.blocks
    row = gaussian * packed.shape[1]
    column = (block * blocks.shape[1] + scorer.regression_class[gaussian]) * blocks.shape[2] * LANES
    even = odd = lanes.splat(0.0)  # two sums, so that each need not wait for the other
    for _ in range(blocks.shape[2] // 2):
        x, y = lanes.load(blocks, column), lanes.load(blocks, column + LANES)
        x = lanes.fma(x, lanes.repeat(packed, row), lanes.repeat(packed, row + 1))
        y = lanes.fma(y, lanes.repeat(packed, row + 2), lanes.repeat(packed, row + 3))
        even, odd = lanes.fma(x, x, even), lanes.fma(y, y, odd)
        row, column = row + 4, column + 2 * LANES
    constant = lanes.add(lanes.repeat(packed, row), lanes.load(blocks, column))
    total = lanes.subtract(constant, lanes.add(even, odd))
    lanes.store(scorer.gaussian_scores, gaussian * LANES, total)
    scorer.gaussian_block[gaussian] = block


@inner
def _score_block(scorer: Scorer, pdf: int, block: int) -> None:
    scorer.scored_block[pdf] = block
    if len(scorer.packed) == 0:
        given = lanes.load(scorer.blocks, (block * scorer.blocks.shape[2] + pdf) * LANES)
        lanes.store(scorer.scores, pdf * LANES, given)
        return
    first, end = scorer.offsets[pdf], scorer.offsets[pdf + 1]
    best = lanes.splat(-np.inf)
    for member in range(first, end):
        gaussian = scorer.gaussian[member]
        if scorer.gaussian_block[gaussian] != block:
            _score_gaussian(scorer, gaussian, block)
        value = lanes.load(scorer.gaussian_scores, gaussian * LANES)
        best = lanes.maximum(best, lanes.add(value, lanes.repeat(scorer.log_weights, member)))
    if end - first > 1:
        total = lanes.splat(0.0)
        for member in range(first, end):
            value = lanes.load(scorer.gaussian_scores, scorer.gaussian[member] * LANES)
            value = lanes.add(value, lanes.repeat(scorer.log_weights, member))
            total = lanes.add(total, lanes.exp(lanes.subtract(value, best)))
        best = lanes.add(best, lanes.log(total))
    lanes.store(scorer.scores, pdf * LANES, best)


@inline
def score(scorer: Scorer, pdf: int, frame: int) -> float:
    """log b_pdf(o_frame). Afterwards `gaussian_scores` holds the block of each of its Gaussians."""
    block = frame >> 4
    if scorer.scored_block[pdf] != block:
        _score_block(scorer, np.uint32(pdf), block)
    return scorer.scores[np.uint32(pdf * LANES + (frame & 15))]


@kernel
def _score_all(scorer: Scorer, matrix: np.ndarray) -> None:
    for frame in range(scorer.length):
        for pdf in range(matrix.shape[1]):
            matrix[frame, pdf] = score(scorer, pdf, frame)


def all_scores(scorer: Scorer) -> np.ndarray:
    """Every log-likelihood, as (frames, distributions)."""
    matrix = np.empty((scorer.length, len(scorer.scored_block)), np.float32)
    _score_all(scorer, matrix)
    return matrix
