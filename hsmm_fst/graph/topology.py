"""H: what a graph asks of a topology, and the transducers of a topology of HSMM states.

One leads from states to models, and one unrolls each state into frames. The unrolled H of Oura
et al. is the composition of the two. Neither has weights: duration costs stay in the side table,
where optimisation cannot mix them with the language model's.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from hsmm_fst.graph.arrays import FstArrays, from_arcs
from hsmm_fst.graph.labels import NOTHING, LabelledFst, Labels, one_frame_tables, with_epsilon
from hsmm_fst.model.durations import Tables, early_payments
from hsmm_fst.text.lexicon import Pronunciation


class Topology(Protocol):
    """How a model's units take up frames, and what may come between them and between words."""

    def word_loop(self, pronunciations: Sequence[Pronunciation]) -> LabelledFst:
        """H∘C∘L for any sequence of these, sorted by their phones. The first has the label 1."""


def _loop(
    states: int, arcs: list[np.ndarray], inputs: int, outputs: int, disambiguations: int
) -> FstArrays:
    """A closure through state 0, where the labels after `inputs` pass to those after `outputs`."""
    symbol, home = np.arange(1, disambiguations + 1), np.zeros(disambiguations)
    loops = home, inputs + symbol, outputs + symbol, home
    source, ilabel, olabel, target = (np.append(a, b) for a, b in zip(arcs, loops, strict=True))
    final = np.where(np.arange(states) == 0, 0.0, np.inf)
    return from_arcs(states, 0, source, ilabel, olabel, np.zeros(len(source)), target, final)


def folded_fst(chains: np.ndarray, disambiguations: int) -> FstArrays:
    """One arc per state. Model m, counted from 1, reads the labels chains[m − 1]."""
    models, states = chains.shape
    path = np.zeros((models, states + 1), np.int64)
    path[:, 1:-1] = 1 + np.arange(models * (states - 1)).reshape(models, states - 1)
    olabel = np.zeros_like(chains)
    olabel[:, 0] = 1 + np.arange(models)
    arcs = [path[:, :-1], chains, olabel, path[:, 1:]]
    return _loop(1 + models * (states - 1), arcs, chains.max(), models, disambiguations)


def unrolling_fst(
    labels: Labels, tables: Tables, disambiguations: int
) -> tuple[FstArrays, Labels, Tables]:
    """From frames to the states that `labels` describe, with the new labels and their tables.

    Each HSMM state becomes a chain. FST state 0 lies between HSMM states, and the d-th FST state
    of a chain means that its HSMM state has lasted d frames and goes on. Every arc reads one frame.
    From each place, one arc stays (moves along the chain) and one leaves (returns to state 0); the
    arcs of the first frame write the HSMM state's label. An input label's one-frame table holds
    the increment of the duration cost, paid as early as possible. A tail is a self-loop at the end
    of the chain.
    """
    payments, table = early_payments(tables), labels.table[1:]
    lengths = np.diff(tables.offsets)[table]
    # The first frame also pays for entering, so a loop needs a second one.
    frames = np.where(np.isfinite(tables.log_tail[table]), np.maximum(lengths, 2), lengths)
    unit = np.repeat(np.arange(len(table)), frames)
    age = np.arange(len(unit)) - (np.cumsum(frames) - frames)[unit]
    slot = tables.offsets[table[unit]] + np.minimum(age, lengths[unit] - 1)
    source = np.where(age > 0, np.cumsum(age > 0), 0)
    onward = np.where(age == frames[unit] - 1, source, np.roll(source, -1))
    entering = np.where(age == 0, payments.entry[table[unit]], 0.0)

    cost = np.concatenate([entering + payments.step[slot], entering + payments.leave[slot]])
    kept = np.flatnonzero(np.isfinite(cost))
    leaves, place = np.divmod(kept, len(unit))
    rows = np.column_stack(labels)[1 + unit[place]]
    rows[:, Labels._fields.index("table")] = 1 + np.arange(len(kept))
    rows[leaves == 0, Labels._fields.index("boundary")] = NOTHING
    olabel = np.where(age[place] == 0, 1 + unit[place], 0)
    arcs = [source[place], 1 + np.arange(len(kept)), olabel, np.where(leaves, 0, onward[place])]
    fst = _loop(1 + source.max(), arcs, len(kept), len(table), disambiguations)
    return fst, with_epsilon(rows), one_frame_tables(np.append(0.0, cost[kept]))
