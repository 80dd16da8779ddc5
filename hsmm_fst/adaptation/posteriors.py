"""What a search tells adaptation about an utterance."""

from typing import NamedTuple

import numpy as np

from hsmm_fst.graph.labels import STATE_END, Labels


class DurationCounts(NamedTuple):
    """States with the duration distribution rows[i] lasted lengths[i] frames, counts[i] times."""

    rows: np.ndarray
    lengths: np.ndarray
    counts: np.ndarray


NO_DURATIONS = DurationCounts(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


class StatePosteriors(NamedTuple):
    """The state with the mixtures pdfs[i] has the occupancy weights[i] at frames[i].

    They may come from a best path, a lattice or forward-backward.
    """

    static: np.ndarray  # (frames of the utterance, coefficients)
    pdfs: np.ndarray  # (n, streams)
    frames: np.ndarray  # (n,) in order of time
    weights: np.ndarray  # (n,)
    durations: DurationCounts = NO_DURATIONS

    @classmethod
    def of_states(
        cls, static: np.ndarray, pdfs: np.ndarray, lengths: np.ndarray, rows: np.ndarray | None
    ) -> "StatePosteriors":
        """From one sequence of states, with their rows in the duration tables if known."""
        pdfs = np.repeat(pdfs[:, None] if pdfs.ndim == 1 else pdfs, lengths, axis=0)
        found = cls(static, pdfs, np.arange(len(pdfs), dtype=np.int32), np.ones(len(pdfs)))
        if rows is None:
            return found
        return found._replace(durations=DurationCounts(rows, lengths, np.ones(len(rows))))

    @classmethod
    def of_path(
        cls, static: np.ndarray, labels: Labels, taken: np.ndarray, frames: np.ndarray, folded: bool
    ) -> "StatePosteriors":
        """`taken` holds the input labels of a path's arcs, and `frames` is `BestPath.frames`.

        Only a folded graph has an arc for each whole state, and so says how long states lasted.
        """
        taken, lengths = taken[taken > 0], np.diff(frames)[taken > 0]
        whole = folded and bool((labels.boundary[taken] >= STATE_END).all())
        rows = labels.table[taken] if whole else None
        return cls.of_states(static, labels.pdf[taken], lengths, rows)
