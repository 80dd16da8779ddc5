from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

import hsmm_fst
from hsmm_fst.base.parallel import Workers
from hsmm_fst.model.contexts import LEFT, RIGHT
from hsmm_fst.model.durations import Limits
from hsmm_fst.training import updates
from hsmm_fst.training.expectation import Expectation
from hsmm_fst.training.statistics import ModelStatistics
from tests.sampled import MEANS, PHONES, SETTINGS, leaves, load, sample_corpus, usual_mean


def train(folder, jobs=1, **settings):
    settings = {"outputs": {"mixtures": 1}, "iterations": 3} | settings
    return hsmm_fst.train(folder, folder / "lexicon.txt", config=SETTINGS | settings, jobs=jobs)


@pytest.mark.parametrize("family", ["gaussian", "gamma", "poisson", "lognormal", "geometric"])
def test_em_does_not_lower_the_likelihood(tmp_path, family):
    """The limits are fixed at the whole table, unnormalised, and nothing is pruned."""
    blurred = sample_corpus(tmp_path, 30, mean=lambda *context: usual_mean(*context) / 5)
    data = load(blurred)
    model = train(blurred, triphones=False, iterations=1, outputs={"mixtures": 1})
    means = model.mixtures.means + np.random.default_rng(0).normal(
        0, 0.5, model.mixtures.means.shape
    )
    mixtures = updates.split(replace(model.mixtures, means=means), np.full(len(means), 2))
    durations = updates.estimate_durations(
        family, model.durations.counts + 1.0, model.durations.memoryless
    )
    history = []
    for _ in range(8):
        model = replace(model.with_mixtures([mixtures]), durations=durations)
        expectation = Expectation(model, data.lexicon, np.inf, durations.tables(Limits(1e6, False)))
        found, tally = expectation.collect(partial(ModelStatistics, model), data, Workers())
        history.append(tally.log_likelihood / tally.frames)
        mixtures = updates.update_mixtures(mixtures, *found.streams[0][:2])
        durations = updates.estimate_durations(family, found.durations, durations.memoryless)
    assert np.diff(history).min() > -1e-6
    assert history[-1] > history[0] + 0.1


DRAWS = {
    "gaussian": lambda mean: stats.norm(mean, 1.5),
    "gamma": lambda mean: stats.gamma(9, scale=mean / 9),
    "lognormal": lambda mean: stats.lognorm(0.3, scale=mean),
    "poisson": lambda mean: stats.poisson(mean - 1, loc=1),
    "geometric": lambda mean: stats.geom(1 / mean),
    "histogram": lambda mean: stats.randint(mean - 3, mean + 4),
}


@pytest.mark.parametrize("family", DRAWS)
def test_known_durations_and_means_are_recovered_from_a_flat_start(tmp_path, family):
    truth = {(p, s): DRAWS[family](6 + i + 3 * s) for i, p in enumerate(PHONES) for s in (0, 1)}
    drawn = {key: iter(truth[key].rvs(2000, random_state=n)) for n, key in enumerate(truth)}

    def length(rng, left, phone, right, state):
        return max(round(next(drawn[phone, state])), 1)

    def mean(left, phone, right, state):  # as in speech, a phone's states are somewhat alike
        return MEANS[phone][0] + state * MEANS[phone][1] / 2

    settings = {"durations": {"family": family}, "outputs": {"mixtures": 1}, "iterations": 3}
    model = train(sample_corpus(tmp_path, 200, length, mean), triphones=False, **settings)
    d = np.arange(1, model.durations.log_p.shape[1] + 1)
    for (phone, state), known in truth.items():
        pdf, row = (found[state] for found in leaves(model, "sil", phone, "sil"))
        np.testing.assert_allclose(
            model.mixtures.means[pdf], mean(None, phone, None, state), atol=0.15
        )
        assert model.durations.mean[row] == pytest.approx(known.mean(), abs=0.2 * known.std())
        expected = known.cdf(d + 0.5) - known.cdf(d - 0.5)
        assert np.abs(np.exp(model.durations.log_p[row]) - expected).sum() < 0.25


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """a begins otherwise after b or c, and d lasts longer before a."""

    def mean(left, phone, right, state):
        return MEANS[phone][state] + 1.5 * ((phone, state) == ("a", 0) and left in ("b", "c"))

    def length(rng, left, phone, right, state):
        return round(rng.gamma(20, (10 if (phone, right) == ("d", "a") else 5) / 20))

    folder = sample_corpus(tmp_path_factory.mktemp("planted"), 200, length, mean)
    (folder / "questions").write_text("back b c\nfront a b\nrest c d x\n")
    return folder


