import itertools
import math

import numpy as np
import pytest

from hsmm_fst.graph.transcript import phone_graph, state_graph
from hsmm_fst.model.phones import NOISE, PAUSE, SILENCE, pack
from hsmm_fst.model.vocabulary import _branches
from tests.random_models import PHONES, random_lexicon


def paths(graph, names, junction=0):
    """(weight, the `names` of the arcs)"""
    if junction == graph.target.max():
        yield 1.0, ()
    for arc in np.flatnonzero(graph.source == junction):
        for weight, rest in paths(graph, names, graph.target[arc]):
            yield graph.weight[arc] * weight, (names[arc], *rest)


def spelt_out(packed, words, pause):
    """Every choice of pronunciations and pauses, with contexts taken from the finished string."""
    quiet = [(SILENCE, PAUSE)]
    choices = [[(0.5, []), (0.5, quiet)]]
    for word in words:
        variants = range(*packed.first_variant[word : word + 2])
        spans = [slice(*packed.first_phone[variant : variant + 2]) for variant in variants]
        said = [list(zip(packed.phone[s], packed.position[s], strict=True)) for s in spans]
        choices += [list(zip(packed.probability[variants], said, strict=True))]
        choices += [[(1 - pause, []), (pause, quiet)]]
    for choice in itertools.product(*choices):
        string = [phone for _, part in choice for phone in part]
        around = [SILENCE, *(phone for phone, _ in string), SILENCE]
        contexts = tuple(
            (phone, *((around[i], around[i + 2]) if phone > NOISE else (0, 0)), position)
            for i, (phone, position) in enumerate(string)
        )
        yield math.prod(weight for weight, _ in choice), contexts


def rounded(weighted):
    return sorted((path, round(weight, 10)) for weight, path in weighted)


@pytest.mark.parametrize("seed", range(12))
def test_the_graph_holds_each_way_of_saying_the_words_once(seed):
    rng = np.random.default_rng(seed)
    packed, words = pack(random_lexicon(rng), "abcdef", PHONES), rng.integers(7, size=seed % 4 + 1)
    phones = phone_graph(packed, words, 0.3)
    found = paths(phones, list(map(tuple, phones.contexts)))
    assert rounded(found) == rounded(spelt_out(packed, words, 0.3))

    leaves = np.arange(len(phones.source) * (seed % 3 + 1), dtype=np.int32)
    leaves = leaves.reshape(len(phones.source), -1)
    states = state_graph(phones, leaves, leaves + 1)
    expected = ((w, sum(path, ())) for w, path in paths(phones, list(map(tuple, leaves))))
    assert rounded(paths(states, states.pdf)) == rounded(expected)
    assert (np.diff(states.source) >= 0).all() and (states.target > states.source).all()
    assert (states.origin == states.pdf).all() and (states.table == states.pdf + 1).all()


def test_an_empty_transcript_is_silence():
    packed = pack(random_lexicon(np.random.default_rng(0)), "a", PHONES)
    graph = phone_graph(packed, np.zeros(0, np.int64), 0.3)
    assert graph.contexts.tolist() == [[SILENCE, 0, 0, PAUSE]] and graph.weight.tolist() == [1]


@pytest.mark.parametrize("seed", range(8))
def test_branches_hold_the_paths_of_each_reading(seed):
    rng = np.random.default_rng(seed)
    packed = pack(random_lexicon(rng), "abcdef", PHONES)

    def part(lengths):
        readings = {tuple(rng.integers(1, 4, size=n).tolist()) for n in lengths}
        return [(said, rng.uniform(0.1, 1)) for said in sorted(readings)]

    parts = [part([1, 2, 2, 0][: 2 + seed % 3]), part([1, 1 + seed % 2])]
    branches, _ = _branches(list(enumerate(parts)))
    expected, lengths = [], []
    for (first, a), (second, b) in itertools.product(*parts):
        expected += [(a * b * w, path) for w, path in spelt_out(packed, first + second, 0.3)]
        lengths.append(sum(first + second))
    phones = phone_graph(packed, branches, 0.3)
    assert rounded(paths(phones, list(map(tuple, phones.contexts)))) == rounded(expected)
    assert (np.diff(phones.source) >= 0).all() and (phones.target > phones.source).all()
    assert branches.shortest(np.arange(4)) == min(lengths)
