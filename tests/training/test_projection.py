from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.linalg import eigh, subspace_angles

import hsmm_fst
from hsmm_fst.base.parallel import Workers
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.projection import LdaStatistics, MlltStatistics
from hsmm_fst.training.schedule import Schedule
from hsmm_fst.training.state import TrainerState
from tests.sampled import DIMENSION, MEANS, PHONES, SETTINGS, STATES, load, sample_corpus

MIXING = np.eye(DIMENSION) + np.random.default_rng(1).normal(0, 0.3, (DIMENSION, DIMENSION))


def mixed(folder):
    sample_corpus(folder, 200, distort=lambda _, x: x @ MIXING.T)
    config = SETTINGS | {"triphones": False, "iterations": 2, "outputs": {"mixtures": 1}}
    model = hsmm_fst.train(folder, folder / "lexicon.txt", config=config, jobs=1)
    schedule = Schedule(load(folder), TrainConfig(), Workers())
    return model, lambda new: schedule.collect(TrainerState(model), new, schedule.data)


def test_lda_finds_the_true_discriminant_directions(tmp_path):
    model, collect = mixed(tmp_path)
    rows = collect(partial(LdaStatistics, model, 0)).estimate(3)
    within = MIXING @ MIXING.T
    between = np.cov((np.vstack([MEANS[phone] for phone in PHONES]) @ MIXING.T).T)
    assert subspace_angles(rows.T, eigh(between, within)[1][:, -3:]).max() < 0.15
    np.testing.assert_allclose(rows @ within @ rows.T, np.eye(3), atol=0.08)


def test_mllt_removes_the_correlation_within_states(tmp_path):
    model, collect = mixed(tmp_path)

    def correlation(matrix):
        rows = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
        return np.abs(rows @ rows.T - np.eye(DIMENSION)).max()

    assert correlation(MIXING) > 0.4
    assert correlation(collect(partial(MlltStatistics, model)).estimate() @ MIXING) < 0.06


def test_lda_leaves_silence_out(tmp_path):
    model, collect = mixed(tmp_path)
    frames = collect(partial(LdaStatistics, model, 0)).moments[:, 0]
    assert not frames[:STATES].any() and frames[2 * STATES :].all()


def test_an_estimate_of_mllt_moves_the_gaussians_with_the_frames(tmp_path):
    model = replace(mixed(tmp_path)[0], projection=np.eye(DIMENSION))
    schedule = Schedule(load(tmp_path), TrainConfig(), Workers())
    moved = schedule.estimate_mllt(TrainerState(model)).model
    assert np.abs(moved.projection - model.projection).max() > 0.1
    assert moved.mixtures.means == pytest.approx(
        model.mixtures.means @ moved.projection.T, abs=1e-3
    )


def test_training_finds_the_axes_along_which_every_states_covariance_is_diagonal(tmp_path):
    """LDA cannot: it only whitens the average covariance, which any rotation leaves white."""
    means = np.vstack(list(MEANS.values()))
    deviations = np.random.default_rng(2).choice([0.4, 1.2], means.shape)

    def distort(_, x):
        state = np.square(x[:, None] - means).sum(axis=2).argmin(axis=1)
        return (means[state] + (x - means[state]) * deviations[state]) @ MIXING.T

    sample_corpus(tmp_path, 80, distort=distort)
    config = SETTINGS | {"triphones": False, "lda": True, "splice": 0, "iterations": 7}
    config["outputs"] = {"mixtures": 1}
    model = hsmm_fst.train(tmp_path, tmp_path / "lexicon.txt", config=config, jobs=1)
    rows = np.abs(model.projection @ MIXING)
    assert (rows.max(axis=1) / np.linalg.norm(rows, axis=1)).min() > 0.95