def splits(model, trees):
    """(phone, state, attribute, the phones on the smaller side) of each question asked."""
    found = set()
    for node in np.flatnonzero(trees.question >= 0):
        phone, state = divmod(np.searchsorted(trees.roots.ravel(), node, "right") - 1, 2)
        question = trees.question[node]
        yes = "".join(np.array(model.phones)[trees.answers[question][: len(model.phones)]])
        found.add((model.phones[phone], state, trees.attribute[question], yes))
    return found


def test_planted_trees_are_recovered_apart(planted):
    model = train(planted, questions=str(planted / "questions"), durations={"mdl_weight": 2.0})
    assert splits(model, model.output_trees) == {("a", 0, LEFT, "bc")}
    assert splits(model, model.duration_trees) == {("d", 0, RIGHT, "a"), ("d", 1, RIGHT, "a")}
    rows = [leaves(model, "b", "d", right)[1] for right in "ab"]
    np.testing.assert_allclose(model.durations.mean[rows], [[10, 10], [5, 5]], atol=0.6)


def test_questions_from_the_data_part_the_same_contexts_and_unseen_triphones_resolve(planted):
    model = train(planted)
    first = {left: leaves(model, left, "a", "spn")[0][0] for left in model.phones}
    assert {first["b"], first["c"]}.isdisjoint(first[left] for left in ("a", "d", "sil"))
    assert first["spn"] in {first[left] for left in ("sil", *PHONES)}


def test_a_larger_mdl_weight_gives_smaller_trees(planted):
    settings = [{"mdl_weight": c, "mixtures": 1} for c in (0.1, 1, 1e3)]
    sizes = [len(train(planted, iterations=1, outputs=outputs).mixtures) for outputs in settings]
    assert sizes[0] > sizes[1] > sizes[2] == 2 * (2 + len(PHONES))


@pytest.mark.parametrize(("mixtures", "iterations"), [(2, 1), (5, 2), (16, 5)])
def test_few_iterations_still_reach_the_mixtures_asked_for(planted, mixtures, iterations):
    model = train(planted, triphones=False, iterations=iterations, outputs={"mixtures": mixtures})
    assert np.diff(model.mixtures.offsets).max() == mixtures


@pytest.mark.parametrize(("tying", "rows"), [("phone", 12), ("state", 13)])
def test_durations_can_be_tied_by_phone_or_like_the_outputs(planted, tying, rows):
    settings = {"durations": {"tying": tying}, "iterations": 1}
    assert len(train(planted, questions=str(planted / "questions"), **settings).durations) == rows


def test_durations_can_come_from_an_hmms_statistics(planted):
    model = train(planted, durations={"family": "gamma", "joint": False}, iterations=2)
    hmm = train(planted, durations={"family": "geometric", "tying": "phone"}, iterations=2)
    row = leaves(model, "b", "d", "a")[1][0]
    assert model.durations.log_p[row].argmax() + 1 in (9, 10)
    assert hmm.durations.log_p[leaves(hmm, "b", "d", "a")[1][0]].argmax() == 0


def test_durations_from_an_hmm_outlast_adaptive_training(tmp_path):
    corpus = sample_corpus(tmp_path, speakers=3)
    model = train(corpus, durations={"family": "gaussian", "joint": False})
    assert model.adaptive and model.durations.family == "gaussian"
    assert model.durations.log_p[leaves(model, "b", "d", "a")[1][0]].argmax() + 1 in (4, 5, 6)


def test_the_model_does_not_depend_on_the_number_of_jobs(planted):
    one, two = (train(planted, jobs, outputs={}, lda=True, discriminative=1) for jobs in (1, 2))
    np.testing.assert_array_equal(one.mixtures.means, two.mixtures.means)
    assert one.fingerprint() == two.fingerprint()
