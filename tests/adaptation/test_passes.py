"""Each stage that can be switched off must be seen to help, through the public interface."""

import numpy as np
import pytest

import hsmm_fst
from tests.sampled import DIMENSION, SETTINGS, sample_corpus, usual_mean

QUICK = SETTINGS | {"triphones": False, "iterations": 2, "outputs": {"mixtures": 1}}


def blurred(*context):
    return usual_mean(*context) / 3


def accent(speaker, x, size=0.5):
    return x + np.random.default_rng(speaker).normal(0, size, DIMENSION)


def system(folder, **settings):
    model = hsmm_fst.train(folder, folder / "lexicon.txt", config=QUICK | settings, jobs=1)
    hsmm_fst.estimate_lm(folder / "text", folder / "lm", order=1)
    return model, hsmm_fst.compile_graph(model, folder / "lm")


def errors(model, graph, data, weights=(2, 1, 0), **options):
    words = hsmm_fst.decode(model, graph, data, weights=hsmm_fst.Weights(*weights), **options)
    return hsmm_fst.score(data / "text", words)["errors"]


@pytest.fixture(scope="module")
def adaptive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("speakers")
    return system(sample_corpus(folder, 120, mean=blurred, distort=accent, speakers=4))


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stranger")
    return sample_corpus(folder, 40, mean=blurred, distort=lambda _, x: accent(11, x, 1.3), seed=1)


def test_the_second_pass_of_decoding_removes_errors(adaptive, stranger):
    assert errors(*adaptive, stranger) < 0.5 * errors(*adaptive, stranger, adapt=False)


def test_the_second_pass_of_alignment_fits_a_stranger_like_a_known_speaker(
    adaptive, stranger, tmp_path
):
    def misfit(data):
        return np.mean([each["misfit"] for each in hsmm_fst.align(adaptive[0], data).values()])

    assert misfit(stranger) < 1.3 * misfit(sample_corpus(tmp_path, 40, mean=blurred, seed=1))


def test_the_speaking_rate_keeps_a_slow_speakers_phones_whole(cli, adaptive, tmp_path):
    slow = sample_corpus(tmp_path, 40, lambda rng, *_: rng.integers(7, 13), blurred, seed=1)
    model, graph = adaptive
    model.save(tmp_path / "model")
    assert cli("adapt", tmp_path / "model", slow, "--out", tmp_path / "slow").status == 0
    adapted = hsmm_fst.Model.load(tmp_path / "slow")
    assert errors(adapted, graph, slow, (2, 4, 0)) < 0.3 * errors(
        model, graph, slow, (2, 4, 0), adapt=False
    )


def test_lda_and_mllt_see_through_noise_that_all_coefficients_share(tmp_path):
    def hum(_, x):
        return x + np.random.default_rng(len(x)).normal(0, 4, (len(x), 1))

    folder = sample_corpus(tmp_path, 100, mean=lambda *c: usual_mean(*c) / 2, distort=hum)
    plain, projected = (
        errors(*system(folder, lda=lda, splice=0, iterations=6), folder) for lda in (False, True)
    )
    assert projected < 0.5 * plain
