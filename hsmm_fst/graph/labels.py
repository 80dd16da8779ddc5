"""What the input labels of a graph stand for."""

from typing import NamedTuple

import numpy as np

from hsmm_fst.graph.arrays import FstArrays
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.phones import END, PAUSE, SINGLE

# The largest thing that ends with a label.
NOTHING, STATE_END, PHONE_END, WORD_END, PAUSE_END = range(5)


class Labels(NamedTuple):
    """The side table: int32 columns indexed by input label. Row 0 stands for epsilon."""

    pdf: np.ndarray
    table: np.ndarray  # its duration table
    phone: np.ndarray
    state: np.ndarray
    boundary: np.ndarray


def boundaries(position: np.ndarray, states: int) -> np.ndarray:
    """What ends with each state of phones at these positions, as (phones, states)."""
    found = np.full((len(position), states), STATE_END, np.int32)
    found[:, -1] = PHONE_END
    found[np.isin(position, (SINGLE, END)), -1] = WORD_END
    found[position == PAUSE, -1] = PAUSE_END
    return found


def with_epsilon(rows: np.ndarray) -> Labels:
    """Labels 1, 2, … from rows (labels, 5)."""
    return Labels(*np.vstack([np.zeros(len(Labels._fields)), rows]).astype(np.int32).T.copy())


class LabelledFst(NamedTuple):
    """All that a search needs of a graph. An arc lasts as long as its label's table allows.

    In an unrolled graph, or one of Kaldi's, every table allows exactly one frame.
    """

    fst: FstArrays
    labels: Labels
    tables: Tables

    @property
    def folded(self) -> bool:
        tables = self.tables
        return len(tables.log_p) > len(tables.log_tail) or bool(np.isfinite(tables.log_tail).any())


def one_frame_tables(costs: np.ndarray) -> Tables:
    return Tables(np.arange(len(costs) + 1), -costs.astype(float), np.full(len(costs), -np.inf))
