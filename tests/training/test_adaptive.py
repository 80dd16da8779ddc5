"""Speaker-adaptive training of recognisers."""

from dataclasses import replace

import numpy as np

from hsmm_fst.base.parallel import Workers
from hsmm_fst.model.scorer import all_scores
from hsmm_fst.model.speaker import Speaker, Transforms
from hsmm_fst.training.adaptive import centred_by_projection
from hsmm_fst.training.config import OutputConfig, TrainConfig
from hsmm_fst.training.schedule import Parts, Schedule
from hsmm_fst.training.trainer import run_schedule
from tests.random_models import random_model
from tests.sampled import DIMENSION, PHONES, STATES, leaves, load, sample_corpus, usual_mean


def test_trees_find_a_context_effect_that_speakers_differences_would_hide(tmp_path):
    def mean(left, phone, right, state):
        return 2 * usual_mean(left, phone, right, state) + 0.6 * (left == "a")

    def accent(speaker, x):
        return x + np.random.default_rng(speaker).normal(0, 2.5, DIMENSION)

    data = load(sample_corpus(tmp_path, 120, mean=mean, distort=accent, speakers=4))
    config = TrainConfig(states=STATES, lda=False, iterations=2, outputs=OutputConfig(mixtures=1))

    def states_that_tell(parts):
        model = run_schedule(Schedule(data, config, Workers(), parts))
        after = [[leaves(model, left, phone, "c")[0] for phone in PHONES] for left in "ab"]
        return np.not_equal(*after).sum()

    late = Parts(adapts_early=False)
    assert states_that_tell(Parts()) == len(PHONES) * STATES > states_that_tell(late)


def test_centring_makes_the_identity_the_average_transform_and_keeps_the_scores():
    rng, model = np.random.default_rng(0), random_model(0)
    size, static = model.mixtures.dimension, rng.normal(size=(20, 13)).astype(np.float32)
    model, identity = replace(model, projection=rng.normal(size=(size, 39))), np.eye(size, size + 1)
    matrices = 1.2 * identity + rng.normal(0, 0.03, (3, 1, size, size + 1))
    speakers = {str(n): Speaker((Transforms(each),)) for n, each in enumerate(matrices)}

    def scores(model, speakers):
        models = (replace(model, speaker=speaker) for speaker in speakers.values())
        return np.array([all_scores(own.scorer()(own.observations(static))) for own in models])

    centred = centred_by_projection(model, speakers)
    assert np.ptp(scores(*centred) - scores(model, speakers)) < 1e-2
    average = np.mean([speaker.transforms[0].matrices[0] for speaker in centred[1].values()], 0)
    np.testing.assert_allclose(average, identity, atol=1e-9)
