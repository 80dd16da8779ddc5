from itertools import pairwise, product

import numpy as np
import pytest

from hsmm_fst.alignment.boundaries import _best_shifts
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.scorer import all_scores


@pytest.mark.parametrize("seed", range(10))
def test_the_best_shifts_are_those_of_enumeration(seed):
    rng, reach, weight = np.random.default_rng(seed), 2, 1.5
    frames = np.cumsum([0, *rng.integers(1, 6, 4)])
    scores, column, table = rng.normal(size=(frames[-1], 3)), *rng.integers(3, size=(2, 4))
    tables = Tables(np.array([0, 1, 4, 6]), -rng.random(6), -rng.random(3))

    def total(times):
        fit = sum(scores[a:b, c].sum() for (a, b), c in zip(pairwise(times), column, strict=True))
        return fit + weight * tables.log_probability(table, np.diff(times)).sum()

    choices = (frames + np.pad(shifts, 1) for shifts in product(range(-reach, reach + 1), repeat=3))
    best = max(total(times) for times in choices if (np.diff(times) > 0).all())
    sums = np.pad(scores, ((1, 0), (0, 0))).cumsum(axis=0)
    moved = _best_shifts(frames, sums, column, table, tables, weight, reach)
    assert total(moved) == pytest.approx(best)


def test_pieces_are_scored_as_in_the_whole(speech_model):
    static = np.random.default_rng(0).normal(size=(400, 13)).astype(np.float32)
    scorer = speech_model.scorer()
    whole = all_scores(scorer(speech_model.observations(static)))
    pieces = [
        all_scores(scorer(speech_model.observations(static, *span)))
        for span in pairwise((0, 7, 200, 999))
    ]
    assert np.allclose(np.vstack(pieces), whole, rtol=1e-4)
