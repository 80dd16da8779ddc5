from functools import partial

import numpy as np
from scipy.linalg import eigh, subspace_angles

import hsmm_fst
from hsmm_fst.base.parallel import Workers
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.projection import LdaStatistics, MlltStatistics
from hsmm_fst.training.schedule import Schedule
from hsmm_fst.training.state import TrainerState
from tests.sampled import DIMENSION, MEANS, PHONES, SETTINGS, load, sample_corpus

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
