"""Several streams, one of them multi-space, under trees that all phones share."""

from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.stats import norm

from hsmm_fst import Utterance
from hsmm_fst.adaptation.driver import adapt_to_speaker
from hsmm_fst.adaptation.posteriors import StatePosteriors
from hsmm_fst.base.digests import digest
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.memory import open_corpus
from hsmm_fst.features.config import FeatureConfig, StreamConfig
from hsmm_fst.features.deltas import UNVOICED, with_deltas
from hsmm_fst.features.extraction import extract
from hsmm_fst.model.contexts import Attribute, Questions
from hsmm_fst.model.durations import ANY_DURATION
from hsmm_fst.model.trees import find_leaves
from hsmm_fst.training.checkpoint import data_digest
from hsmm_fst.training.config import DurationConfig, OutputConfig, TrainConfig
from hsmm_fst.training.data import ContextExample, TrainingSet
from hsmm_fst.training.schedule import Parts, Schedule
from hsmm_fst.training.state import TrainerState
from hsmm_fst.training.statistics import ModelStatistics
from hsmm_fst.training.trainer import run_schedule

ATTRIBUTES = (
    Attribute("phone", ("pau", "a", "e", "s")),
    Attribute("stress", ("0", "1")),
    Attribute("irrelevant", ("x", "y", "z")),
)
FEATURES = FeatureConfig(
    "external",
    coefficients=5,
    normalisation="none",
    streams=(
        StreamConfig("spectrum", 4, deltas=0),
        StreamConfig("pitch", 1, deltas=0, remove_mean=False, multi_space=True),
    ),
)
CONFIG = TrainConfig(
    states=2,
    iterations=3,
    outputs=OutputConfig(mixtures=1, mdl_weight=2.0, smoothing=0),
    durations=DurationConfig("gaussian", mdl_weight=2.0),
)
SPECTRA = np.random.default_rng(0).normal(0, 3, (4, 1, 4)) + np.array([[-1.5], [1.5]])
VOICED = np.array([0.1, 0.9, 0.9, 0.1])
EVERY = np.array([(p, s, 0) for p in range(4) for s in range(2)], np.int32)


def stream_leaves(model, contexts):
    return np.stack([find_leaves(stream.trees, contexts) for stream in model.streams], axis=2)


def pitch(contexts):
    """The vowels are alike in pitch, which follows their stress. So does their length."""
    return 5 + 0.4 * contexts[:, 1] * (VOICED[contexts[:, 0]] > 0.5)


def lengths(contexts):
    return np.where(contexts[:, 0] == 0, 12, 5 + 3 * contexts[:, 1])


def sample(rng, phones):
    contexts = rng.integers([1, 0, 0], [4, 2, 3], (phones, 3), dtype=np.int32)
    contexts[[0, -1], 0] = 0
    stays = np.rint(rng.normal(lengths(contexts).repeat(2), 1)).clip(1).astype(int)
    phone, state = np.divmod(np.arange(len(stays)).repeat(stays), 2)
    own = contexts[phone]
    f0 = np.where(rng.random(len(own)) < VOICED[own[:, 0]], rng.normal(pitch(own), 0.1), UNVOICED)
    x = np.column_stack([rng.normal(SPECTRA[own[:, 0], state]), f0])
    return contexts, x.astype(np.float32), stays


def training_set(folder, samples, features=FEATURES):
    held = {
        f"u{n:03d}": Utterance(features=x, speaker=n % 3) for n, (_, x, _) in enumerate(samples)
    }
    with open_corpus(held, shared=folder) as corpus:
        items = extract(corpus, features, folder).items
        examples = (ContextExample(i, s[0]) for i, s in zip(items, samples, strict=True))
        yield TrainingSet(ATTRIBUTES, tuple(examples), nonspeech=())


def questions(model, totals):
    sets = [(0, each) for size in (1, 2) for each in combinations(range(4), size)]
    return Questions.of([*sets, (1, [0]), (2, [0]), (2, [1])], 4)


PARTS = Parts(questions=questions, shared_trees=True)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    rng = np.random.default_rng(1)
    yield from training_set(tmp_path_factory.mktemp("data"), [sample(rng, 10) for _ in range(150)])


@pytest.fixture(scope="module")
def model(data, tmp_path_factory):
    """Trained adaptively too, and read back from the checkpoint of a finished run."""
    path = tmp_path_factory.mktemp("work") / "checkpoint"
    first, again = (run_schedule(Schedule(data, CONFIG, Workers(), PARTS), path) for _ in range(2))
    assert digest(first) == digest(again)
    return again


