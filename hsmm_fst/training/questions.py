"""Sets of phones to ask about: from a file, or by clustering the phones on the data."""

from collections.abc import Iterable, Sequence

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.text import read_lines
from hsmm_fst.model.phones import BEGIN, END, INSIDE, POSITIONS, SINGLE, model_phone
from hsmm_fst.model.trees import LEFT, POSITION, RIGHT
from hsmm_fst.training.clustering import Questions, gaussian_log_likelihood

PhoneSet = frozenset[int]

_POSITION_SETS = ((SINGLE, END), (SINGLE, BEGIN), (SINGLE,), (BEGIN,), (INSIDE,), (END,))


def read_phone_sets(
    path: StrPath, phones: Sequence[str], encoding: str | None = None
) -> list[PhoneSet]:
    """One set per line. Fields that are not phones of the corpus, such as a name, are ignored."""
    number = {name: i for i, name in enumerate(phones)}
    lines = (map(model_phone, line.split()) for _, line in read_lines(path, encoding))
    sets = [frozenset(number[name] for name in line if name in number) for line in lines]
    if not any(sets):
        raise InputError("names no phone of the lexicon; write a set of phones on each line", path)
    return sets


def cluster_phones(moments: np.ndarray, floor: np.ndarray) -> list[PhoneSet]:
    """The clusters met in merging phones bottom-up, for each state of (phones, states, ·)."""
    sets = []
    for state in range(moments.shape[1]):
        # With equal counts, phones group by how they sound and not by how rare they are.
        seen = np.flatnonzero(moments[:, state, 0] >= 1)
        rows = moments[seen, state] / moments[seen, state, :1]
        clusters = [frozenset([int(phone)]) for phone in seen]
        while len(clusters) > 2:
            alone = gaussian_log_likelihood(rows, floor)
            one, other = np.triu_indices(len(rows), 1)
            loss = (
                alone[one] + alone[other] - gaussian_log_likelihood(rows[one] + rows[other], floor)
            )
            kept, gone = one[loss.argmin()], other[loss.argmin()]
            rows[kept] += rows[gone]
            rows = np.delete(rows, gone, axis=0)
            clusters[kept] |= clusters.pop(gone)
            sets.append(clusters[kept])
    return sets


def value_count(phones: int) -> int:
    """How many values an attribute can take."""
    return max(phones, len(POSITIONS))


def context_questions(sets: Iterable[PhoneSet], phones: int) -> Questions:
    """Each set and each single phone, on the left and on the right, and the word position.

    Larger sets come first and so win ties: they say more about contexts that were never seen.
    """
    every = {*sets, *(frozenset([phone]) for phone in range(phones))} - {frozenset()}
    ordered = sorted(map(sorted, every), key=lambda members: (-len(members), members))
    asked = [(side, members) for members in ordered for side in (LEFT, RIGHT)]
    asked += [(POSITION, list(members)) for members in _POSITION_SETS]
    answers = np.zeros((len(asked), value_count(phones)), np.bool_)
    for row, (_, members) in zip(answers, asked, strict=True):
        row[members] = True
    return Questions(np.array([attribute for attribute, _ in asked], np.int32), answers)
