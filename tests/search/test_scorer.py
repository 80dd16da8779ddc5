import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.search.scorer import MixtureScorer, all_scores, given_scores
from hsmm_fst.search.shares import share_out


def random_mixtures(rng, dimension, classes):
    sizes = [1, 2, 7, 40, 3]
    return Mixtures(
        rng.normal(0, 1, (30, dimension)),
        rng.uniform(0.5, 3, (30, dimension)),
        np.cumsum([0, *sizes]),
        rng.integers(30, size=sum(sizes)),
        np.concatenate([rng.dirichlet(np.ones(size)) for size in sizes]),
        rng.integers(classes, size=30),
        rng.normal(size=classes),
    )


def member_scores(mixtures, x):
    group = mixtures.regression_class
    seen = x.reshape(len(x), mixtures.classes, -1)[:, group]
    own = norm.logpdf(seen, mixtures.means, np.sqrt(mixtures.variances)).sum(axis=2)
    return (own + mixtures.log_jacobians[group])[:, mixtures.gaussian] + np.log(mixtures.weights)


@pytest.mark.parametrize(("dimension", "classes"), [(1, 1), (2, 3), (39, 1), (75, 2)])
def test_scores_equal_scipys(dimension, classes):
    rng = np.random.default_rng(dimension)
    mixtures = random_mixtures(rng, dimension, classes)
    scorer_for = MixtureScorer(mixtures)
    for frames, spread in ((1, 1), (16, 1), (37, 1), (5, 1000)):
        x = rng.normal(0, spread, (frames, classes * dimension)).astype(np.float32)
        parts = np.split(member_scores(mixtures, x), mixtures.offsets[1:-1], axis=1)
        expected = np.column_stack([logsumexp(part, axis=1) for part in parts])
        np.testing.assert_allclose(all_scores(scorer_for(x)), expected, rtol=2e-6, atol=2e-5)


def test_occupancy_is_shared_by_bayes_rule():
    rng = np.random.default_rng(0)
    mixtures, x = random_mixtures(rng, 4, 1), rng.normal(size=(40, 4)).astype(np.float32)
    pdfs, weights = rng.integers(5, size=40, dtype=np.int32), rng.uniform(0.2, 1, 40)
    scorer = MixtureScorer(mixtures)(x)
    members, frames, shares = share_out(scorer, pdfs, np.arange(40, dtype=np.int32), weights)
    expected = np.exp(member_scores(mixtures, x)) * (mixtures.owner == pdfs[:, None])
    expected *= (weights / expected.sum(axis=1))[:, None]
    found = np.zeros_like(expected)
    found[frames, members] = shares
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_given_scores_come_back_unchanged():
    matrix = np.random.default_rng(0).normal(size=(35, 7)).astype(np.float32)
    np.testing.assert_array_equal(all_scores(given_scores(matrix)), matrix)
