import numpy as np
import pytest
from scipy import stats

from hsmm_fst.model import families
from hsmm_fst.model.durations import Limits, early_payments
from hsmm_fst.training.updates import estimate_durations

D = np.arange(1, 61)
TRUE = {
    "geometric": stats.geom(0.25).logpmf(D),
    "gaussian": stats.norm(12, 2.5).logpdf(D),
    "gamma": stats.gamma(6, scale=1.5).logpdf(D),
    "poisson": stats.poisson(4.5).logpmf(D - 1),
    "lognormal": stats.lognorm(0.35, scale=8).logpdf(D),
    "histogram": np.log((stats.norm(5, 1).pdf(D) + stats.norm(15, 2).pdf(D)) / 2 + 1e-12),
}


def fitted(family, log_p, stays=1e6):
    counts = np.append(0, stays * np.exp(log_p))[None]
    return estimate_durations(family, counts, np.zeros(1, bool))


@pytest.mark.parametrize("family", TRUE)
def test_each_family_recovers_its_own_distribution(family):
    found = fitted(family, TRUE[family]).log_p[0]
    np.testing.assert_allclose(np.exp(found), np.exp(TRUE[family]), atol=2e-4)


@pytest.mark.parametrize("family", [name for name in TRUE if name != "histogram"])
def test_the_clustering_likelihood_is_that_of_the_table_and_prefers_the_true_family(family):
    counts = np.append(0, 1000 * np.exp(TRUE[family]))
    scores = {
        name: families.log_likelihood(name, families.summarise(name, counts))
        for name in TRUE
        if name != "histogram"
    }
    assert scores[family] == pytest.approx(counts[1:] @ TRUE[family], rel=1e-3)
    assert max(scores, key=scores.get) == family


@pytest.mark.parametrize("family", TRUE)
@pytest.mark.parametrize("only", [None, 1, 3, 60])
def test_no_data_or_one_length_gives_a_usable_table(family, only):
    durations = fitted(family, np.where(only == D, 0.0, -np.inf), stays=50)
    assert durations.is_consistent()
    assert np.exp(durations.log_p).sum() < 1.5
    for limits in (Limits(0.01, tail=False), Limits(4, tail=True)):
        assert np.isfinite(early_payments(durations.tables(limits)).entry).all()


def allowed(tables):
    d = np.arange(1, 5000)
    return np.exp(tables.log_probability(np.zeros_like(d), d))


def test_limits_keep_the_mean_plus_or_minus_two_deviations():
    durations = fitted("gaussian", stats.norm(12, 2.4).logpdf(D))
    p = allowed(durations.tables(Limits(2, tail=False)))
    assert (1 + np.flatnonzero(p)).tolist() == list(range(8, 17))
    np.testing.assert_allclose(p[7:16], stats.norm(12, 2.4).pdf(range(8, 17)), rtol=1e-3)


@pytest.mark.parametrize("tail", [False, True])
def test_normalised_tables_sum_to_one(tail):
    tables = fitted("gamma", TRUE["gamma"]).tables(Limits(1, tail, normalise=True))
    assert allowed(tables).sum() == pytest.approx(1)


def test_silence_is_never_limited():
    counts = np.append(0, np.exp(TRUE["gaussian"]))[None]
    tables = estimate_durations("gaussian", counts, np.ones(1, bool)).tables(Limits(2, tail=False))
    np.testing.assert_allclose(allowed(tables), stats.geom(1 / 12).pmf(range(1, 5000)), rtol=0.02)
