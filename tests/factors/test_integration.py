from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from hsmm_fst.factors import integration
from hsmm_fst.factors.integration import DurationMixtures, Members
from hsmm_fst.factors.schedule import _split_shared
from hsmm_fst.model.contexts import Attribute, Questions
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.scorer import Emission, MixtureScorer, all_scores
from hsmm_fst.model.trees import find_leaves
from hsmm_fst.training.clustering import TreeBuilder, join_trees
from hsmm_fst.training.criteria import Criterion
from hsmm_fst.training.tying import DURATION_PRIOR
from hsmm_fst.training.updates import estimate_durations

PHONES, VALUES, STATES = 2, 4, 2
ATTRIBUTES = (Attribute("phone", ("a", "b")), *[Attribute("other", tuple("wxyz"))] * 3)
# Every context: the phone, left, right, position and two factors.
EVERY = np.array([*product(range(PHONES), *[range(VALUES)] * 5)], np.int32)
TRIPHONES = np.ascontiguousarray(np.unique(EVERY[:, :4], axis=0))


def random_forest(rng):
    """Grown on noise, so that every branch has data, as in training."""
    questions = Questions(np.repeat(np.arange(1, 6, dtype=np.int32), 3), rng.random((15, 4)) < 0.5)
    criterion = Criterion(lambda rows: rows[:, 1] ** 2 / rows[:, 0], 0.0, 40)
    contexts, trees = EVERY[EVERY[:, 0] == 0], []
    for _ in range(PHONES * STATES):
        rows = np.column_stack([np.ones(len(contexts)), rng.normal(size=len(contexts))])
        trees.append(TreeBuilder(contexts, questions).grow(rows, criterion))
    return join_trees(trees, np.arange(len(trees)).reshape(PHONES, STATES), questions)


def reached(forest, triphone, state):
    """The slow twin: try every value of the factors."""
    return np.unique(find_leaves(forest, EVERY[(EVERY[:, :4] == triphone).all(axis=1)])[:, state])


@pytest.mark.parametrize("seed", range(4))
def test_an_integrated_state_scores_the_weighted_sum_over_its_leaves(seed):
    rng = np.random.default_rng(seed)
    forest, seen = random_forest(rng), EVERY[EVERY[:, 1] > 1]  # two left phones are never seen
    frames = rng.uniform(0.1, 5, (len(seen), STATES))
    means, variances = rng.normal(size=(forest.leaves, 3)), rng.uniform(1, 2, (forest.leaves, 3))
    plain, members = integration.integrate(forest, 4, seen, frames)
    mixtures = integration.mixed_outputs(Mixtures.single(means, variances), members)
    assert plain.is_consistent(ATTRIBUTES, len(mixtures)) and mixtures.is_consistent()
    assert (plain.attribute < len(ATTRIBUTES)).all()
    assert len(mixtures.means) == forest.leaves < len(mixtures.weights)

    x = rng.normal(size=(5, 3))
    scores = all_scores(MixtureScorer([Emission(slice(None), mixtures)])(x))
    by_leaf = norm.logpdf(x[:, None], means, np.sqrt(variances)).sum(axis=2)
    old, new, unseen = find_leaves(forest, seen), find_leaves(plain, seen), 0
    occupancy = np.bincount(old.ravel(), frames.ravel(), forest.leaves) + 1e-6
    for triphone, pdfs in zip(TRIPHONES, find_leaves(plain, TRIPHONES), strict=True):
        for state, pdf in enumerate(pdfs):
            leaves = reached(forest, triphone, state)
            own = np.array([frames[(new == pdf) & (old == leaf)].sum() for leaf in leaves])
            weights = own + integration.PRIOR_FRAMES * occupancy[leaves] / occupancy[leaves].sum()
            if not own.any():
                weights, unseen = occupancy[leaves], unseen + 1
            expected = logsumexp(by_leaf[:, leaves], axis=1, b=weights / weights.sum())
            np.testing.assert_allclose(scores[:, pdf], expected, atol=1e-4)
    assert unseen


def fast_and_slow():
    """New leaf 0 mixes a fast and a slow leaf; new leaf 1 is the slow one; 2 is two pauses."""
    d = np.arange(31)
    counts = np.array([norm.pdf(d, mean, 1.2) * (d > 0) for mean in (4, 15, 5, 11)]) * 1000
    members = Members(np.array([0, 0, 1, 2, 2]), np.array([0, 1, 1, 2, 3]), np.full(5, 1000.0))
    members.own[1:3] = 500
    return DurationMixtures(members, counts, np.array([False, False, True, True]))


def test_integrated_durations_are_weighted_sums_and_pauses_stay_geometric():
    mixed = fast_and_slow()
    parts = estimate_durations("gamma", mixed.counts, mixed.memoryless, DURATION_PRIOR)
    durations, (fast, slow) = mixed.durations("gamma"), np.exp(parts.log_p[:2])
    share = 1005 / 1510
    np.testing.assert_allclose(np.exp(durations.log_p[0]), share * fast + (1 - share) * slow, 1e-6)
    np.testing.assert_allclose(durations.log_p[1], parts.log_p[1])
    assert durations.variance[0] > 20 and durations.is_consistent()
    assert durations.memoryless.tolist() == [False, False, True]
    np.testing.assert_allclose(np.diff(durations.log_p[2]), np.log(1 - 1 / 8), rtol=1e-2)


def test_reestimation_keeps_both_modes_and_moves_their_weights():
    mixed = DurationMixtures.from_json(fast_and_slow().to_json())
    fast, slow, pause, _ = mixed.counts
    after = mixed.updated("gamma", np.array([0.2 * fast + 0.8 * slow, slow, pause]))
    p = np.exp(after.durations("gamma").log_p[0])
    assert p[:8].sum() == pytest.approx(0.2, abs=0.02)
    assert p[8] < 0.5 * min(p[3], p[14])


def test_a_shared_gaussian_stays_shared_when_it_is_split():
    offsets, gaussian = np.array([0, 2, 4]), np.array([0, 1, 1, 2])
    old = Mixtures(np.arange(3.0)[:, None], np.ones((3, 1)), offsets, gaussian, np.full(4, 0.5))
    new = _split_shared(old, np.array([100.0, 100.0]), 4)
    assert new.gaussian.tolist() == [0, 1, 2, 1, 2, 3] and new.offsets.tolist() == [0, 3, 6]
    assert new.weights.tolist() == [0.5, 0.25, 0.25, 0.25, 0.25, 0.5]
    assert sorted(new.means[:, 0]) == pytest.approx([0, 0.8, 1.2, 2])
