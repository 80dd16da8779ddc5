import itertools
import math
from collections import defaultdict

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM

from hsmm_fst.graph.transcript import StateGraph
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.scorer import Emission, MixtureScorer, given_scores
from hsmm_fst.search.forward_backward import ForwardBackward, Unalignable

WIDTH = 12


def make_graph(source, target, weight, pdf, table):
    whole = [np.array(x, np.int32) for x in (source, target, pdf, table, range(len(source)))]
    return StateGraph(*whole[:2], np.array(weight, float), *whole[2:])


def run(graph, tables, scorer, beam=600.0):
    counts = np.zeros((len(graph.source), 1 + WIDTH))
    try:
        found = ForwardBackward(tables, 1e-14)(graph, scorer, beam, graph.origin, counts)
    except Unalignable:
        return None
    occupancy = np.zeros((scorer.length, len(graph.source)))
    occupancy[found[1]["frame"], found[1]["arc"]] = found[1]["weight"]
    return found[0], occupancy, counts


def random_case(seed, tails):
    rng = np.random.default_rng(seed)
    pairs = [(j, j + 1) for j in range(4)] + [sorted(rng.choice(5, 2, False)) for _ in range(4)]
    source, target = np.array(sorted(map(tuple, pairs))).T
    graph = make_graph(source, target, rng.uniform(0.1, 1, 8), *rng.integers(3, size=(2, 8)))
    offsets = np.cumsum([0, *rng.integers(1, 5, 3)])
    log_p = np.where(rng.random(offsets[-1]) < 0.15, -np.inf, rng.uniform(-3, 0.3, offsets[-1]))
    log_tail = np.where(tails & (rng.random(3) < 0.7), -rng.uniform(0.1, 2, 3), -np.inf)
    scores = rng.normal(-50, 3, (rng.integers(4, 9), 3)).astype(np.float32)
    return graph, Tables(offsets, log_p, log_tail), scores


def every_path(graph, tables, scores, junction=0, t=0):
    """(log probability, [(arc, start, frames), …])"""
    if junction == graph.target.max() and t == len(scores):
        yield 0.0, []
    for arc, d in itertools.product(range(len(graph.source)), range(1, len(scores) - t + 1)):
        if graph.source[arc] != junction:
            continue
        row = tables.log_p[slice(*tables.offsets[graph.table[arc] :][:2])]
        tail = tables.log_tail[graph.table[arc]]
        own = row[d - 1] if d <= len(row) else row[-1] + (d - len(row)) * tail
        own += math.log(graph.weight[arc]) + scores[t : t + d, graph.pdf[arc]].sum(dtype=float)
        if own > -math.inf:
            for rest, path in every_path(graph, tables, scores, graph.target[arc], t + d):
                yield own + rest, [(arc, t, d), *path]


@pytest.mark.parametrize("tails", [False, True])
def test_likelihood_and_statistics_equal_brute_force(tails):
    outcomes = defaultdict(int)
    for seed in range(60):
        graph, tables, scores = random_case(seed, tails)
        paths, found = (
            list(every_path(graph, tables, scores)),
            run(graph, tables, given_scores(scores)),
        )
        outcomes[bool(paths)] += 1
        if not paths:
            assert found is None
            continue
        total = np.logaddexp.reduce([log_p for log_p, _ in paths])
        occupancy, counts = np.zeros_like(found[1]), np.zeros_like(found[2])
        for log_p, path in paths:
            for arc, start, d in path:
                occupancy[start : start + d, arc] += math.exp(log_p - total)
                counts[arc, d] += math.exp(log_p - total)
        assert found[0] == pytest.approx(total, abs=1e-9)
        np.testing.assert_allclose(found[1], occupancy, atol=1e-9)
        # In a tail only the number of stays and their total length are exact.
        exact = np.arange(1 + WIDTH) < np.diff(tables.offsets)[graph.table, None]
        np.testing.assert_allclose(found[2][exact], counts[exact], atol=1e-9)
        sums = np.vander(np.arange(1 + WIDTH), 2 if tails else 4)
        np.testing.assert_allclose(found[2] @ sums, counts @ sums, atol=1e-8)
    assert outcomes[True] > 30


@pytest.mark.parametrize("seed", range(5))
def test_geometric_durations_give_hmmlearns_likelihood_and_posteriors(seed):
    """hmmlearn ends anywhere at no cost, so each state also has an arc straight to the end."""
    rng, states = np.random.default_rng(seed), 4
    means, variances = rng.normal(0, 1, (states, 75)), rng.uniform(0.5, 2, (states, 75))
    stay = np.append(rng.uniform(0.5, 0.9, states - 1), 1 - 1e-12)
    x = (means[np.sort(rng.integers(states, size=60))] + rng.normal(0, 3, (60, 75))).astype("f4")
    hmm = GaussianHMM(states, "diag")
    hmm.startprob_, hmm.means_, hmm.covars_ = np.eye(states)[0], means, variances
    hmm.transmat_ = np.diag(stay) + np.diag(1 - stay[:-1], 1)

    arcs = [(s, s + 1, 1, s, s) for s in range(states - 1)]
    arcs += [(s, states, 1, s, states + s) for s in range(states)]
    graph = make_graph(*zip(*sorted(arcs), strict=True))
    log_p = np.append(np.log1p(-stay), np.zeros(states))
    tables = Tables(np.arange(2 * states + 1), log_p, np.log(np.tile(stay, 2)))
    likelihood, occupancy, _ = run(
        graph, tables, MixtureScorer([Emission(slice(None), Mixtures.single(means, variances))])(x)
    )

    assert likelihood == pytest.approx(hmm.score(x), rel=1e-6)
    np.testing.assert_allclose(
        occupancy @ np.eye(states)[graph.pdf], hmm.predict_proba(x), atol=1e-3
    )


def test_the_beam_widens_until_a_path_survives():
    """The first arc looks far better, but lasts at most two frames and leads to a dead end."""
    graph = make_graph([0, 0, 1], [1, 2, 2], [1, 1, 1], [0, 1, 0], [0, 1, 0])
    tables = Tables(np.array([0, 2, 3]), np.zeros(3), np.array([-np.inf, -1.0]))
    scores = np.tile(np.float32([0, -20]), (6, 1))
    assert run(graph, tables, given_scores(scores), beam=10.0)[0] == pytest.approx(-125)


def test_a_search_that_lags_behind_widens_instead_of_hurrying_to_the_end():
    """The first state fits anything a little, and the second is never heard but must be passed."""
    states = 8
    chain = np.arange(states)
    graph = make_graph(chain, chain + 1, np.ones(states), chain, 0 * chain)
    tables = Tables(np.array([0, 1]), np.log([0.5]), np.log([0.5]))
    scores = np.full((5 * states, states), -40.0, np.float32)
    scores[:, 0] = -8.0
    scores[np.arange(5 * states), np.repeat(chain, 5)] = 0.0
    scores[5:10, 1] = -40.0
    exact = run(graph, tables, given_scores(scores))[0]
    assert run(graph, tables, given_scores(scores), beam=20.0)[0] == pytest.approx(exact, abs=1e-3)


def test_stays_longer_than_the_counts_keep_their_length():
    graph = make_graph([0], [1], [1], [0], [0])
    tables = Tables(np.array([0, 1]), np.log([0.5]), np.log([0.5]))
    likelihood, _, counts = run(graph, tables, given_scores(np.full((100_000, 1), -100, "f4")))
    assert likelihood == pytest.approx(100_000 * (math.log(0.5) - 100))
    assert counts[0, [WIDTH, 0]] == pytest.approx([1, 100_000 - WIDTH])
