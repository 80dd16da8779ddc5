"""The one question that a search asks: the log-likelihood of distribution p at frame t.

A mixture is scored only when asked for, and then for a block of 16 frames at once: its
parameters are read once per block, and a state that is active now mostly stays so.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.base import lanes
from hsmm_fst.base.kernels import inline, inner, kernel
from hsmm_fst.base.lanes import LANES
from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.speaker import Transforms

_NEVER = -1e30  # log 0, which must stay finite under subtraction


class Scorer(NamedTuple):
    """Scores of one stretch of frames. It holds caches, so it belongs to one thread.

    The first distributions are the mixtures, stream after stream. Any others are products of one
    mixture from each stream.
    """

    length: int
    # (blocks, rows, 16). Each regression class of each stream has a view of the frames: a row for
    # each dimension, then one for the log Jacobian. For given scores, a row for each distribution.
    blocks: np.ndarray
    packed: np.ndarray  # the rows of Mixtures.packed, end to end; empty for given scores
    layout: np.ndarray  # (gaussians, 3) its place in `packed`, its view's first row, D / 2
    offsets: np.ndarray
    gaussian: np.ndarray
    log_weights: np.ndarray
    unvoiced_row: np.ndarray  # (mixtures,) the row that is 0 at unvoiced frames; 0 if there is none
    log_unvoiced: np.ndarray  # (mixtures,)
    products: np.ndarray  # (products, streams) mixtures
    scores: np.ndarray  # (distributions × 16,)
    scored_block: np.ndarray  # (distributions,) the block that `scores` holds
    gaussian_scores: np.ndarray
    gaussian_block: np.ndarray

    def pieces(self) -> tuple["Scorer"]:
        return (self,)


class Emission(NamedTuple):
    """What scores one stream: some columns of the observations, Gaussians, and any fMLLR."""

    columns: slice
    mixtures: Mixtures
    transforms: Transforms | None = None
    counted: bool = True  # whether it is a factor of the products


def _aligned(size: int) -> np.ndarray:
    """Float32 zeros that start on a cache line, so that no vector straddles two."""
    room = np.zeros(size + LANES, np.float32)
    skip = -room.ctypes.data // 4 % LANES
    return room[skip : skip + size]


@kernel
def _transpose(frames: np.ndarray, rows: np.ndarray, blocks: np.ndarray) -> None:
    for t in range(len(frames)):
        for i in range(len(rows)):
            blocks[t // LANES, rows[i], t % LANES] = frames[t, i]


def _new_blocks(frames: int, height: int) -> np.ndarray:
    return _aligned(-(-frames // LANES) * height * LANES).reshape(-1, height, LANES)


def _fill(blocks: np.ndarray, rows: np.ndarray, frames: np.ndarray) -> None:
    _transpose(np.require(frames, np.float32, ["C", "W"]), rows.ravel(), blocks)


def _caches(count: int) -> tuple[np.ndarray, np.ndarray]:
    return _aligned(count * LANES), np.full(count, -1, np.int32)


def _joined(parts: Sequence[np.ndarray], kind: type) -> np.ndarray:
    return np.asarray(parts[0] if len(parts) == 1 else np.concatenate(parts), kind)


_INDICES, _VALUES = np.zeros(0, np.uint32), np.zeros(0, np.float32)
_EMPTY = Scorer(
    0,
    _new_blocks(0, 1),
    _VALUES,
    _INDICES.reshape(0, 3),
    _INDICES,
    _INDICES,
    _VALUES,
    _INDICES,
    _VALUES,
    _INDICES.reshape(0, 1),
    *_caches(0),
    *_caches(0),
)


class MixtureScorer:
    """Makes a `Scorer` for one utterance after another. Each replaces the one before."""

    def __init__(self, streams: Sequence[Emission]) -> None:
        self._streams, mixtures = streams, [stream.mixtures for stream in streams]
        # Where each stream's mixtures, members, Gaussians and parameters begin
        sizes = [(len(m), len(m.weights), len(m.means), m.packed.size) for m in mixtures]
        firsts = np.cumsum([(0, 0, 0, 0), *sizes], axis=0)
        self.firsts = firsts[:, 0], firsts[:, 1]
        self._views: list[np.ndarray] = []  # for each stream, (classes, rows of a view)
        self._height, tables = 0, []
        for (_, own, transforms, _), (_, member, gaussian, place) in zip(
            streams, firsts, strict=False
        ):
            count, width = own.packed.shape
            pairs, voiced = width // 4, np.ones(len(own)) if own.voiced is None else own.voiced
            classes = 1 if transforms is None else len(transforms.matrices)
            view = np.arange(classes * (2 * pairs + 1)).reshape(classes, -1) + self._height
            self._views.append(view)
            self._height += view.size + (own.voiced is not None)
            group = np.zeros(count, int) if transforms is None else transforms.classes(own)
            layout = place + width * np.arange(count), view[group, 0], np.full(count, pairs)
            tables.append(
                (
                    own.packed.ravel(),
                    np.column_stack(layout),
                    member + own.offsets[:-1],
                    gaussian + own.gaussian,
                    np.log(own.weights * voiced[own.owner]),
                    np.full(len(own), 0 if own.voiced is None else self._height - 1),
                    np.log(np.maximum(1 - voiced, 1e-30)),
                )
            )
        kinds = (array.dtype.type for array in _EMPTY[2:9])
        arrays = [*map(_joined, zip(*tables, strict=True), kinds)]
        arrays[2] = np.append(arrays[2], np.uint32(firsts[-1, 1]))
        self._scorer = Scorer._make(
            (
                *_EMPTY[:2],
                *arrays,
                _EMPTY.products,
                *_caches(firsts[-1, 0]),
                *_caches(firsts[-1, 2]),
            )
        )

    def __call__(self, observations: np.ndarray) -> Scorer:
        """Score (frames, dimension), as `Model.observations` gives them."""
        return self.of_views(self.views(observations))

    def views(self, observations: np.ndarray) -> list[np.ndarray]:
        """For each stream, (frames, classes × its dimension): what its Gaussians see."""
        return [
            (transforms or np.ascontiguousarray)(observations[:, columns])
            for columns, _, transforms, _ in self._streams
        ]

    def of_views(self, views: Sequence[np.ndarray]) -> Scorer:
        length, scorer = len(views[0]), self._scorer
        blocks = _new_blocks(length, self._height)
        for (_, own, transforms, _), rows, x in zip(self._streams, self._views, views, strict=True):
            constant = np.zeros(1) if transforms is None else transforms.log_jacobians
            if own.voiced is None:
                blocks[:, rows[:, -1], :] = constant[:, None]
            else:
                voiced = is_voiced(x)[:, None]
                _fill(blocks, rows[:, -1].copy(), np.where(voiced, constant, _NEVER))
                _fill(blocks, rows[-1, -1:] + 1, np.where(voiced, _NEVER, 0.0))
                x = np.where(voiced, x, 0)
            _fill(blocks, rows[:, : own.dimension].copy(), x)
        scorer.scored_block.fill(-1)
        scorer.gaussian_block.fill(-1)
        return scorer._replace(length=length, blocks=blocks)

    def with_products(self, scorer: Scorer, leaves: np.ndarray) -> tuple[Scorer, np.ndarray]:
        """A scorer, and its distribution for each state that has the leaves (…, streams)."""
        if leaves.shape[-1] == 1:
            return scorer, np.ascontiguousarray(leaves[..., 0])
        counted = [stream.counted for stream in self._streams]
        products = (leaves + self.firsts[0][:-1]).reshape(-1, len(counted))[:, counted]
        first = int(self.firsts[0][-1])
        scores, scored_block = _caches(first + len(products))
        scorer = scorer._replace(
            products=products.astype(np.uint32, order="C"), scores=scores, scored_block=scored_block
        )
        return scorer, first + np.arange(len(products), dtype=np.int32).reshape(leaves.shape[:-1])


def given_scores(log_likelihoods: np.ndarray) -> Scorer:
    """A scorer that looks up a matrix (frames, distributions)."""
    length, distributions = log_likelihoods.shape
    blocks, (scores, scored_block) = _new_blocks(length, distributions), _caches(distributions)
    _fill(blocks, np.arange(distributions), log_likelihoods)
    return _EMPTY._replace(length=length, blocks=blocks, scores=scores, scored_block=scored_block)


@inline
def _score_gaussian(scorer: Scorer, gaussian: int, block: int) -> None:
    packed, blocks, row = scorer.packed, scorer.blocks, np.int64(scorer.layout[gaussian, 0])
    column = (block * blocks.shape[1] + scorer.layout[gaussian, 1]) * LANES
    even = odd = lanes.splat(0.0)  # two sums, so that each need not wait for the other
    for _ in range(scorer.layout[gaussian, 2]):
        x, y = lanes.load(blocks, column), lanes.load(blocks, column + LANES)
        x = lanes.fma(x, lanes.repeat(packed, row), lanes.repeat(packed, row + 1))
        y = lanes.fma(y, lanes.repeat(packed, row + 2), lanes.repeat(packed, row + 3))
        even, odd = lanes.fma(x, x, even), lanes.fma(y, y, odd)
        row, column = row + 4, column + 2 * LANES
    constant = lanes.add(lanes.repeat(packed, row), lanes.load(blocks, column))
    total = lanes.subtract(constant, lanes.add(even, odd))
    lanes.store(scorer.gaussian_scores, gaussian * LANES, total)
    scorer.gaussian_block[gaussian] = block


@inline
def _score_mixture(scorer: Scorer, pdf: int, block: int) -> None:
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
    if scorer.unvoiced_row[pdf]:  # one of the two spaces is impossible, so the larger is the sum
        row = block * scorer.blocks.shape[1] + scorer.unvoiced_row[pdf]
        mask = lanes.load(scorer.blocks, row * LANES)
        best = lanes.maximum(best, lanes.add(mask, lanes.repeat(scorer.log_unvoiced, pdf)))
    lanes.store(scorer.scores, pdf * LANES, best)
    scorer.scored_block[pdf] = block


@inner
def _score_block(scorer: Scorer, pdf: int, block: int) -> None:
    total, product = lanes.splat(0.0), np.int64(pdf) - len(scorer.unvoiced_row)
    if len(scorer.packed) == 0:
        total = lanes.load(scorer.blocks, (block * scorer.blocks.shape[1] + pdf) * LANES)
    else:
        for stream in range(1 if product < 0 else scorer.products.shape[1]):
            mixture = pdf if product < 0 else scorer.products[product, stream]
            if scorer.scored_block[mixture] != block:
                _score_mixture(scorer, mixture, block)
            total = lanes.add(total, lanes.load(scorer.scores, mixture * LANES))
    lanes.store(scorer.scores, pdf * LANES, total)
    scorer.scored_block[pdf] = block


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
