import math
from dataclasses import replace

import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.weights import Weights
from hsmm_fst.evaluation.errors import count_edits
from hsmm_fst.lattice.nbest import nbest
from hsmm_fst.lattice.oracle import oracle_words
from hsmm_fst.lattice.paths import best_path, best_words
from hsmm_fst.lattice.sweeps import arc_posteriors, prune, timed_words
from tests.lattices import WEIGHTS, Way, assert_same_paths, every_way, lattice_of, random_lattice


@pytest.fixture(scope="module")
def cases():
    return [(lattice, every_way(lattice)) for lattice in map(random_lattice, range(40))]


def test_best_paths_equal_enumeration(cases):
    settings = [
        Weights(lm, d, p) for lm in (0.5, 1, 4, 9, 20) for d in range(5) for p in (-2, 0, 3)
    ]
    for lattice, ways in cases:
        path, expected = best_path(lattice, WEIGHTS), min(ways, key=Way.total)
        assert (tuple(path.arcs), path.words) == expected[:2]
        assert (*path.costs, path.total) == pytest.approx((*expected.costs, expected.total()))
        assert best_words(lattice, settings) == [
            min(ways, key=lambda way: way.total(weights)).words for weights in settings
        ]


def test_a_lattice_without_a_path_is_refused():
    with pytest.raises(InputError, match="no path"):
        best_path(lattice_of([(0, 1, 1)], [0, 1, 2]), WEIGHTS)


@pytest.mark.parametrize("n", [1, 7, 10_000])
def test_nbest_lists_the_best_path_of_each_sentence(cases, n):
    for lattice, ways in cases:
        expected = {}
        for way in sorted(ways, key=Way.total):
            expected.setdefault(way.words, way.arcs)
        found = [(path.words, tuple(path.arcs)) for path in nbest(lattice, WEIGHTS, n)]
        assert found == list(expected.items())[:n]


def test_nbest_is_not_lost_among_ties_and_duplicates():
    lattice = lattice_of([(s, s + 1, word) for s in range(60) for word in (1, 1, 2, 2)], range(61))
    paths = nbest(replace(lattice, costs=lattice.costs + 0.1), WEIGHTS, 20)
    assert len({path.words for path in paths}) == 20


def test_oracle_equals_enumeration(cases):
    rng = np.random.default_rng(0)
    for lattice, ways in cases:
        for length in (0, 1, 3, 8):
            said = rng.choice([-1, 1, 2, 3], length).tolist()
            errors = {way.words: sum(count_edits(said, way.words)) for way in ways}
            assert errors[oracle_words(lattice, said)] == min(errors.values())


@pytest.mark.parametrize("beam", [0, 1.5, math.inf])
def test_pruning_keeps_exactly_the_arcs_of_good_paths(cases, beam):
    for lattice, ways in cases:
        limit = min(map(Way.total, ways)) + beam
        good = {arc for way in ways if way.total() <= limit for arc in way.arcs}
        pruned = prune(lattice, WEIGHTS, beam)
        assert len(pruned.word) == len(good)
        assert_same_paths(every_way(pruned), [way for way in ways if good.issuperset(way.arcs)])


def test_posteriors_equal_enumeration(cases):
    for lattice, ways in cases:
        shares = np.exp([-way.total() for way in ways])
        through = [[arc in way.arcs for way in ways] for arc in range(len(lattice.word))]
        assert arc_posteriors(lattice, WEIGHTS) == pytest.approx(through @ shares / shares.sum())


def test_confidence_joins_arcs_that_differ_only_in_time():
    arcs = [(0, 1, 1), (0, 2, 1), (0, 2, 2), (1, 3, 0), (2, 3, 0), (3, 4, 1)]
    lattice = lattice_of(arcs, [0, 4, 5, 7, 9])
    lattice.costs[:3, 0] = -np.log([0.5, 0.3, 0.2])
    first, second = timed_words(lattice, Weights())
    assert first == pytest.approx((1, 0, 4, 0.8)) and second == pytest.approx((1, 7, 9, 1))
