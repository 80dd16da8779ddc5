"""Statistics of a model's own distributions, and of each context for clustering."""

from typing import NamedTuple

import numpy as np

from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.model.acoustic import AcousticModel, observations
from hsmm_fst.model.streams import StreamShape, stream_shapes
from hsmm_fst.training.accumulate import add_moments, add_rows
from hsmm_fst.training.expectation import Posteriors

_LEAST_VISITS = 0.01  # a context less likely than this in an utterance is left out of clustering


def duration_rows(posteriors: Posteriors) -> np.ndarray:
    """The duration distribution of each row of `posteriors.durations`."""
    rows = np.empty_like(posteriors.states.table)
    rows[posteriors.states.origin] = posteriors.states.table
    return rows


class StreamStatistics(NamedTuple):
    moments: np.ndarray  # (gaussians, 1 + 2 × dimension)
    occupancy: np.ndarray  # of each member of each mixture
    unvoiced: np.ndarray  # the frames of each mixture that had no value


class ModelStatistics:
    """What re-estimating mixtures, durations and the pause probability needs.

    The moments are of the frames after the speakers' transforms, unless not `transformed`.
    """

    def __init__(self, model: AcousticModel, transformed: bool = True) -> None:
        self._columns = None if transformed else [stream.columns for stream in model.streams]
        self._mixtures, self._states = [stream.mixtures for stream in model.streams], model.states
        self.streams = [
            StreamStatistics(
                np.zeros((len(m.means), 1 + 2 * m.dimension)),
                np.zeros(len(m.weights)),
                np.zeros(len(m)),
            )
            for m in self._mixtures
        ]
        self.durations = np.zeros(model.durations.counts.shape)
        self.pauses = np.zeros(2)  # expected counts of pauses after words, and of words

    def add(self, posteriors: Posteriors) -> None:
        for n, (own, found) in enumerate(zip(self._mixtures, self.streams, strict=True)):
            members, frames, weights = posteriors.members(n)
            x = posteriors.views[n]
            if self._columns:
                x = np.ascontiguousarray(posteriors.observations[:, self._columns[n]])
            add_moments(found.moments, own.gaussian.take(members), frames, weights, x)
            add_rows(found.occupancy[:, None], members, weights[:, None])
            if own.voiced is not None:
                unvoiced = posteriors.weights * ~is_voiced(x)[posteriors.frames]
                add_rows(found.unvoiced[:, None], posteriors.leaf(n), unvoiced[:, None])
        add_rows(self.durations, duration_rows(posteriors), posteriors.durations)
        # Words count by their posteriors, since only one reading of a numeral was said.
        visits = posteriors.durations[:: self._states, 1:].sum(axis=1)
        _, paused, unpaused = np.bincount(posteriors.phones.ending, visits, minlength=3)
        self.pauses += paused, paused + unpaused

    def merge(self, other: "ModelStatistics") -> None:
        for ours, theirs in zip(self.streams, other.streams, strict=True):
            for total, part in zip(ours, theirs, strict=True):
                total += part
        self.durations += other.durations
        self.pauses += other.pauses


class ContextTotals(NamedTuple):
    """Statistics for each state of each distinct context."""

    contexts: np.ndarray  # (contexts, attributes)
    shapes: list[StreamShape]
    moments: list[np.ndarray]  # by stream, (contexts, states, ·); of voiced frames if multi-space
    frames: np.ndarray  # (contexts, states, 1) the occupancy
    durations: np.ndarray  # (contexts, states, 1 + width)


class ContextStatistics:
    """Moments and duration counts for each state of each context seen.

    The moments are of the vectors that `projection` gives, or else of those that the model sees.
    A context gets its row when first seen, so the work is linear even if none is seen twice.
    """

    def __init__(self, model: AcousticModel, projection: np.ndarray | None) -> None:
        self._features, self._states, self._projection = model.features, model.states, projection
        matrix = model.projection if projection is None else projection
        self._shapes = stream_shapes(model.features, None if matrix is None else len(matrix))
        self._attributes = len(model.attributes)
        widths = [1 + 2 * (shape.columns.stop - shape.columns.start) for shape in self._shapes]
        widths += [1, model.durations.counts.shape[1]]
        self._tables = [np.zeros((0, model.states, width)) for width in widths]
        self._row: dict[bytes, int] = {}

    def _rows(self, keys: list[bytes]) -> np.ndarray:
        rows = np.array([self._row.setdefault(key, len(self._row)) for key in keys], np.int64)
        if len(self._row) > len(self._tables[0]):
            self._resize(len(self._row) * 9 // 8 + 64)
        return rows

    def _resize(self, rows: int) -> None:
        """In place: a copy of a voice's statistics would double the memory."""
        self._tables = [np.require(table, requirements="O") for table in self._tables]
        for table in self._tables:
            table.resize((rows, *table.shape[1:]), refcheck=False)

    def add(self, posteriors: Posteriors) -> None:
        views, states, contexts = posteriors.views, self._states, posteriors.phones.contexts
        if self._projection is not None:
            views = [observations(posteriors.static, self._features, self._projection)]
        counts = posteriors.durations.reshape(len(contexts), states, -1)
        seen = counts[:, 0, 1:].sum(axis=1) > _LEAST_VISITS
        row = np.zeros(len(contexts), np.int64)
        row[seen] = self._rows([context.tobytes() for context in contexts[seen].astype(np.int32)])
        arc, state = np.divmod(posteriors.states.origin[posteriors.arcs], states)
        kept = seen[arc]
        rows = (row[arc] * states + state)[kept]
        frames, weights = posteriors.frames[kept], posteriors.weights[kept]
        *moments, occupancy, durations = self._tables
        for table, shape, x in zip(moments, self._shapes, views, strict=True):
            counted = weights * is_voiced(x)[frames] if shape.multi_space else weights
            add_moments(table.reshape(-1, table.shape[2]), rows, frames, counted, x)
        add_rows(occupancy.reshape(-1, 1), rows, weights[:, None])
        add_rows(_flat(durations), row[seen], _flat(counts[seen]))

    def merge(self, other: "ContextStatistics") -> None:
        rows = self._rows(list(other._row))
        for ours, theirs in zip(self._tables, other._tables, strict=True):
            add_rows(_flat(ours), rows, _flat(theirs))

    def totals(self) -> ContextTotals:
        """The statistics themselves, to which nothing more may be added."""
        self._resize(len(self._row))
        contexts = np.frombuffer(b"".join(self._row), np.int32).reshape(-1, self._attributes)
        (*moments, frames, durations), self._tables = self._tables, []
        return ContextTotals(contexts.copy(), self._shapes, moments, frames, durations)


def _flat(table: np.ndarray) -> np.ndarray:
    return table.reshape(len(table), table.shape[1] * table.shape[2])
