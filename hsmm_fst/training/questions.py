"""Sets of phones to ask about: from a file, or by clustering the phones on the data."""

from collections.abc import Iterable, Sequence

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.text import read_lines
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import LEFT, PHONE, POSITION, RIGHT, Questions, value_count
from hsmm_fst.model.phones import BEGIN, END, INSIDE, SINGLE, model_phone
from hsmm_fst.training.accumulate import sum_by
from hsmm_fst.training.criteria import gaussian_log_likelihood
from hsmm_fst.training.statistics import ContextTotals
from hsmm_fst.training.updates import variance_floor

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


def triphone_questions(
    model: AcousticModel, totals: ContextTotals, sets: Iterable[PhoneSet] | None = None
) -> Questions:
    """Each set and each single phone, on the left and on the right, and the word position.

    The sets are by default found from the first stream. Larger ones come first and so win ties:
    they say more about contexts that were never seen.
    """
    phones, moments = len(model.phones), totals.moments[0]
    if sets is None:
        by_phone = sum_by(totals.contexts[:, PHONE], moments, phones)
        sets = cluster_phones(by_phone, variance_floor(moments))
    every = {*sets, *(frozenset([phone]) for phone in range(phones))} - {frozenset()}
    ordered = sorted(map(sorted, every), key=lambda members: (-len(members), members))
    asked = [(side, members) for members in ordered for side in (LEFT, RIGHT)]
    asked += [(POSITION, list(members)) for members in _POSITION_SETS]
    return Questions.of(asked, value_count(model.attributes))
