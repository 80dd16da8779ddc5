import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from hsmm_fst.features.deltas import UNVOICED
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.scorer import Emission, MixtureScorer, all_scores, given_scores
from hsmm_fst.model.speaker import Transforms
from hsmm_fst.search.components import component_posteriors


def random_mixtures(rng, dimension, voiced=False):
    sizes = [1, 2, 7, 40, 3]
    return Mixtures(
        rng.normal(0, 1, (30, dimension)),
        rng.uniform(0.5, 3, (30, dimension)),
        np.cumsum([0, *sizes]),
        rng.integers(30, size=sum(sizes)),
        np.concatenate([rng.dirichlet(np.ones(size)) for size in sizes]),
        rng.uniform(0.1, 0.9, len(sizes)) if voiced else None,
    )


def random_transforms(rng, dimension, classes):
    matrices = np.eye(dimension, dimension + 1) + rng.normal(
        0, 0.1, (classes, dimension, 1 + dimension)
    )
    return Transforms(matrices, rng.integers(classes, size=30))


def member_scores(mixtures, x, transforms=None):
    seen, log_jacobians = x[:, None], 0
    if transforms:
        own = transforms.matrices[transforms.regression_class]
        seen = np.einsum("gij,tj->tgi", own[..., :-1], x) + own[..., -1]
        log_jacobians = np.log(abs(np.linalg.det(own[..., :-1])))
    own = norm.logpdf(seen, mixtures.means, np.sqrt(mixtures.variances)).sum(axis=2)
    return (own + log_jacobians)[:, mixtures.gaussian] + np.log(mixtures.weights)


def mixture_scores(stream, x):
    columns, mixtures, transforms, _ = stream
    members = member_scores(mixtures, x[:, columns], transforms)
    parts = np.split(members, mixtures.offsets[1:-1], axis=1)
    scores = np.column_stack([logsumexp(part, axis=1) for part in parts])
    if mixtures.voiced is None:
        return scores
    unvoiced = x[:, columns][:, :1] == UNVOICED
    return np.where(unvoiced, np.log(1 - mixtures.voiced), np.log(mixtures.voiced) + scores)


@pytest.mark.parametrize(("dimension", "classes"), [(1, 0), (2, 3), (39, 0), (75, 2)])
def test_scores_equal_scipys(dimension, classes):
    rng = np.random.default_rng(dimension)
    transforms = random_transforms(rng, dimension, classes) if classes else None
    stream = Emission(slice(None), random_mixtures(rng, dimension), transforms)
    scorer_for = MixtureScorer([stream])
    for frames, spread in ((1, 1), (16, 1), (37, 1), (5, 1000)):
        x = rng.normal(0, spread, (frames, dimension)).astype(np.float32)
        expected = mixture_scores(stream, x)
        np.testing.assert_allclose(all_scores(scorer_for(x)), expected, rtol=2e-6, atol=2e-5)


def test_a_state_scores_the_sum_of_its_streams():
    rng = np.random.default_rng(0)
    streams = [
        Emission(slice(0, 3), random_mixtures(rng, 3), random_transforms(rng, 3, 2)),
        Emission(slice(3, 4), random_mixtures(rng, 1, voiced=True)),
        Emission(slice(4, 6), random_mixtures(rng, 2, True), random_transforms(rng, 2, 3)),
    ]
    x, leaves = rng.normal(size=(37, 6)).astype(np.float32), rng.integers(5, size=(20, 3))
    x[rng.random(37) < 0.4, 3] = x[rng.random(37) < 0.4, 4:] = UNVOICED
    source = MixtureScorer(streams)
    scorer, pdfs = source.with_products(source(x), leaves)
    expected = sum(mixture_scores(s, x)[:, own] for s, own in zip(streams, leaves.T, strict=True))
    np.testing.assert_allclose(all_scores(scorer)[:, pdfs], expected, rtol=2e-6, atol=2e-5)


def test_occupancy_is_shared_by_bayes_rule():
    rng = np.random.default_rng(0)
    mixtures, x = random_mixtures(rng, 4), rng.normal(size=(40, 4)).astype(np.float32)
    pdfs, weights = rng.integers(5, size=40, dtype=np.int32), rng.uniform(0.2, 1, 40)
    scorer = MixtureScorer([Emission(slice(None), mixtures)])(x)
    members, frames, shares = component_posteriors(
        scorer, pdfs, np.arange(40, dtype=np.int32), weights
    )
    expected = np.exp(member_scores(mixtures, x)) * (mixtures.owner == pdfs[:, None])
    expected *= (weights / expected.sum(axis=1))[:, None]
    found = np.zeros_like(expected)
    found[frames, members] = shares
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_every_member_of_a_large_mixture_can_get_a_share():
    size, frames = 100, np.arange(20)
    same = np.zeros((size, 2)), np.ones((size, 2))
    mixtures = Mixtures(*same, np.array([0, size]), np.arange(size), np.full(size, 1 / size))
    scorer = MixtureScorer([Emission(slice(None), mixtures)])(np.zeros((20, 2), np.float32))
    members, _, shares = component_posteriors(scorer, 0 * frames, frames, np.ones(20))
    assert members.tolist() == [*range(size)] * 20
    np.testing.assert_allclose(shares, 1 / size)


def test_given_scores_come_back_unchanged():
    matrix = np.random.default_rng(0).normal(size=(35, 7)).astype(np.float32)
    np.testing.assert_array_equal(all_scores(given_scores(matrix)), matrix)