def test_the_parameters_that_generated_the_data_are_recovered(model):
    (spectrum, f0), leaves = model.streams, stream_leaves(model, EVERY)
    assert (spectrum.trees.roots == spectrum.trees.roots[0]).all()
    assert (len(spectrum.mixtures), len(f0.mixtures)) == (4 * 2, 3 * 2)
    assert 2 not in f0.trees.attribute[f0.trees.question[f0.trees.question >= 0]]
    np.testing.assert_allclose(
        spectrum.mixtures.means[leaves[..., 0]], SPECTRA[EVERY[:, 0]], atol=0.1
    )
    np.testing.assert_allclose(spectrum.mixtures.variances, 1, atol=0.12)
    for own in leaves[..., 1].T:
        np.testing.assert_allclose(f0.mixtures.voiced[own], VOICED[EVERY[:, 0]], atol=0.03)
        np.testing.assert_allclose(f0.mixtures.means[own, 0], pitch(EVERY), atol=0.02)
    np.testing.assert_allclose(np.sqrt(f0.mixtures.variances), 0.1, atol=0.015)
    rows = find_leaves(model.duration_trees, EVERY)
    np.testing.assert_allclose(model.durations.mean[rows].T, [lengths(EVERY)] * 2, atol=0.2)
    assert not model.durations.memoryless.any()


def test_multi_space_statistics_equal_those_of_every_segmentation(model, tmp_path):
    contexts, rng = EVERY[[3, 6]], np.random.default_rng(2)
    x = np.column_stack([rng.normal(size=(11, 4)), rng.normal(5.2, 0.1, 11)]).astype(np.float32)
    x[[1, 6, 7, 9], 4] = UNVOICED
    spectrum = replace(
        model.streams[0].mixtures, variances=model.streams[0].mixtures.variances * 30
    )
    model = model.with_mixtures([spectrum, f0 := model.streams[1].mixtures])
    leaves, voiced = stream_leaves(model, contexts).reshape(4, 2), x[:, 4] > 0
    rows, tables = (
        find_leaves(model.duration_trees, contexts).ravel(),
        model.durations.tables(ANY_DURATION),
    )
    moments, unvoiced, total = np.zeros((len(f0), 3)), np.zeros(len(f0)), 0.0
    for cuts in combinations(range(1, len(x)), 3):
        stays = np.array([b - a for a, b in pairwise([0, *cuts, len(x)])])
        s, p = leaves.repeat(stays, axis=0).T
        heard = f0.voiced[p] * norm.pdf(x[:, 4], f0.means[p, 0], np.sqrt(f0.variances[p, 0]))
        chance = np.where(voiced, heard, 1 - f0.voiced[p]).prod()
        chance *= norm.pdf(x[:, :4], spectrum.means[s], np.sqrt(spectrum.variances[s])).prod()
        chance *= np.exp(tables.log_probability(rows, stays).sum())
        np.add.at(moments, p[voiced], chance * x[voiced, 4:].astype(float) ** [0, 1, 2])
        np.add.at(unvoiced, p[~voiced], chance)
        total += chance
    for data in training_set(tmp_path, [(contexts, x, None)]):
        schedule = Schedule(data, CONFIG, Workers())
        found = schedule.collect(TrainerState(model), partial(ModelStatistics, model), data)
    assert schedule.tally.log_likelihood == pytest.approx(np.log(total), abs=1e-3)
    np.testing.assert_allclose(found.streams[1].moments, moments / total, rtol=1e-3, atol=1e-2)
    np.testing.assert_allclose(found.streams[1].unvoiced, unvoiced / total, atol=1e-3)


def test_each_stream_gets_its_own_transform(model):
    contexts, x, stays = sample(np.random.default_rng(3), 200)
    changed = np.column_stack([x[:, :4] - 2, np.where(x[:, 4] > 0, 1.1 * x[:, 4], UNVOICED)])
    pdfs = stream_leaves(model, contexts).reshape(-1, 2)
    adapted = adapt_to_speaker(
        model, lambda _: [StatePosteriors.of_states(changed, pdfs, stays, None)]
    )
    spectrum, f0 = adapted.scorer().views(changed.astype(np.float32))
    assert np.abs(spectrum[:, :4] - x[:, :4]).mean() < 0.2
    np.testing.assert_allclose(f0[:, 0], x[:, 4], atol=0.1)


def test_deltas_and_means_follow_the_stream(tmp_path):
    streams = StreamConfig("a", 1, 1, 1), StreamConfig("b", 1, 2, 1, True, False, True)
    features = FeatureConfig("external", coefficients=2, streams=streams)
    x = np.column_stack([[1, 2, 3, 4, 5], [1, 2, 4, UNVOICED, 7]])
    for data in training_set(tmp_path, [(EVERY[:1], x, None)], features):
        found = with_deltas(data.examples[0].item.load(), features)
    expected = [
        [-2, -1, 0, 1, 2],
        [0.5, 1, 1, 1, 0.5],
        x[:, 1],
        [0.5, 1.5, *[UNVOICED] * 3],
        [1, 1, *[UNVOICED] * 3],
    ]
    np.testing.assert_array_equal(found.T, expected)


def test_other_contexts_and_other_parts_are_another_run(data):
    first = data.examples[0]
    changed = replace(data, examples=(replace(first, contexts=first.contexts[::-1]),))
    assert data_digest(changed, Workers()) != data_digest(
        replace(data, examples=(first,)), Workers()
    )

    def closed(value):
        return lambda: value

    functions = [sample, pitch, partial(sample, 1), partial(sample, 2), closed(1), closed(2)]
    functions += [lambda: 1, lambda: 2, data.sample, changed.sample]
    assert len({digest(Parts(questions=each)) for each in functions}) == len(functions)
    assert digest(closed(1)) == digest(closed(1))
