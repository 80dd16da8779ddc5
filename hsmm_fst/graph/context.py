"""C: from context-dependent models to phones.

State 0 is the start and state 1 the end. Every other state is a pair (left, centre): the last two
phones that were written, of which the centre, tagged with its place in the word, still waits for
its right neighbour. An arc from there writes the next phone, reads the model of the triphone
left-centre+next, and leads to (centre, next). So the input runs one phone behind the output: the
first arc reads only a start symbol, and an arc into the end state reads the last model and writes
nothing. Between words, self-loops let L's disambiguation symbols through.

Only the sequences that the lexicon allows are spelt out, tied triphones share a label, and
silence and noise forget their left neighbour.
"""

from typing import NamedTuple

import numpy as np

from hsmm_fst.graph.arrays import FstArrays, from_arcs
from hsmm_fst.graph.labels import Labels, boundaries, with_epsilon
from hsmm_fst.graph.lexicon import first_disambiguation, tagged, untagged
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.phones import BEGIN, END, NOISE, PAUSE, SILENCE, SINGLE, PackedLexicon

_START, _END = range(2)


class Context(NamedTuple):
    """Input labels: the models from 1, one for the start, then L's disambiguation symbols."""

    fst: FstArrays
    chains: np.ndarray  # (models, states): each model as a string of labels
    labels: Labels


def unique_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in order and the number of each row, faster than np.unique(axis=0)."""
    order = np.lexsort(rows.T[::-1])
    first = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    number = np.empty(len(rows), np.int64)
    number[order] = np.cumsum(first) - 1
    return rows[order[first]], number


def _successions(lexicon: PackedLexicon, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which tagged phones can follow which, which can come first, and which last."""
    known = slice(lexicon.first_phone[lexicon.first_variant[1]], None)
    label, position = tagged(lexicon.phone, lexicon.position)[known], lexicon.position[known]
    pause = tagged(SILENCE, PAUSE)
    firsts = np.union1d(label[np.isin(position, (SINGLE, BEGIN))], pause)
    lasts = np.union1d(label[np.isin(position, (SINGLE, END))], pause)
    follows = np.zeros((size, size), np.bool_)
    follows[label[:-1], label[1:]] = follows[np.ix_(lasts, firsts)] = True
    return follows, firsts, lasts


def context_fst(model: AcousticModel, lexicon: PackedLexicon, disambiguations: int) -> Context:
    size = first_disambiguation(len(model.phones))
    follows, firsts, lasts = _successions(lexicon, size)

    def key(left: np.ndarray | int, centre: np.ndarray) -> np.ndarray:
        return np.where(untagged(centre)[0] > NOISE, left, SILENCE) * size + centre

    before, after = np.nonzero(follows)
    keys = np.union1d(key(untagged(before)[0], after), key(SILENCE, firsts))
    left, centre = np.divmod(keys, size)
    follows[lasts, 0] = True  # the end of the utterance
    state, following = np.nonzero(follows[centre])
    phone, position = untagged(centre[state])
    right = np.where((following > 0) & (phone > NOISE), untagged(following)[0], SILENCE)
    contexts = np.column_stack([phone, left[state], right, position]).astype(np.int32)
    ends = boundaries(position, model.states)[:, -1]
    models, number = unique_rows(np.column_stack([*model.leaves(contexts), phone, ends]))

    columns = np.empty((len(models), model.states, len(Labels._fields)), np.int32)
    columns[..., 0], columns[..., 1] = np.split(models[:, :-2], 2, axis=1)
    columns[..., 2], columns[..., 3] = models[:, -2, None], np.arange(model.states)
    columns[..., 4] = boundaries(np.zeros(1), model.states)
    columns[:, -1, 4] = models[:, -1]
    rows, chains = unique_rows(columns.reshape(-1, columns.shape[2]))

    states = 2 + len(keys)
    target = np.where(following > 0, 2 + np.searchsorted(keys, key(phone, following)), _END)
    entered = 2 + np.searchsorted(keys, key(SILENCE, firsts))
    between = np.append(_START, 2 + np.flatnonzero(np.isin(centre, lasts)))
    loop, symbol = (x.ravel() for x in np.meshgrid(between, np.arange(disambiguations)))
    parts = (
        (2 + state, 1 + number, following, target),
        (np.full(len(firsts), _START), np.full(len(firsts), 1 + len(models)), firsts, entered),
        (loop, 2 + len(models) + symbol, size + symbol, loop),
    )
    source, ilabel, olabel, target = map(np.concatenate, zip(*parts, strict=True))
    final = np.where(np.arange(states) == _END, 0.0, np.inf)
    fst = from_arcs(states, _START, source, ilabel, olabel, np.zeros(len(source)), target, final)
    return Context(fst, 1 + chains.reshape(len(models), model.states), with_epsilon(rows))
