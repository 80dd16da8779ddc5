"""Priors, floors and starting values, which change a model too little for other tests to see."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit

import hsmm_fst
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.features.extraction import extract
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.lattice.acoustic import FrameLattice
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.scorer import given_scores
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.text.lexicon import read_lexicon
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training import discriminative, updates
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import training_set
from hsmm_fst.training.flat_start import flat_start
from tests.sampled import FEATURES, SETTINGS, sample_corpus
from tests.speech import make_corpus

QUICK = SETTINGS | {"triphones": False, "iterations": 3}


def train(folder, config):
    return hsmm_fst.train(folder, folder / "lexicon.txt", config=config, jobs=1)


def test_heavy_smoothing_gives_the_gaussians_of_a_state_one_variance(tmp_path):
    config = QUICK | {"outputs": {"mixtures": 2, "smoothing": 1e9}}
    mixtures = train(sample_corpus(tmp_path, 20), config).mixtures
    first = mixtures.gaussian[mixtures.offsets[:-1]][mixtures.owner]
    assert len(mixtures.means) > len(mixtures)
    assert mixtures.variances[mixtures.gaussian] == pytest.approx(mixtures.variances[first], 1e-4)


def test_a_variance_is_floored_at_a_hundredth_of_that_of_all_frames():
    old = Mixtures.single(np.zeros((2, 1)), np.ones((2, 1)))
    moments = 100.0 * np.array([[1, -3, 9], [1, 3, 9]])  # all frames are −3 or 3
    assert updates.update_mixtures(old, moments, moments[:, 0]).variances == pytest.approx(0.09)


def test_gaussians_are_shared_out_by_a_power_of_occupancy():
    assert updates.share_gaussians(np.array([1e3, 1e6]), 90) == pytest.approx([10, 80], abs=1)


def test_a_rare_states_duration_is_drawn_toward_the_usual_one():
    counts = np.zeros((2, 31))
    counts[0, 10], counts[1, 2] = 1000, 1
    found = updates.estimate_durations("gaussian", counts, np.zeros(2, bool), prior=1.0)
    assert found.mean == pytest.approx([10, 6], abs=0.05)


@pytest.mark.parametrize(("frames", "states"), [(4, 3), (8, 5)])
def test_longer_phones_get_more_states(tmp_path, frames, states):
    folder = sample_corpus(tmp_path, 20, lambda *_: frames)
    config = {"triphones": False, "lda": False, "iterations": 1, "features": FEATURES}
    assert train(folder, config).states == states


def test_a_flat_start_takes_silence_from_the_quietest_frames(tmp_path):
    made, config = make_corpus(tmp_path, 2), TrainConfig()
    features = extract(read_corpus(made.folder), config.features, tmp_path)
    vocabulary = Vocabulary(Pronouncer(read_lexicon(made.lexicon)), features.tokens())
    levels = np.concatenate([item.load()[:, 0] for item in features.items])
    means = flat_start(training_set(features, vocabulary, 3)[0], config).mixtures.means[:, 0]
    assert (means[:3] < np.percentile(levels, 15)).all()
    assert means[3:] == pytest.approx(levels.mean(), abs=0.01)


def test_i_smoothing_weighs_the_old_gaussian_as_fifty_frames():
    old = Mixtures.single(np.zeros((1, 1)), np.ones((1, 1)))
    moments = np.array([[[50.0, 50.0, 100.0]], [[0.0, 0.0, 0.0]]])  # with a mean of 1
    assert discriminative.extended_baum_welch(old, moments).means == pytest.approx(0.5)


def test_boosting_favours_the_wrong_path_by_its_errors():
    """Two arcs of equal cost span 40 frames: one with the right phone, and one with the wrong."""
    phones, ends = np.arange(2), np.array([[0, 0], [1, 1], [1, 2]], np.int32)
    lattice = Lattice(2, *ends, np.zeros((2, 3)), np.array([0, 40, 80]), phones.repeat(40))
    model, labels = SimpleNamespace(phones=phones, states=1), SimpleNamespace(phone=phones)
    truth = SimpleNamespace(
        frames=np.arange(40), weights=np.ones(40), static=np.ones(40), phone=lambda _: 0
    )
    found = FrameLattice.of(lattice, phones)
    accuracy = discriminative._accuracies(model, labels, truth, found)
    gammas = discriminative._occupancies(found, accuracy, given_scores(np.zeros((40, 2))))
    right = expit(-0.05 * 40)
    assert gammas == pytest.approx(40 * right * (1 - right) * np.where(found.pdfs == 0, 1, -1))


def test_the_halves_of_a_split_gaussian_start_apart():
    halves = updates.split(Mixtures.single(np.ones((1, 4)), np.full((1, 4), 25.0)), np.array([2]))
    assert halves.means.mean(axis=0) == pytest.approx(1)
    assert np.abs(np.diff(halves.means, axis=0)) == pytest.approx(2)  # 0.2 deviations each way
